"""The `odesta` command: what it prints, its exit codes, Ctrl-C, and the wheel that installs it."""

import json
import os
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import odesta as package

ROOT = Path(__file__).parents[2]


def test_version(odesta):
    assert odesta("--version").stdout == f"odesta {package.__version__}\n"


def test_help_imports_nothing_heavy():
    code = (
        "import sys, odesta.cli.app; print({'numba', 'numpy', 'matplotlib', 'pydantic'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_solve_shows_joint_beside_sequential(odesta, tmp_path):
    done = odesta("solve", "grid-joint", "--set", "name=a[bold]\x1b[2J")
    assert done.returncode == 0
    assert done.stdout.startswith("a[bold]\\x1b[2J\n")
    assert ["Objective", "177.25", "182.71"] in [line.split() for line in done.stdout.splitlines()]
    assert len(list((tmp_path / "out" / "grid-joint").iterdir())) == 4


def test_init_then_solve_as_json(odesta, tmp_path):
    assert odesta("init", "grid-sectors", "-o", "mine").returncode == 0
    done = odesta("solve", "mine/grid-sectors.toml", "--set", "sectors.count=2", "--json", "-o", "there")
    assert done.stdout == (tmp_path / "there" / "result.json").read_text()
    assert json.loads(done.stdout)["objective"] == 160


def test_init_keeps_an_edited_file(odesta, tmp_path):
    (tmp_path / "small-joint.toml").write_text("mine")
    assert odesta("init", "small-joint").returncode == 2
    assert (tmp_path / "small-joint.toml").read_text() == "mine"


@pytest.mark.parametrize(
    ("words", "code", "says"),
    [
        (["nowhere.toml"], 2, "nowhere.toml: there is no such case file"),
        (["small-joint", "--set", "sectors.cuont=3"], 2, "did you mean count?"),
        (["small-joint", "--time-limit", "-1"], 2, "time limit"),
        (["small-joint", "-o", Path(__file__) / "x"], 2, "cannot be written"),
        (["small-joint", "--set", "routes.max_turn_deg=0"], 3, "routes.max_turn_deg = 45"),
    ],
)
def test_exit_codes(odesta, words, code, says):
    done = odesta("solve", *words)
    assert done.returncode == code
    assert says in done.stdout + done.stderr


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_ctrl_c_on_a_terminal_writes_the_best_design(tmp_path):
    ours, theirs = os.openpty()
    command = [
        sys.executable,
        "-m",
        "odesta",
        "solve",
        "stockholm-19r",
        "-o",
        tmp_path,
        "--time-limit",
        "600",
    ]
    env = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # an ignored signal is inherited
    process = subprocess.Popen(command, stderr=theirs, stdout=subprocess.PIPE, env=env)
    signal.signal(signal.SIGINT, previous)
    with process:
        os.close(theirs)
        shown = b""
        while b"best 1" not in shown:
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        printed = process.communicate()[0]
    os.close(ours)
    assert process.returncode == 130
    assert b"bound" in shown
    assert b"Interrupted" in printed
    assert json.loads((tmp_path / "result.json").read_text())["status"] == "feasible"
    assert (tmp_path / "design.png").exists()


def test_the_wheel_holds_the_cases_and_finds_them(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path)
    code = "import odesta; print(odesta.load_case('grid-sectors').taskload.heat.paths[0])"
    found = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert Path(found.strip()) == (tmp_path / "odesta" / "cases" / "grid-heat.csv").resolve()
    for name in ("py.typed", "report/templates/map.js", "cases/studies/methods.toml"):
        assert (tmp_path / "odesta" / name).exists()


NOISY_SOLVER = """
import ctypes, os, sys
from odesta.__main__ import main
from odesta.commands import solve

def noisy(*arguments, work=solve.search_and_explain):
    print("from Python")
    os.write(1, b"from compiled code")
    if os.name == "posix":
        ctypes.CDLL(None).printf(b"left in a buffer")
    work(*arguments)

solve.search_and_explain = noisy
sys.argv = ["odesta", "solve", "small-joint", "--set", "method=routes", "--json", "-o", "out"]
main()
"""


def test_what_a_solver_prints_stays_out_of_the_json(tmp_path):
    done = subprocess.run([sys.executable, "-c", NOISY_SOLVER], cwd=tmp_path, capture_output=True, text=True)
    assert json.loads(done.stdout)["status"] == "optimal"
    assert "from compiled code" in done.stderr
