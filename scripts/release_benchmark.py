"""The benchmark's groups for real airports and for the comparison with the last release."""

import math
import os
import pickle
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from statistics import median
from typing import Any

from measuring import MEMORY_MB, ON_THE_GRID, Measured, against, header, measure, row, to_proof

LAST_RELEASE = "b28c4a5"
"""The commit of the last release."""
ROOT = Path(__file__).parents[1]
AIRPORTS = sorted((ROOT / "cases" / "airports").glob("*.toml"))
OFF_THE_GRID = {"routes.refine": True, "sectors.smooth": True}
_TRIES = 3
_MEASURE = """
import dataclasses, pickle, sys, measuring
found = measuring.measure_here(*pickle.load(sys.stdin.buffer))
pickle.dump(dataclasses.replace(found, result=None), sys.stdout.buffer)
"""


@cache
def _last_release() -> tempfile.TemporaryDirectory[str]:
    """Return a folder that holds the last release, taken from the history of this clone."""
    folder = tempfile.TemporaryDirectory()
    archive = Path(folder.name, "release.zip")
    if subprocess.run(["git", "archive", "-o", archive, LAST_RELEASE], cwd=ROOT, check=False).returncode:
        sys.exit(f"This group needs a clone whose history has the commit {LAST_RELEASE}.")
    with zipfile.ZipFile(archive) as files:
        files.extractall(folder.name)
    return folder


def measure_last_release(case: str, settings: dict[str, Any], time_limit: float = 30) -> Measured:
    """Measure a search by the last release, which has no presets. The figures come without the result."""
    known = {key: value for key, value in (ON_THE_GRID | settings).items() if key != "preset"}
    data = tomllib.loads(Path(case).read_text("utf-8")) if case.endswith(".toml") else None
    source = {key: value for key, value in data.items() if key != "preset"} if data else case
    folder, task = _last_release().name, pickle.dumps((source, known, time_limit))
    paths = {"PYTHONPATH": os.pathsep.join([folder, str(ROOT / "scripts")])}
    command = [sys.executable, "-c", _MEASURE]
    return pickle.loads(subprocess.check_output(command, input=task, cwd=folder, env=os.environ | paths))


def compilation() -> Iterator[str]:
    """Compile the kernels into an empty cache, which the other groups then use."""
    yield header("Compilation", "Last release, s", "Now, s", "Ratio")
    steps: list[tuple[str, str, dict[str, Any]]] = [
        ("For the README's first command", "stockholm-19r", OFF_THE_GRID),
        (
            "With the proof for convex sectors",
            "grid-sectors",
            {"sectors.count": 4, "sectors.shape": "convex"},
        ),
        ("With the proof for any sectors", "grid-sectors", {"sectors.count": 4, "sectors.shape": "any"}),
    ]
    before_s = now_s = 0.0
    for what, case, settings in steps:
        before_s += measure_last_release(case, settings).outside_search_s
        now_s += measure(case, settings).outside_search_s
        yield row(what, before_s, now_s, now_s / before_s)


def _seconds_to_reach(found: Measured, objective: float | None) -> float:
    """Return when a search first had a design as good as an objective, or any design if that is None."""
    goal = math.inf if objective is None else objective * (1 + 1e-6)
    return min((seconds for seconds, best in found.history if best <= goal), default=math.inf)


def airports() -> Iterator[str]:
    """Design the real airports off the grid, with this code and with the last release in turn."""
    yield header(
        "Airport",
        "Last release",
        "reached at, s",
        "Now",
        "Ratio",
        "Last release's reached at, s",
        "Times sooner",
        "Ends at, s",
    )
    rows, peak = [], 0.0
    for path in AIRPORTS:
        before, now = measure_last_release(str(path), OFF_THE_GRID), measure(str(path), OFF_THE_GRID)
        before_s, now_s = (_seconds_to_reach(found, before.objective) for found in (before, now))
        ratio = (now.objective or math.inf) / (before.objective or math.inf)
        rows.append((ratio, before_s / now_s, now.seconds))
        peak = max(peak, now.peak_mb)
        figures = before.objective, before_s, now.objective, f"{ratio:.3f}", now_s, before_s / now_s
        yield row(f"`{path.stem}`", *figures, now.seconds)
    ratio, sooner, seconds = map(median, zip(*rows, strict=True))
    yield row("Median", None, None, None, f"{ratio:.3f}", None, sooner, seconds)
    yield ""
    yield header("Task", "Measured", "Target", "Ratio")
    yield against("Peak memory of any of these runs", peak, MEMORY_MB, "MB")


def bounds() -> Iterator[str]:
    """Design the real airports on the grid, with a limit of 60 s."""
    yield header("Airport", "Objective", "Bound", "Gap", "Seconds", "Peak MB")
    gaps = []
    for path in AIRPORTS:
        found = measure(str(path), {}, 60)
        gaps.append(gap := 1.0 if found.result.gap is None else found.result.gap)
        yield row(
            f"`{path.stem}`", found.objective, found.bound, f"{gap:.1%}", found.seconds, round(found.peak_mb)
        )
    yield row("Median", None, None, f"{median(gaps):.1%}", None, None)


def preset() -> Iterator[str]:
    """Design the real airports off the grid under each preset, to show what the operational rules cost."""
    names = "Flown, NM", "Operational", "Change", "Boundary, NM", "Operational", "Change"
    yield header("Airport", *names)
    for path in [ROOT / "cases" / "stockholm-19r.toml", *AIRPORTS]:
        both = [
            measure(str(path), OFF_THE_GRID | {"preset": name}).result.metrics
            for name in ("paper", "operational")
        ]
        cells: list[object] = []
        for before, after in ([figures.get(key) for figures in both] for key in ("flown_nm", "boundary_nm")):
            cells += [
                before and f"{before:.1f}",
                after and f"{after:.1f}",
                before and after and f"{after / before - 1:+.1%}",
            ]
        yield row(f"`{path.stem}`", *cells)


def proofs() -> Iterator[str]:
    """Time the proofs for five sectors, with this code and with the last release. The best try counts."""
    yield header("Five sectors, 11 x 9", "Last release, s", "Now, s", "Ratio")
    for shape in ("convex", "any"):
        task = "grid-sectors", {"sectors.count": 5, "sectors.shape": shape}
        tries = [(measure_last_release(*task), measure(*task)) for _ in range(_TRIES)]
        before_s, now_s = (
            min(to_proof(found) or math.inf for found in side) for side in zip(*tries, strict=True)
        )
        yield row(f"`{shape}`", before_s, now_s, now_s / before_s)
