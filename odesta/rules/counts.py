"""What tracks say of a design: its objective, rules and figures under the methods that work from traffic."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely

from odesta.arrays import Floats
from odesta.case.scene import Scene
from odesta.case.schema import Case
from odesta.case.tracks import moment_text
from odesta.design import Design, Flow, Sector
from odesta.geometry.segments import as_lines
from odesta.rules.conforming import flow_angles, flow_hotspots, flow_legs
from odesta.rules.sites import places_of
from odesta.rules.violation import Violation, spot
from odesta.rules.workload import Workload, aspects


def traffic_objective(case: Case, design: Design, loads: Sequence[Workload]) -> float:
    if case.method == "flows":
        return max(1 - sum(flow.coverage for flow in design.flows), 0.0)
    averages, peaks, handoffs = np.array([load[:3] for load in loads]).T
    if case.method == "chord":
        return float(np.ptp(peaks))
    if case.method == "cuts":
        what: str = case.cuts.workload if case.cuts.kind in ("strips", "optimal") else "peak"
    else:
        what = case.conforming.balance
    return float((peaks if what == "peak" else handoffs if what == "handoffs" else averages).max())


def aspect_violations(case: Case, sectors: Sequence[Sector]) -> Iterator[Violation]:
    for sector, aspect in zip(sectors, aspects([each.polygon for each in sectors]).tolist(), strict=True):
        if aspect < case.cuts.min_aspect - 1e-5:
            at = spot(sector.polygon.point_on_surface().coords)
            yield Violation(
                "aspect", f"{sector.name} has an aspect of {aspect:.2f}", at, aspect, case.cuts.min_aspect
            )


def traffic_figures(scene: Scene, loads: Sequence[Workload]) -> dict[str, Any]:
    traffic = scene.traffic
    assert scene.case.traffic.tracks is not None
    found = {
        "flights": int(np.isfinite(traffic.ends_s[:, 0]).sum()),
        "period": [moment_text(traffic.start), moment_text(traffic.start + traffic.duration_s)],
        "dropped": [
            {"what": what, "count": count}
            for what, count in scene.case.traffic.tracks.flights.dropped.items()
        ],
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


def flow_figures(scene: Scene, flows: Sequence[Flow]) -> dict[str, Any]:
    each = [
        {
            "name": flow.name,
            "coverage": flow.coverage,
            "tracks": flow.tracks,
            "track_deg": scene.projection.track_deg(np.array(flow.line.coords)[[0, -1]]),
            "one_way": flow.one_way,
            "speed_kt": flow.speed_kt,
            "length_nm": flow.line.length,
        }
        for flow in flows
    ]
    return {"coverage": sum(flow.coverage for flow in flows), "flows": each}


def phi_and_delta(flows: Sequence[Flow], own_edges: Sequence[Floats]) -> list[dict[str, float | None]]:
    """For each sector: the flattest angle of a flow with its inner edges, and their least distance from a
    crossing of flows."""
    legs, crossings = flow_legs(flows), shapely.multipoints(places_of(flow_hotspots(flows)))
    return [
        {
            "phi_deg": min(flow_angles(legs, edges)[2].tolist(), default=None),
            "delta_nm": None
            if crossings.is_empty
            else min(shapely.distance(crossings, as_lines(edges)).tolist(), default=None),
        }
        for edges in own_edges
    ]
