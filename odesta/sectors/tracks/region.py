"""Parts of the airspace with the traffic in them, and how such parts become a design."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely import Polygon

from odesta.case.problem import Problem
from odesta.design import Design, Sector
from odesta.geometry.arrays import Floats
from odesta.geometry.pieces import polygons_in
from odesta.geometry.segments import along
from odesta.geometry.track_segments import NO_PLANES, TrackSegments, Z
from odesta.sectors.naming import clockwise

PEAK_POWER = 0.65
"""Peaks do not coincide, so each of n sectors has about their region's peak divided by n to this power."""
_ON_EDGE_NM, _OFF_CORNER_NM = 1e-6, 0.05


@dataclass(frozen=True, eq=False)
class Volume:
    """A polygon between two levels. None stands for no floor, or no ceiling."""

    polygon: Polygon
    floor_ft: float | None = None
    ceiling_ft: float | None = None

    def within(self, planes: Floats) -> "Volume | None":
        """Return the part within some upright or level planes, or None if that is not one polygon."""
        polygon, floor, ceiling = self.polygon, self.floor_ft, self.ceiling_ft
        for a, b, c, d in planes.tolist():
            if c:
                floor, ceiling = (floor, d) if c > 0 else (-d, ceiling)
            elif (shapely.get_coordinates(polygon) @ (a, b) > d).any():
                reach, (x, y) = 2 * self.polygon.length, self.polygon.exterior.coords[0]
                inwards, side = -reach * np.array([a, b]), reach * np.array([-b, a])
                foot = (x, y) + (d - a * x - b * y) * np.array([a, b])
                corners = [foot + side, foot - side, foot - side + inwards, foot + side + inwards]
                polygon = polygon.intersection(Polygon(corners))
        parts = polygons_in(polygon)
        return Volume(parts[0], floor, ceiling) if len(parts) == 1 and parts[0].area > 1e-6 else None


@dataclass(frozen=True, eq=False)
class Region:
    """A volume and the traffic in it."""

    volume: Volume
    segments: TrackSegments

    @classmethod
    def whole(cls, problem: Problem, layered: bool = False) -> "Region":
        """Return the airspace to be sectored. If `layered`, missing levels are set to span the traffic."""
        segments, settings = problem.traffic.segments.inside(problem.sectored), problem.case.traffic
        if not layered:
            return cls(Volume(problem.sectored, settings.floor_ft, settings.ceiling_ft), segments)
        top = settings.ceiling_ft or 1000 * (segments.ends[:, :, Z].max() // 1000 + 1)
        return cls(Volume(problem.sectored, settings.floor_ft or 0.0, float(top)), segments.between(0, top))

    @cached_property
    def peak(self) -> int:
        return self.segments.visits_within(NO_PLANES).peak()


def halves(normal: Floats, offset: float) -> list[Floats]:
    """Return the bounding plane of each of the two sides of a cut."""
    plane = np.array([[*normal, offset]])
    return [plane, -plane]


def across(bearing_deg: float) -> Floats:
    """Return the normal of an upright cut that runs on a bearing. It points to the right."""
    return np.r_[along(bearing_deg + 90), 0.0]


def knitted(polygons: Sequence[Polygon], on_edge_nm: float = _ON_EDGE_NM) -> Iterator[Polygon]:
    """Yield each polygon with a corner added wherever another's lies on its side, so that no slit opens."""
    corners = shapely.points(np.unique(shapely.get_coordinates(polygons), axis=0))
    index = shapely.STRtree(corners)
    for polygon in polygons:
        own = shapely.multipoints(shapely.get_coordinates(polygon))
        near = corners[index.query(polygon.boundary, "dwithin", on_edge_nm)]
        foreign = near[shapely.distance(near, own) > _OFF_CORNER_NM]
        yield shapely.snap(polygon, shapely.multipoints(foreign), 2 * on_edge_nm)


def design_of_volumes(problem: Problem, volumes: Sequence[Volume]) -> Design:
    """Return the design that has the volumes as its sectors, numbered clockwise."""
    polygons = [volume.polygon for volume in volumes]
    order, polygons = clockwise(polygons), list(knitted(polygons))
    placed = ((polygons[place], volumes[place].floor_ft, volumes[place].ceiling_ft) for place in order)
    sectors = (Sector(f"S{number}", *shape) for number, shape in enumerate(placed, 1))
    return Design(sectors=tuple(sectors), special_sectors=problem.special_sectors)
