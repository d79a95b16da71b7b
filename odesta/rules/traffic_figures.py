"""The metrics that come from tracks and from flows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from odesta.case.problem import Problem
from odesta.case.tracks import moment_text
from odesta.design import Flow
from odesta.geometry.arrays import Floats
from odesta.geometry.segments import as_lines
from odesta.rules.conforming import flow_angles, flow_legs
from odesta.rules.hotspots import flow_hotspots, places_of
from odesta.rules.workload import Workload


def traffic_figures(problem: Problem, loads: Sequence[Workload]) -> dict[str, Any]:
    """Return the metrics of the case's tracks, and those of all sectors' workloads taken together."""
    traffic, tracks = problem.traffic, problem.case.traffic.tracks
    assert tracks is not None
    found = {
        "flights": int(np.isfinite(traffic.ends_s[:, 0]).sum()),
        "period": [moment_text(traffic.start), moment_text(traffic.start + traffic.duration_s)],
        "dropped": [{"what": what, "count": count} for what, count in tracks.flights.dropped.items()],
    }
    if not loads:
        return found
    averages, visits = np.array([load.average_count for load in loads]), sum(load.visits for load in loads)
    mean = averages.mean() or 1
    return found | {
        "average_count": float(averages.max()),
        "imbalance": float(averages.max() / mean),
        "average_spread": float(averages.std() / mean),
        "peak_count": max(load.peak_count for load in loads),
        "track_handoffs": sum(load.track_handoffs for load in loads),
        "mean_dwell_s": float(averages.sum() * traffic.duration_s / visits) if visits else None,
        "short_visits": sum(load.short_visits for load in loads),
    }


def flow_figures(problem: Problem, flows: Sequence[Flow]) -> dict[str, Any]:
    each = [
        {
            "name": flow.name,
            "coverage": flow.coverage,
            "tracks": flow.tracks,
            "track_deg": problem.projection.track_deg(np.array(flow.line.coords)[[0, -1]]),
            "one_way": flow.one_way,
            "speed_kt": flow.speed_kt,
            "length_nm": flow.line.length,
        }
        for flow in flows
    ]
    return {"coverage": sum(flow.coverage for flow in flows), "flows": each}


def phi_and_delta(flows: Sequence[Flow], own_edges: Sequence[Floats]) -> list[dict[str, float | None]]:
    """Return, for each sector, its flattest angle with a flow and its distance from crossings of flows."""
    legs, crossings = flow_legs(flows), shapely.multipoints(places_of(flow_hotspots(flows)))
    found = []
    for edges in own_edges:
        angles = flow_angles(legs, edges)[2].tolist()
        gaps = [] if crossings.is_empty else shapely.distance(crossings, as_lines(edges)).tolist()
        found.append({"phi_deg": min(angles, default=None), "delta_nm": min(gaps, default=None)})
    return found
