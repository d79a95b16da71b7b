"""The chart of each route's and each SID's profile, over the floors and the restricted areas under it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from odesta.case.problem import Problem
from odesta.geometry.segments import cut_at_outline, lengths
from odesta.report.charts import Frame, Shape
from odesta.report.labels import shorten
from odesta.report.waypoints import Waypoint, waypoints
from odesta.rules.altitudes import Gap
from odesta.rules.assessment import Assessment
from odesta.rules.flightpaths import Flightpath

_NAME_GAP_PX = 30
_WINDOW_STEPS = 150


def profile_charts(assessed: Assessment) -> Iterator[dict[str, Any]]:
    if not assessed.design.routes:
        return
    points, gaps = waypoints(assessed), assessed.forest.altitudes.gaps
    for outbound, paths in ((False, assessed.flown_routes), (True, assessed.flown_sids)):
        for path in paths:
            own = [point for point in points if point.outbound == outbound and path.name in point.routes]
            crossed = [gap for gap in gaps if path is gap.sid or path in gap.routes]
            yield _chart(assessed, path, outbound, own, crossed)


def _chart(
    assessed: Assessment, path: Flightpath, outbound: bool, points: list[Waypoint], gaps: list[Gap]
) -> dict[str, Any]:
    problem, ceiling_ft = assessed.problem, assessed.case.airspace.ceiling_ft
    stops = np.union1d(np.linspace(0, path.line.length, _WINDOW_STEPS), [nm for nm, _ in path.profile])
    lows, highs = path.window(stops)
    top = max(
        highs.max(), *(feet for _, feet in path.profile), *(max(gap.route_ft, gap.sid_ft) for gap in gaps)
    )
    frame = Frame(460, 250, path.line.length, min(path.cone.start_ft, 0), 1.04 * top)
    window = frame.path([*zip(stops, highs, strict=True), *zip(stops[::-1], lows[::-1], strict=True)]) + "Z"
    shapes = [("window", window, [path.name]), *_ground(problem, path, frame, outbound)]
    for feet, words in (
        (ceiling_ft, "The ceiling"),
        *((ft, "Between two layers") for ft in assessed.layers.dividing_ft),
    ):
        if feet <= top:
            shapes.append(
                ("level", frame.path([(0, feet), (path.line.length, feet)]), [words, f"{feet:,.0f} ft"])
            )
    shapes.append(("profile", frame.path(path.profile), [path.name, f"{path.level_nm:.1f} NM level"]))
    for gap in gaps:
        nm, feet = (gap.sid_nm, gap.route_ft) if outbound else (gap.route_nm, gap.sid_ft)
        name = ", ".join(route.name for route in gap.routes) if outbound else gap.sid.name
        tip = [name, f"At {feet:,.0f} ft", f"{gap.apart_ft:,.0f} ft apart"]
        shapes.append(("crossed", frame.path([(nm, feet)]) + "h0", tip))
    for each in assessed.forest.altitudes.passes:
        sides = (each.upper, each.upper_nm), (each.lower, each.lower_nm)
        for (own, nm), (other, other_nm) in (sides, sides[::-1]):
            if path in assessed.forest.altitudes.sharing(own, nm):
                feet = float(other.feet_at(other_nm))
                tip = [other.name, f"At {feet:,.0f} ft", f"{each.apart_ft:,.0f} ft apart"]
                shapes.append(("crossed", frame.path([(nm, feet)]) + "h0", tip))
    names: list[tuple[float, float, str]] = []
    for point in sorted(points, key=lambda each: (each.role == "limit", -each.nm)):
        x, y = frame.x(point.nm), frame.y(float(path.feet_at(point.nm)))
        shapes.append(("tick", f"M{x} {y - 3}v6", [point.name, f"{path.feet_at(point.nm):,.0f} ft"]))
        for limit_ft, words, way in ((point.above_ft, "At or above", 1), (point.below_ft, "At or below", -1)):
            if limit_ft is not None:
                triangle = f"M{x} {frame.y(limit_ft)}l4 {6 * way}h-8Z"
                shapes.append(("limit", triangle, [point.name, f"{words} {limit_ft:,} ft"]))
        if all(abs(x - other) > _NAME_GAP_PX for other, _, _ in names):
            names.append((max(x, frame.left + _NAME_GAP_PX * 0.7), y - 11, shorten(point.name, 10)))
    return {"name": path.name + " (SID)" * outbound, "frame": frame, "shapes": shapes, "names": names}


def _ground(problem: Problem, path: Flightpath, frame: Frame, outbound: bool) -> Iterator[Shape]:
    """Yield the floors under an arrival before its final, and the restricted areas under any path."""
    areas = [] if outbound else [("floor", "Floor", area, feet) for feet, area in reversed(problem.floors)]
    for about, polygon in zip(problem.case.airspace.restricted, problem.restricted, strict=True):
        areas.append(
            ("area", about.name, polygon, math.inf if about.ceiling_ft is None else about.ceiling_ft)
        )
    for style, name, area, feet in areas:
        if not area.intersects(path.line):
            continue
        pieces = cut_at_outline(path.legs, area)[1]
        ends = np.r_[0, lengths(pieces).cumsum()].clip(path.cone.fixed_nm * (style == "floor"))
        inside = shapely.intersects(area, shapely.points(pieces.mean(axis=1)))
        for near, far in ends[np.flatnonzero(np.diff(inside, prepend=False, append=False))].reshape(-1, 2):
            if far > near:
                tip = [name] + [f"Up to {feet:,.0f} ft"] * (feet < math.inf)
                yield style, frame.path([(near, -1e4), (near, feet), (far, feet), (far, -1e4)]) + "Z", tip
