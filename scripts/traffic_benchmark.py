"""The benchmark's groups that work from tracks."""

import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

import odesta
from made_up_traffic import made_up_traffic, set5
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
    return loading, time.monotonic() - start - loading, dict(result.metrics), peak_mb()


def traffic() -> Iterator[str]:
    sizes = {flights: in_own_process(_national, flights) for flights in (7_500, 25_000, 75_000)}
    loading, solving, figures, peak = sizes[75_000]
    yield header("Task", "Measured", "Target", "Ratio")
    yield against("75,000 flights into 411 sectors, with loading", loading + solving, 60)
    yield against("Its peak memory", peak, 4 * MEMORY_MB, "MB")
    if case := os.environ.get("ODESTA_TRAFFIC_CASE"):
        chord = measure(case, {"method": "chord", "sectors.count": 2})
        flows = measure(case, {"method": "flows"})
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
    return time.monotonic() - start, dict(result.metrics), peak_mb()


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
