"""Speed and memory, each as a ratio to its target. docs/performance.md gives the protocol.

    python scripts/benchmark.py [GROUP ...]

Every measurement is made in a process of its own, so that its peak memory is its own.
"""

import math
import multiprocessing
import os
import platform
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import shapely
from made_up_traffic import made_up_traffic, set5
from metis_baseline import metis_boundaries

import odesta

CASES = Path(__file__).parents[1] / "cases"
MEMORY_MB = 1024
PROGRAM_LIMIT_S, FINE_LIMIT_S = 20, 15
ON_THE_GRID: dict[str, Any] = {"routes.refine": False, "sectors.smooth": False}
"""Every measurement starts from these settings."""
COLD = {"engine": "mip", "solver": "highs", "mip.warm_start": False}

Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Measured:
    status: str
    objective: float | None
    bound: float | None
    seconds: float
    first_design_s: float | None
    outside_search_s: float
    """Time in `solve` that is not counted as solving: compiling, or loading compiled code."""
    peak_mb: float
    result: odesta.Result


def _peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def in_own_process(work: Callable[..., Outcome], *arguments: object) -> Outcome:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def _measure(case: str | dict[str, Any], settings: dict[str, Any], time_limit: float) -> Measured:
    loaded, solve, firsts = odesta.load_case(case, ON_THE_GRID | settings), odesta.solve, []

    def watch(now: odesta.Progress) -> None:
        if now.objective is not None:
            firsts.append(now.seconds)

    start = time.monotonic()
    result = solve(loaded, time_limit=time_limit, progress=watch)
    outside = time.monotonic() - start - result.seconds
    peak = _peak_mb()
    first = min(firsts, default=result.seconds) if result.design else None
    return Measured(
        result.status, result.objective, result.bound, result.seconds, first, outside, peak, result
    )


def measure(
    case: str | dict[str, Any], settings: dict[str, Any] | None = None, time_limit: float = 30
) -> Measured:
    return in_own_process(_measure, case, settings or {}, time_limit)


def row(*cells: object) -> str:
    texts = (
        "-" if cell is None else f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells
    )
    return f"| {' | '.join(texts)} |"


def header(*names: str) -> str:
    return f"{row(*names)}\n{'|---' * len(names)}|"


def against(what: str, found: float | None, target: float, unit: str = "s") -> str:
    if found is None:
        return row(what, "not reached", f"{target:g} {unit}", "MISSED")
    ratio = f"{found / target:.2f}" + (" MISSED" if found > target else "")
    return row(what, f"{found:.{2 if unit == 's' else 0}f} {unit}", f"{target:g} {unit}", ratio)


def to_proof(found: Measured) -> float | None:
    return found.seconds if found.status == "optimal" else None


def compilation() -> Iterator[str]:
    """Compiles every kernel into an empty cache, which the other groups then use."""
    yield header("Compilation", "Measured", "Target", "Ratio")
    first = measure("stockholm-19r").outside_search_s
    yield against("For Stockholm's joint design", first, 45)
    others = [
        measure("grid-sectors", {"sectors.count": 4, "sectors.shape": shape}) for shape in ("convex", "any")
    ]
    yield against(
        "With the remaining sector engines", first + sum(found.outside_search_s for found in others), 45
    )


def joint() -> Iterator[str]:
    routes = {"method": "routes"}
    proofs = [
        ("Stockholm's tree proven, 5 NM grid", measure("stockholm-19r", routes), 0.5),
        ("Stockholm's tree proven, 1 NM grid", measure("stockholm-19r", routes | {"routes.grid_nm": 1}), 5),
        ("Dublin's tree proven, nine entries", measure("dublin-28l", routes), 3),
        ("`grid-joint` proven", measure("grid-joint"), 5),
    ]
    airports = {name: measure(name) for name in ("stockholm-19r", "stockholm-01l", "dublin-28l")}
    yield header("Task", "Measured", "Target", "Ratio")
    yield from (against(what, to_proof(found), target) for what, found, target in proofs)
    yield against("First legal joint design for Stockholm", airports["stockholm-19r"].first_design_s, 3)
    peak = max(found.peak_mb for found in (*airports.values(), *(found for _, found, _ in proofs)))
    yield against("Peak memory of any of these runs", peak, MEMORY_MB, "MB")
    yield ""
    yield header("Case", "Joint", "Sequential", "Bound", "Flown, NM", "Boundary, NM", "Seconds")
    for name, found in airports.items():
        first, figures = found.result.sequential or {}, found.result.metrics
        lengths = figures.get("flown_nm"), figures.get("boundary_nm")
        yield row(f"`{name}`", found.objective, first.get("objective"), found.bound, *lengths, found.seconds)


def _build(case: str) -> tuple[float, float, int]:
    loaded, build_model = odesta.load_case(case, COLD), odesta.build_model
    build_model(odesta.load_case("small-joint", COLD))  # loads the compiled code
    start = time.monotonic()
    model = build_model(loaded)
    return time.monotonic() - start, _peak_mb(), len(model.variables)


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


def proofs() -> Iterator[str]:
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
    yield header("`fine-sectors`", "Boundary, NM", "METIS, NM", "Ratio", "Target", "METIS tuned, NM", "Ratio")
    for count in (4, 6, 12):
        settings = {"sectors.count": count}
        ours = measure("fine-sectors", settings, FINE_LIMIT_S).result.metrics["boundary_nm"]
        plain, tuned = metis_boundaries(odesta.load_case("fine-sectors", settings))
        yield row(f"{count} sectors", ours, plain, f"{ours / plain:.3f}", 0.9, tuned, f"{ours / tuned:.3f}")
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
    yield header(
        "Joint, refined and smoothed", "On the grid", "Off it", "Flown, NM", "Boundary, NM", "Seconds"
    )
    for case in ("stockholm-19r", "stockholm-01l", "dublin-28l"):
        found = measure(case, {"routes.refine": True, "sectors.smooth": True})
        figures, before = found.result.metrics, (found.result.grid or {}).get("objective")
        yield row(
            f"`{case}`", before, found.objective, figures["flown_nm"], figures["boundary_nm"], found.seconds
        )


def _national(flights: int) -> tuple[float, float, dict[str, Any], float]:
    """Seconds to load and to solve, the metrics, and the peak memory."""
    width, height = 2400, 1300
    case = {
        "method": "cuts",
        "coordinates": "xy",
        "airspace": {"boundary": [[0, 0], [width, 0], [width, height], [0, height]]},
        "traffic": {"tracks": made_up_traffic(flights, 60, (width, height), 200)},
        "sectors": {"count": 411},
    }
    load_case, solve = odesta.load_case, odesta.solve
    solve(load_case("made-up-traffic", {"sectors.count": 3}))  # loads the compiled code
    start = time.monotonic()
    loaded = load_case(case)
    loading, result = time.monotonic() - start, solve(loaded, time_limit=600)
    return loading, time.monotonic() - start - loading, dict(result.metrics), _peak_mb()


def traffic() -> Iterator[str]:
    sizes = {flights: in_own_process(_national, flights) for flights in (7_500, 25_000, 75_000)}
    loading, solving, figures, peak = sizes[75_000]
    yield header("Task", "Measured", "Target", "Ratio")
    yield against("75,000 flights into 411 sectors, with loading", loading + solving, 60)
    yield against("Its peak memory", peak, 4 * MEMORY_MB, "MB")
    if case := os.environ.get("ODESTA_TRAFFIC_CASE"):
        chord, flows = (
            measure(case, {"method": "chord", "sectors.count": 2}),
            measure(case, {"method": "flows"}),
        )
        yield against(f"`{Path(case).stem}`: a doubly balanced chord", to_proof(chord), 1)
        yield against(f"`{Path(case).stem}`: flows", flows.seconds, 10)
    yield ""
    yield header(
        "Flights", "Loading, s", "Solving, s", "Deviation of the averages", "Least aspect", "Peak count"
    )
    for flights, (loading, solving, figures, _) in sizes.items():
        aspect = min(sector["aspect"] for sector in figures["sectors"])
        yield row(
            f"{flights:,}",
            loading,
            solving,
            f"{figures['average_spread']:.4%}",
            aspect,
            figures["peak_count"],
        )


def _delayed(name: str, settings: dict[str, Any]) -> tuple[float, dict[str, Any], float]:
    """Seconds from the tracks to the delays, the metrics, and the peak memory. The sectors are a grid."""
    rows, (width, height), (across, up) = (
        (set5(), (300, 300), (4, 4))
        if name == "Set5"
        else (made_up_traffic(12_000, 60, (2400, 1300), 200), (2400, 1300), (48, 25))
    )
    case = {
        "method": "flows",
        "coordinates": "xy",
        "airspace": {"boundary": [[0, 0], [width, 0], [width, height], [0, height]]},
        "traffic": {"tracks": rows},
    }
    corners = np.indices((across, up)).reshape(2, -1).T
    boxes = shapely.box(*(np.hstack([corners, corners + 1]) * np.tile((width / across, height / up), 2)).T)
    design = odesta.Design(sectors=tuple(odesta.Sector(f"S{n}", box) for n, box in enumerate(boxes, 1)))
    load_case, reschedule, start = odesta.load_case, odesta.reschedule, time.monotonic()
    result = reschedule(
        load_case(case, {f"reschedule.{key}": value for key, value in settings.items()}), design
    )
    return time.monotonic() - start, dict(result.metrics), _peak_mb()


def _planned(case: str, settings: dict[str, Any]) -> tuple[float, dict[str, Any]]:
    load_case, plan, start = odesta.load_case, odesta.plan, time.monotonic()
    result = plan(load_case(case, {"sectors.count": 8} | settings))
    return time.monotonic() - start, dict(result.metrics)


def day() -> Iterator[str]:
    in_own_process(_delayed, "Set5", {"kind": "right", "max_delay_min": 1})  # compiles what is not yet
    kinds = ("search", "right", "left", "short", "best", "incremental", "rounding")
    delays = {
        f"Set5, `{kind}`": in_own_process(_delayed, "Set5", {"kind": kind, "periodic": True})
        for kind in kinds
    }
    seconds, _, peak = delays["12,000 flights"] = in_own_process(_delayed, "national", {})
    case = os.environ.get("ODESTA_TRAFFIC_CASE", "made-up-traffic")
    plans = {
        "Clean, 3 redesigns": in_own_process(_planned, case, {"plan.redesigns": 3}),
        "Local, `all`": in_own_process(_planned, case, {"plan.kind": "local"}),
        "Local, `best`": in_own_process(_planned, case, {"plan.kind": "local", "plan.moves": "best"}),
    }
    found, (planning, clean) = delays["Set5, `search`"][1], plans["Clean, 3 redesigns"]
    yield header("Task", "Measured", "Target", "Ratio")
    yield against("Set5: the peak that is left", 100 * found["peak_count"] / found["peak_before"], 71, "%")
    yield against("12,000 flights in 1,200 sectors, with loading", seconds, 60)
    yield against("Its peak memory", peak, 2 * MEMORY_MB, "MB")
    yield against(f"`{Path(case).stem}`: a plan with 8 sectors and 3 redesigns", planning, 60)
    yield against(
        "Its peak; the target is 1 under the static design's",
        clean["peak_count"],
        clean["static"]["peak_count"] - 1,
        "aircraft",
    )
    yield ""
    yield header(
        "Delays",
        "Peak before",
        "After",
        "Simple bound",
        "LP bound",
        "Sectors' mean peak",
        "Mean delay, s",
        "Seconds",
    )
    for what, (seconds, found, _) in delays.items():
        keys = ("peak_before", "peak_count", "simple_bound", "lp_bound", "mean_peak")
        yield row(what, *(found[key] for key in keys), round(found["mean_delay_s"]), round(seconds))
    yield ""
    yield header(
        "Plan",
        "Peak",
        "Static",
        "Mean step peak",
        "Static",
        "Changes",
        "Aircraft handed over",
        "Periods designed",
    )
    for what, (_, found) in plans.items():
        pairs = (each[key] for key in ("peak_count", "mean_step_peak") for each in (found, found["static"]))
        tried = "{windows_tried} of {windows}".format(**found) if "windows" in found else None
        yield row(what, *pairs, found["changes"], found["handed_aircraft"], tried)


GROUPS: dict[str, Callable[[], Iterator[str]]] = {
    "compilation": compilation,
    "joint": joint,
    "programs": programs,
    "sectors": sectors,
    "proofs": proofs,
    "voronoi": voronoi,
    "refine": refine,
    "traffic": traffic,
    "day": day,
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
