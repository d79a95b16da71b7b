"""Speed and memory, each as a ratio to its target. docs/reference/performance.md gives the protocol.

    python scripts/benchmark.py [GROUP ...]

Every measurement is made in a process of its own, so that its peak memory is its own.
"""

import math
import os
import platform
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import odesta
from editor_benchmark import moves
from import_benchmark import whole_cifp
from measuring import (
    MEMORY_MB,
    against,
    header,
    in_own_process,
    measure,
    peak_mb,
    row,
    to_proof,
)
from metis_baseline import metis_boundaries
from release_benchmark import OFF_THE_GRID, airports, bounds, compilation, preset, proofs
from runways_benchmark import configurations, runways
from schedule_benchmark import schedules
from traffic_benchmark import day, traffic

CASES = Path(__file__).parents[1] / "cases"
PROGRAM_LIMIT_S, FINE_LIMIT_S = 20, 15
COLD = {"preset": "paper", "engine": "mip", "solver": "highs", "mip.warm_start": False}


def joint() -> Iterator[str]:
    routes = {"method": "routes"}
    proven = [
        ("Stockholm's tree proven, 5 NM grid", measure("stockholm-19r", routes), 0.5),
        ("Stockholm's tree proven, 1 NM grid", measure("stockholm-19r", routes | {"routes.grid_nm": 1}), 5),
        ("Dublin's tree proven, nine entries", measure("dublin-28l", routes), 3),
        ("`grid-joint` proven", measure("grid-joint"), 5),
    ]
    cities = {name: measure(name) for name in ("stockholm-19r", "stockholm-01l", "dublin-28l")}
    yield header("Task", "Measured", "Target", "Ratio")
    yield from (against(what, to_proof(found), target) for what, found, target in proven)
    yield against("First legal joint design for Stockholm", cities["stockholm-19r"].first_design_s, 3)
    peak = max(found.peak_mb for found in (*cities.values(), *(found for _, found, _ in proven)))
    yield against("Peak memory of any of these runs", peak, MEMORY_MB, "MB")
    yield ""
    yield header("Case", "Joint", "Sequential", "Bound", "Flown, NM", "Boundary, NM", "Seconds")
    for name, found in cities.items():
        first, figures = found.result.sequential or {}, found.result.metrics
        lengths = figures.get("flown_nm"), figures.get("boundary_nm")
        yield row(f"`{name}`", found.objective, first.get("objective"), found.bound, *lengths, found.seconds)


def _build(case: str) -> tuple[float, float, int]:
    loaded, build_model = odesta.load_case(case, COLD), odesta.build_model
    build_model(odesta.load_case("small-joint", COLD))  # loads the compiled code
    start = time.monotonic()
    model = build_model(loaded)
    return time.monotonic() - start, peak_mb(), len(model.variables)


def programs() -> Iterator[str]:
    """Both engines side by side, with no warm start and the same time limit."""
    seconds, peak, variables = in_own_process(_build, "stockholm-19r")
    yield header("Task", "Measured", "Target", "Ratio")
    yield against(f"Building Stockholm's combined program, {variables:,} variables", seconds, 5)
    yield against("Its peak memory", peak, 2 * MEMORY_MB, "MB")
    yield ""
    yield header("11 x 9 case", "Search: objective", "bound", "s", "HiGHS: objective", "bound", "s")
    cases: list[tuple[str, str, dict[str, Any]]] = [
        ("Arrival tree", "grid-joint", {"method": "routes"}),
        ("2 free sectors", "grid-sectors", {"sectors.count": 2}),
        ("2 convex sectors", "grid-sectors", {"sectors.count": 2, "sectors.shape": "convex"}),
        ("3 free sectors", "grid-sectors", {"sectors.count": 3}),
        ("Joint, 2 sectors", "grid-joint", {}),
    ]
    for what, case, settings in cases:
        both = (measure(case, settings | engine, PROGRAM_LIMIT_S) for engine in ({}, COLD))
        yield row(what, *(cell for found in both for cell in (found.objective, found.bound, found.seconds)))


def cold_programs() -> Iterator[str]:
    """The cold program is given just more than the time that the target allows it, so this takes minutes."""
    yield header(
        "Five sectors, 11 x 9",
        "Search, to a proof",
        "HiGHS, cold",
        "Its objective",
        "bound",
        "Times faster",
        "Target",
    )
    cases = [
        ({"sectors.count": 5, "sectors.shape": shape}, target)
        for shape, target in (("convex", 1000), ("any", 100))
    ]
    searches = [to_proof(measure("grid-sectors", settings)) or math.inf for settings, _ in cases]
    for (settings, target), quick in zip(cases, searches, strict=True):
        slow = in_own_process(_solve_program, settings, 1.02 * target * min(quick, 5))
        seconds = slow.seconds
        took = f"{seconds:.0f} s" + ("" if slow.status == "optimal" else ", timed out")
        ratio = f"{'' if slow.status == 'optimal' else 'over '}{seconds / quick:,.0f}"
        yield row(
            f"`{settings['sectors.shape']}`",
            f"{quick:.2f} s",
            took,
            slow.objective,
            slow.bound,
            ratio,
            f"{target:,}",
        )


def _solve_program(settings: dict[str, Any], time_limit: float) -> odesta.Result:
    return odesta.build_model(odesta.load_case("grid-sectors", settings | COLD)).solve(time_limit=time_limit)


def sectors() -> Iterator[str]:
    yield header("Stockholm's best tree", "Status", "Objective", "Gap", "Seconds")
    for what, settings in (("One placement", {"sectors.placements": 1}), ("48 placements", {})):
        found = measure("stockholm-19r", {"method": "sequential"} | settings)
        yield row(what, found.status, found.objective, f"{found.result.gap:.1%}", found.seconds)
    yield ""
    yield header(
        "`fine-sectors`", "METIS, NM", "METIS tuned, NM", "On the grid, NM", "Ratio", "Smoothed, NM", "Ratio"
    )
    for count in (4, 6, 12):
        settings = {"sectors.count": count}
        runs = (
            measure("fine-sectors", settings | {"sectors.smooth": smooth}, FINE_LIMIT_S)
            for smooth in (False, True)
        )
        lengths = [found.result.metrics["boundary_nm"] for found in runs]
        plain, tuned = metis_boundaries(odesta.load_case("fine-sectors", settings))
        yield row(
            f"{count} sectors", plain, tuned, *(cell for nm in lengths for cell in (nm, f"{nm / tuned:.3f}"))
        )
    yield ""
    yield header(
        "Grid points, 5 sectors", "Status", "Objective", "Gap", "First design, s", "Seconds", "Peak MB"
    )
    for pitch in (40, 20, 10, 4):
        found = measure("fine-sectors", {"sectors.count": 5, "sectors.grid_nm": pitch}, FINE_LIMIT_S)
        points, gap = f"{400 // pitch + 1} x {320 // pitch + 1}", f"{found.result.gap:.1%}"
        yield row(
            points,
            found.status,
            found.objective,
            gap,
            found.first_design_s,
            found.seconds,
            round(found.peak_mb),
        )


def _scattered(size: int, count: int, seed: int) -> dict[str, Any]:
    """Hotspots at random in a box of 100 x 80 NM, with whole weights from 1 to 9."""
    rng = np.random.default_rng([size, seed])
    spots = zip(
        rng.uniform(0, (100, 80), (size, 2)).tolist(), rng.integers(1, 10, size).tolist(), strict=True
    )
    return {
        "method": "voronoi",
        "coordinates": "xy",
        "airspace": {"boundary": [[0, 0], [100, 0], [100, 80], [0, 80]]},
        "sectors": {"count": count},
        "hotspots": [{"name": f"H{n}", "at": at, "weight": weight} for n, (at, weight) in enumerate(spots)],
    }


def voronoi() -> Iterator[str]:
    seven = [measure("hotspots") for _ in range(5)]
    twenty = [
        measure(_scattered(20, 5, s), {"voronoi.balance": b}) for s in range(3) for b in ("taskload", "area")
    ]
    thirty = measure("many-hotspots")
    yield header("Task", "Measured", "Target", "Ratio")
    yield against("7 hotspots proven; slowest of 5", max(to_proof(f) or math.inf for f in seven), 0.1)
    yield against(
        "20 hotspots, 5 sectors proven; slowest of 6", max(to_proof(f) or math.inf for f in twenty), 5
    )
    yield against(
        "30 hotspots perfectly balanced, and proven", None if thirty.objective else to_proof(thirty), 20
    )
    larger = {
        size: measure(_scattered(*size, 0), time_limit=10) for size in ((40, 5), (50, 6), (60, 8), (200, 20))
    }
    peak = max(found.peak_mb for found in (*seven, *twenty, thirty, *larger.values()))
    yield against("Peak memory of any run in this group", peak, MEMORY_MB, "MB")
    yield ""
    yield header("Hotspots", "Sectors", "Status", "Deviation", "Bound", "Seconds")
    for size, found in larger.items():
        yield row(*size, found.status, f"{found.objective:.2%}", f"{found.bound:.2%}", found.seconds)


def refine() -> Iterator[str]:
    free = {"method": "routes", "routes.refine": True}
    yield header("Task", "Measured", "Target", "Ratio")
    yield against("Stockholm's tree found and refined", measure("stockholm-19r", free).seconds, 3)
    yield ""
    yield header("Runway", "Routes", "Flown, NM", "Tree, NM", "Sharpest turn")
    for runway in ("19r", "01l"):
        case = f"stockholm-{runway}"
        published = odesta.evaluate(odesta.load_case(case), CASES / f"{case}-published.geojson")
        designs = {"Published": published.metrics}
        for limit in (45, 90):
            result = measure(case, free | {"routes.max_turn_deg": limit}).result
            designs[f"On the grid, turns up to {limit}"] = (result.grid or {})["metrics"]
            designs[f"Refined, turns up to {limit}"] = result.metrics
        for what, figures in designs.items():
            lengths = (f"{figures[key]:.1f}" for key in ("flown_nm", "tree_nm"))
            yield row(runway.upper(), what, *lengths, round(figures["sharpest_turn_deg"]))
    yield ""
    yield header("Joint, off the grid", "Objective", "Flown, NM", "Boundary, NM", "Seconds")
    for case in ("stockholm-19r", "stockholm-01l", "dublin-28l"):
        found = measure(case, OFF_THE_GRID)
        lengths = (found.result.metrics[key] for key in ("flown_nm", "boundary_nm"))
        yield row(f"`{case}`", found.objective, *lengths, found.seconds)


def _loading_s(name: str) -> float:
    load_case, start = odesta.load_case, time.monotonic()
    load_case(name)
    return time.monotonic() - start


def altitudes() -> Iterator[str]:
    on_grid, free = (
        measure("salt-lake-34l", {"method": "routes", "routes.refine": on}) for on in (False, True)
    )
    whole_s = in_own_process(_loading_s, "salt-lake-34l") + free.seconds
    yield header("Salt Lake's routes over 52 floors", "Measured", "Target", "Ratio")
    yield against("Proven on the grid", to_proof(on_grid), 10)
    yield against("Read, found and refined, to the end of the search", whole_s, 10)
    yield against("Peak memory", max(on_grid.peak_mb, free.peak_mb), MEMORY_MB, "MB")
    yield ""
    flat = OFF_THE_GRID | {"preset": "operational", "sectors.area_balance": 0}
    layers = flat | {"sectors.low_count": 1, "sectors.low_ceiling_ft": 6000}
    yield header(
        "Joint design", "Objective", "Flown, NM", "Level, NM", "Boundary, NM", "First design, s", "Seconds"
    )
    for name, words, settings in (
        ("salt-lake-34l", "", OFF_THE_GRID | {"preset": "operational"}),
        ("stockholm-19r", ", side by side", flat),
        ("stockholm-19r", ", one sector under 6,000 ft", layers),
    ):
        found = measure(name, settings)
        figures = (found.result.metrics.get(key) for key in ("flown_nm", "level_nm", "boundary_nm"))
        yield row(f"`{name}`{words}", found.objective, *figures, found.first_design_s, found.seconds)


def _read_heat(path: Path) -> tuple[float, float]:
    """Return the least seconds, of three tries each, in which pandas and `load_case` read a heat map."""
    readers = (
        partial(pd.read_csv, path),
        partial(odesta.load_case, "grid-sectors", {"taskload.heat": str(path)}),
    )
    theirs, ours = (min(timeit.repeat(read, number=1, repeat=3)) for read in readers)
    return theirs, ours


def reading() -> Iterator[str]:
    rows = np.random.default_rng(0).uniform(0, (100, 80, 9), (500_000, 3)).round(5)
    yield header("Heat map of 500,000 rows", "pandas, s", "`load_case`, s", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(rows, columns=["x", "y", "value"]).to_csv(path := Path(folder, "heat.csv"), index=False)
        theirs, ours = in_own_process(_read_heat, path)
    yield row("CSV", theirs, ours, ours / theirs)


GROUPS: dict[str, Callable[[], Iterator[str]]] = {
    "compilation": compilation,
    "airports": airports,
    "bounds": bounds,
    "preset": preset,
    "joint": joint,
    "programs": programs,
    "sectors": sectors,
    "proofs": proofs,
    "cold-programs": cold_programs,
    "voronoi": voronoi,
    "refine": refine,
    "altitudes": altitudes,
    "runways": runways,
    "configurations": configurations,
    "traffic": traffic,
    "day": day,
    "reading": reading,
    "import": whole_cifp,
    "schedules": schedules,
    "editor": moves,
}


def main() -> None:
    names = sys.argv[1:] or list(GROUPS)
    if unknown := set(names) - set(GROUPS):
        sys.exit(f"There is no group {', '.join(unknown)}; the groups are {', '.join(GROUPS)}.")
    print(f"odesta {odesta.__version__}, Python {platform.python_version()}, {os.cpu_count()} cores")
    with tempfile.TemporaryDirectory() as cache:
        if "compilation" in names:
            os.environ["NUMBA_CACHE_DIR"] = cache
        for name in (name for name in GROUPS if name in names):
            print()
            for line in GROUPS[name]():
                print(line, flush=True)


if __name__ == "__main__":
    main()
