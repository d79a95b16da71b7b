"""A design: routes and sectors in the case's plane, in NM, with x east and y north."""

from dataclasses import dataclass

from shapely import LineString, Polygon

from odesta.geometry.grid import Grid


@dataclass(frozen=True)
class Route:
    """An arrival route, named after its entry, from there to the threshold."""

    name: str
    line: LineString


@dataclass(frozen=True)
class Sector:
    """A control sector. Without a floor or a ceiling it has no limit that way."""

    name: str
    polygon: Polygon
    floor_ft: float | None = None
    ceiling_ft: float | None = None
    blocks: tuple["Sector", ...] = ()
    """The parts of one whose floor or ceiling steps. The other fields then say what takes them all in."""


def blocks_of(*sectors: Sector) -> tuple[Sector, ...]:
    """Their parts that each have one floor and one ceiling. A sector with no steps is its own."""
    return tuple(block for sector in sectors for block in sector.blocks or (sector,))


@dataclass(frozen=True)
class Flow:
    """A track that stands for others, running the way that most of them do."""

    name: str
    line: LineString
    coverage: float
    """Their share of all the distance flown."""
    tracks: int
    speed_kt: float
    one_way: float
    """The share of them that runs its way."""


@dataclass(frozen=True)
class Design:
    """Routes, sectors or both, and the grids that they follow, if any."""

    routes: tuple[Route, ...] = ()
    sectors: tuple[Sector, ...] = ()
    route_grid: Grid | None = None
    sector_grid: Grid | None = None
    special_sectors: tuple[Sector, ...] = ()
    """Those of special-use airspace, which are fixed by the case."""
    smoothed: bool = False
    """Whether the sectors have left their grid."""
    departures: tuple[Route, ...] = ()
    """The SIDs that were designed, each named after its exit and running from the runway to it."""
    flows: tuple[Flow, ...] = ()
