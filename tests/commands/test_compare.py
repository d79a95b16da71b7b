"""Studies: their files, and their runs here and on a Dask cluster on loopback."""

import contextlib
import json
import os
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import pandas as pd
import psutil
import pytest

from cases import toml_of, two_entries
from odesta import InputError, compare
from odesta.case.bundled import bundled_studies, copy_bundled
from odesta.commands.compare import Comparison
from odesta.commands.study.study_file import load_study

STUDY = """
case = "two.toml"
[set]
method = "routes"
[variants.even]
entries.W.demand = 1
[sweep]
routes.max_turn_deg = [0, 30, 90]
"routes.flown_weight" = [0, 0.3, 0.6, 1]
"""


def write_study(folder, text=STUDY):
    folder.mkdir(exist_ok=True)
    (folder / "two.toml").write_text(toml_of(two_entries()))
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


def wait_for(condition):
    deadline = time.monotonic() + 200
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def stamps(folder):
    return {path.parent.name: path.stat().st_mtime_ns for path in folder.glob("*/run.json")}


def job_processes(parent):
    found = []
    for child in psutil.Process(parent).children(recursive=True):
        with contextlib.suppress(psutil.Error):
            found += [child] if "odesta.commands.study.worker" in " ".join(child.cmdline()) else []
    return found


@contextlib.contextmanager
def cluster(folder):
    """A scheduler and two workers, each in a folder of its own."""
    processes = []

    def start(name, *words):
        (folder / name).mkdir()
        command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        processes.append(subprocess.Popen(command, cwd=folder / name, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "scheduler", "--port", "0", "--scheduler-file", "address.json")
        file = folder / "scheduler" / "address.json"
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        for name in ("one", "two"):
            start(name, "worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", ".")
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_killed_and_resumed_here_and_on_a_cluster_that_loses_a_worker(tmp_path):
    study, out = write_study(tmp_path / "client"), tmp_path / "client" / "out"
    with subprocess.Popen(
        [sys.executable, "-m", "odesta", "compare", study, "-o", out], stderr=subprocess.DEVNULL
    ) as first:
        wait_for(lambda: len(stamps(out)) >= 12)
        workers = job_processes(first.pid)
        first.kill()
    assert workers
    wait_for(lambda: not any(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in workers))
    before, counts = stamps(out), []
    here = compare(study, out, progress=lambda done, total: counts.append((done, total)))
    assert 12 <= len(before) < 24
    assert counts == [(done, 24) for done in range(len(before), 25)]
    assert stamps(out).items() > before.items()
    assert list(here.columns[:6]) == [
        "run",
        "routes.max_turn_deg",
        "routes.flown_weight",
        "status",
        "objective",
        "bound",
    ]
    assert list(here["status"]) == (["infeasible"] * 8 + ["optimal"] * 4) * 2
    assert (out / here["run"][23] / "report.html").exists()
    assert list(pd.read_csv(out / "comparison.csv")["objective"].dropna()) == pytest.approx(
        list(here["objective"].dropna())
    )

    with cluster(tmp_path) as (address, workers):

        def on_progress(done, total):
            if done == 0:  # the jobs are made: no worker can read the inputs from now on
                (study.parent / "two.toml").unlink()
            if done == 6:
                workers[0].kill()

        there = compare(study, tmp_path / "again", scheduler=address, progress=on_progress)
    pd.testing.assert_frame_equal(here.drop(columns="seconds"), there.drop(columns="seconds"))
    assert stamps(tmp_path / "again").keys() == set(here["run"])


def test_a_cluster_of_another_version_or_without_workers_is_given_up(tmp_path, monkeypatch):
    study, out = write_study(tmp_path / "client"), tmp_path / "out"
    monkeypatch.setattr("odesta.commands.study.executors._NEXT_WORKER_S", 1)
    with cluster(tmp_path) as (address, workers):
        with monkeypatch.context() as patch:
            patch.setattr("distributed.__version__", "1999.1")
            patch.setattr("distributed.Client.submit", lambda *_, **__: 1 / 0)
            with pytest.raises(InputError, match=r"it runs Python .* where this is .* Dask 1999\.1; install"):
                compare(study, out, scheduler=address)

        def on_progress(done, total):
            for worker in workers if done == 2 else ():
                worker.kill()

        with pytest.raises(InputError, match=r"has no workers; .* finished runs are kept"):
            compare(study, out, scheduler=address, progress=on_progress)
    assert 2 <= (pd.read_csv(out / "comparison.csv")["status"] != "pending").sum() < 24


ODD = """
case = ["two.toml", "hotspots"]
name = "<script>"
[variants."=1+1"]
sectors.count = 9
method = "voronoi"
[variants."../a\\nb"]
sectors.count = -1
[baselines.today]
design = "today.geojson"
case = "two.toml"
set = { method = "routes" }
"""


def test_failures_cost_only_their_runs_and_only_changes_are_run_again(tmp_path):
    study, out = write_study(tmp_path, ODD), tmp_path / "out"
    line = {"type": "LineString", "coordinates": [[0, 40], [20, 40], [20, 10]]}
    (tmp_path / "today.geojson").write_text(json.dumps(line))

    table = compare(study, out, workers=2).set_index("run")
    assert dict(table["status"]) == {
        "two_base": "optimal",
        "hotspots_base": "optimal",
        "two_today": "unknown",
        **dict.fromkeys(["two_=1+1", "two_..-a-b", "hotspots_=1+1", "hotspots_..-a-b"], "failed"),
    }
    assert "only 7 places" in table["error"]["hotspots_=1+1"]
    assert (table["flown_nm"]["two_today"], table["violations"]["two_today"]) == (50, 2)
    assert list(pd.read_csv(out / "comparison.csv")["variant"][:3]) == ["base", "'=1+1", "../a b"]
    assert "<script>" not in (out / "report.html").read_text().split("</h1>")[0]

    def skipped(**options):
        return Comparison(
            load_study(study, {}), out, **{"time_limit": 30, "seed": 0, "export": ()} | options
        ).skipped

    assert (skipped(), skipped(seed=1), skipped(export="csv")) == (3, 1, 0)
    (tmp_path / "today.geojson").write_text(json.dumps(line).replace("[20, 40]", "[20, 39]"))
    assert skipped() == 2
    (out / "hotspots_base" / "design.png").unlink()
    assert skipped() == 1


def test_a_process_that_dies_costs_one_run(tmp_path):
    study = write_study(tmp_path, 'case = "two.toml"\n[sweep]\nseed = [1, 2]')
    command = [
        sys.executable,
        "-m",
        "odesta",
        "compare",
        study,
        "-o",
        tmp_path / "out",
        "--json",
        "--workers",
        "1",
    ]
    with subprocess.Popen([*command, "--set", "method=routes"], stdout=subprocess.PIPE) as process:
        wait_for(lambda: job_processes(process.pid))[0].kill()
        rows = json.load(process.stdout)
    assert (process.returncode, [row["status"] for row in rows]) == (0, ["failed", "optimal"])
    assert "died" in rows[0]["error"]


def test_an_interrupted_study_keeps_its_table(tmp_path):
    def interrupt(done, total):
        if done == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        compare(write_study(tmp_path), tmp_path / "out", workers=1, progress=interrupt)
    assert (
        list(pd.read_csv(tmp_path / "out" / "comparison.csv")["status"]) == ["infeasible"] + ["pending"] * 23
    )
    assert job_processes(os.getpid()) == []


def test_no_run_overwrites_a_baseline(tmp_path):
    study = write_study(tmp_path, 'case = "two.toml"\n[baselines]\nold = "base/design.geojson"')
    (tmp_path / "base").mkdir()
    (tmp_path / "base" / "design.geojson").write_text("{}")
    with pytest.raises(InputError, match="is an input"):
        compare(study, tmp_path)


def test_names_of_runs_are_safe_and_distinct():
    variants = {name: {} for name in ("Base", "report.html", "CON", "..", "a/b", "a b", "é" * 300)}
    names = [run.name for run in load_study({"case": "hotspots", "variants": variants}, {}).runs]
    assert names == ["base", "Base_2", "run-report.html", "run-CON", "run", "a-b", "a-b_2", "é" * 60]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "case must name"),
        ('case = "none.toml"', "no such case"),
        ("case = 'two.toml'\n[variant.a]", "did you mean variants"),
        ("case = 'two.toml'\nformat = 2", "upgrade odesta"),
        ("case = 'two.toml'\nsweep = 3", "sweep is not a table"),
        ("case = 'two.toml'\n[variants]\nroutes = 3", "not a table of settings"),
        ("case = 'two.toml'\n[variants.base]", "variants.base has the name"),
        (
            "case = 'two.toml'\n[variants.a]\nsectors.cuont = 3",
            "variants.a: sectors.cuont .* did you mean count",
        ),
        ("case = 'two.toml'\n[variants.a]\nentries.W.at.x = 3", "at is not a table"),
        ("case = 'two.toml'\n[sweep]\nsectors.count = 3", "not a list"),
        ("case = 'two.toml'\n[sweep]\nsectors.count = [0]", "sectors.count is 0"),
        ("case = 'two.toml'\n[sweep]\nseed = [1]\n[variants.a]\nseed = 2", "would override"),
        (f"case = 'two.toml'\n[sweep]\nseed = {list(range(2001))}", "2,001 runs"),
        ("case = 'two.toml'\n[baselines.a]\nfile = 'x'", "names no design"),
        ("[airspace]", "a case, not a study"),
    ],
    ids=lambda text: text[-16:],
)
def test_bad_studies(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        compare(write_study(tmp_path, text))


def test_a_bad_address(tmp_path):
    with pytest.raises(InputError, match=r"--scheduler: .* cannot be reached"):
        compare(write_study(tmp_path), scheduler="nothing://127.0.0.1:0")


@pytest.mark.parametrize("name", bundled_studies())
def test_a_bundled_study_works_where_init_puts_it(name, tmp_path):
    copy_bundled(name, tmp_path)
    assert "../" not in str(tomllib.loads((tmp_path / f"{name}.toml").read_text()))
    for source in (name, tmp_path / f"{name}.toml"):
        rows = Comparison(load_study(source, {}), tmp_path / "out", 30, 0, ()).rows()
        assert {row["status"] for row in rows} == {"pending"}


@pytest.mark.skipif(sys.platform != "linux", reason="it looks at /proc")
def test_a_worker_does_not_wait_on_its_standard_input(tmp_path):
    inputs = set()

    def on_progress(done, total):
        if done == 1:
            inputs.update(Path(f"/proc/{each.pid}/fd/0").resolve() for each in job_processes(os.getpid()))

    compare({"case": "small-joint", "sweep": {"method": ["routes"]}}, workers=1, progress=on_progress)
    assert inputs == {Path(os.devnull)}
