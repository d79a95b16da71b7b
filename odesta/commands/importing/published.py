"""Today's routes: each stream's STAR, carried on to the threshold by an approach or by assumed vectors."""

import json
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from odesta.case.route_system import RouteSystem
from odesta.commands.importing.drawing import DrawnPath, PathPoint
from odesta.commands.importing.streams import Inbound, Stream
from odesta.design import Route, vectored_stretches
from odesta.geometry.arrays import Floats
from odesta.geometry.projection import Projection
from odesta.geometry.segments import SAME_NM, along, stops_of
from odesta.geometry.snapping import DRAWN_NM

_INTERCEPT_DEG, _INTERCEPT_NM, _DOWNWIND_NM, _MOST_EXTENSION_NM = 30, 3.0, 5.0, 15
_LEAST_FINAL_NM = 2.0
"""A STAR that ends on the centre line this far out needs no vectors."""
VECTOR_RULE = (
    "A STAR that reaches neither the final nor an approach is carried on by the shortest standard circuit: "
    f"a downwind {_DOWNWIND_NM:g} NM abeam, a base leg, and {_INTERCEPT_NM:g} NM at {_INTERCEPT_DEG} degrees "
    "to the start of the final. Legs that are not needed are left out, and the circuit is longer by up to "
    f"{_MOST_EXTENSION_NM} NM of final if the published altitudes could not be lost otherwise."
)


class PublishedRoute(NamedTuple):
    """The route that stands for a stream in today's design."""

    stream: Stream
    inbound: Inbound
    approach: str
    """The approach that carries the STAR on to the runway, if any does."""
    line: shapely.LineString
    vectored_nm: float
    """The length of the last stretch, which is assumed and not published."""


def published_route(
    stream: Stream, systems: dict[str, RouteSystem], approaches: dict[str, list[DrawnPath]]
) -> PublishedRoute:
    """Return the route of the stream's STAR that assumes the least, or of those the most constrained."""

    def doubt(route: PublishedRoute) -> tuple[int, int, float]:
        limits = sum((each.low_ft > 0) + (each.high_ft < math.inf) for each in route.inbound.path.points)
        return round(route.vectored_nm), -limits, route.line.length

    distinct = {(each.runway.name, each.path.points, each.window): each for each in stream.inbounds[::-1]}
    return min(
        (
            _closed(stream, each, systems[each.runway.name], approaches[each.runway.name])
            for each in distinct.values()
        ),
        key=doubt,
    )


def _closed(
    stream: Stream, inbound: Inbound, system: RouteSystem, approaches: list[DrawnPath]
) -> PublishedRoute:
    star, outwards = inbound.path, -along(system.heading_deg)
    axes = np.array([outwards, [outwards[1], -outwards[0]]])
    # Points are "seen" from the runway: so far out along its centre line, and so far to the side.
    endings = [
        (each.name, each.points[number + 1 :])
        for each in approaches
        for number, point in enumerate(each.points)
        if math.dist(point.at, star.points[-1].at) < SAME_NM and "hold" not in each.approximations
    ]
    for name, rest in [] if star.ends_in_vectors else [("", ()), *endings]:
        seen = (np.array([each.at for each in (*star.points, *rest)]) - system.threshold) @ axes.T
        seen[(np.abs(seen[:, 1]) < DRAWN_NM) & (seen[:, 0] > 0), 1] = 0
        if name or (seen[-1, 1] == 0 and seen[-1, 0] > _LEAST_FINAL_NM):
            return PublishedRoute(stream, inbound, name, _line(seen, axes, system, stream), 0.0)
    seen = (star.xy - system.threshold) @ axes.T
    circuit = _circuit(seen, star.points, system)
    vectored_nm = stops_of(np.vstack([seen[-1], circuit, (0, 0)]))[-1]
    return PublishedRoute(
        stream, inbound, "", _line(np.vstack([seen, circuit]), axes, system, stream), vectored_nm
    )


def _line(seen: Floats, axes: Floats, system: RouteSystem, stream: Stream) -> shapely.LineString:
    """Return the line from the entry to the threshold through points as seen from the runway."""
    return shapely.remove_repeated_points(
        shapely.LineString([stream.at, *(system.threshold + seen[1:] @ axes), system.threshold]), DRAWN_NM
    )


def _circuit(seen: Floats, points: Sequence[PathPoint], system: RouteSystem) -> Floats:
    """Return the corners of the vectors after a STAR, as seen from the runway."""
    flown_nm, lows_ft = stops_of(seen), np.array([each.low_ft for each in points])
    needed_nm = ((lows_ft - system.cone.start_ft) / system.cone.steep - (flown_nm[-1] - flown_nm)).max()
    circuits = [_vectors(seen[-1], system.final_nm + more) for more in range(_MOST_EXTENSION_NM + 1)]
    lengths = [stops_of(np.vstack([seen[-1], each, (0, 0)]))[-1] for each in circuits]
    return next((each for each, nm in zip(circuits, lengths, strict=True) if nm >= needed_nm), circuits[0])


def _vectors(start: Floats, final_nm: float) -> Floats:
    (out_nm, aside_nm), side = start, 1 if start[1] >= 0 else -1
    angle = math.radians(_INTERCEPT_DEG)
    base_nm = final_nm + _INTERCEPT_NM * math.cos(angle)
    corners = [(final_nm, 0.0)]
    if abs(aside_nm) > (out_nm - final_nm) * math.tan(angle):
        corners.append((base_nm, side * _INTERCEPT_NM * math.sin(angle)))
        if out_nm < base_nm:
            corners.append((base_nm, side * _DOWNWIND_NM))
        if out_nm < 0 and abs(aside_nm) < _DOWNWIND_NM:
            corners.append((0.0, side * _DOWNWIND_NM))
    return np.array(corners[::-1])


def published_geojson(routes: Sequence[PublishedRoute], plane: Projection, credit: str) -> str:
    """Return today's design. Each assumed stretch is also a line of its own, of the kind `vectors`."""

    def feature(kind: str, line: shapely.LineString, about: dict[str, Any]) -> str:
        geometry = {"type": "LineString", "coordinates": plane.to_written(np.array(line.coords)).tolist()}
        return json.dumps({"type": "Feature", "properties": {"kind": kind, **about}, "geometry": geometry})

    features = []
    for stream, inbound, approach, line, vectored_nm in routes:
        about = {"name": stream.name, "runway": inbound.runway.name, "procedure": inbound.path.name}
        about |= {"approach": approach} if approach else {}
        features.append(feature("route", line, about | {"vectored_nm": round(float(vectored_nm), 3)}))
        assumed = vectored_stretches([Route(stream.name, line, (), vectored_nm)])
        features += [feature("vectors", stretch, about) for _, stretch in assumed]
    head = {"type": "FeatureCollection", "source": credit, "vectors": VECTOR_RULE}
    return json.dumps(head)[:-1] + ', "features": [\n' + ",\n".join(features) + "\n]}\n"
