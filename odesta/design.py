"""A design: routes and sectors in the case's plane, in NM, with x east and y north."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from shapely import LineString, Point, Polygon
from shapely.ops import substring

from odesta.geometry.grid import Grid

Profile = tuple[tuple[float, float], ...]
"""Pairs of NM from the runway and feet, between which the altitude changes evenly."""


@dataclass(frozen=True)
class Route:
    """An arrival route or a designed SID.

    Attributes:
        name, line: An arrival route has its entry's name, and runs to the threshold.
        profile: Pairs of NM from the runway and feet. If there are none, `evaluate` finds the best.
        vectored_nm: The length of a published route's last stretch, if that is only assumed.
    """

    name: str
    line: LineString
    profile: Profile = field(default=(), compare=False, repr=False)
    vectored_nm: float = field(default=0.0, compare=False, repr=False)


def vectored_stretches(routes: Iterable[Route]) -> Iterator[tuple[str, LineString]]:
    """Yield the name and the assumed last stretch of each route that has one."""
    for route in routes:
        if route.vectored_nm:
            length = route.line.length
            yield route.name, substring(route.line, max(length - route.vectored_nm, 0), length)


@dataclass(frozen=True)
class Sector:
    """A control sector.

    Attributes:
        name, polygon: The sector's name and its outline.
        floor_ft, ceiling_ft: The sector's vertical limits, or None where it has none.
        blocks: The parts of a sector whose floor or ceiling steps. The other fields then enclose them all.
    """

    name: str
    polygon: Polygon
    floor_ft: float | None = None
    ceiling_ft: float | None = None
    blocks: tuple["Sector", ...] = ()


def blocks_of(*sectors: Sector) -> tuple[Sector, ...]:
    """Return the sectors' parts that have one floor and one ceiling. A sector with no steps is one block."""
    return tuple(block for sector in sectors for block in sector.blocks or (sector,))


@dataclass(frozen=True)
class Flow:
    """A recorded track that stands for a bundle of similar tracks.

    Attributes:
        name, line: The flow's name and its path, which runs the way that most of its tracks do.
        coverage: The bundle's share of all the distance flown.
        tracks, speed_kt: The number of tracks in the bundle, and their mean speed.
        one_way: The share of those tracks that run the way of `line`.
    """

    name: str
    line: LineString
    coverage: float
    tracks: int
    speed_kt: float
    one_way: float


class Lock(NamedTuple):
    """A part of a design that a search must not move: a `waypoint`, `route`, `corner` or `boundary`."""

    kind: str
    points: tuple[tuple[float, float], ...]
    route: str = ""
    """The name of a locked route or SID, or of a SID through a locked waypoint, once it has been matched."""

    @property
    def is_of_routes(self) -> bool:
        return self.kind in ("waypoint", "route")

    @property
    def shape(self) -> Point | LineString:
        return LineString(self.points) if self.points[1:] else Point(self.points[0])


class NamedPoint(NamedTuple):
    """A waypoint to which a user has given a name."""

    name: str
    at: tuple[float, float]


@dataclass(frozen=True)
class Design:
    """Routes, sectors or both, in the case's plane.

    Attributes:
        routes, sectors: The arrival routes and the control sectors.
        route_grid, sector_grid: The grids on which those were designed, if any.
        special_sectors: The sectors of special-use airspace, which the case fixes.
        smoothed: Whether the sectors have left their grid.
        departures: The SIDs that were designed, each named after its exit and running from the runway to it.
        flows: The dominant flows of the recorded traffic, if the method uses them.
        sid_profiles: The name and the profile of each SID that the case gives.
        configurations: The name and the design of each runway configuration, if there are several. The
            fields above are then those of the first.
        locks, waypoint_names: What a user has locked and named. A search from this design keeps those.
    """

    routes: tuple[Route, ...] = ()
    sectors: tuple[Sector, ...] = ()
    route_grid: Grid | None = None
    sector_grid: Grid | None = None
    special_sectors: tuple[Sector, ...] = ()
    smoothed: bool = False
    departures: tuple[Route, ...] = ()
    flows: tuple[Flow, ...] = ()
    sid_profiles: tuple[tuple[str, Profile], ...] = field(default=(), compare=False, repr=False)
    configurations: tuple[tuple[str, "Design"], ...] = field(default=(), repr=False)
    locks: tuple[Lock, ...] = field(default=(), compare=False, repr=False)
    waypoint_names: tuple[NamedPoint, ...] = field(default=(), compare=False, repr=False)
