"""Special-use airspace: each area, with its margin, is a fixed sector, and the others share what is left."""

from collections.abc import Iterable

from shapely import Geometry, Polygon


def set_apart(airspace: Polygon, areas: Iterable[tuple[Polygon, float]]) -> tuple[Geometry, list[Geometry]]:
    """Return the rest of an airspace, and the sector of each (area, margin). Earlier areas win overlaps."""
    sectors = []
    for area, margin_nm in areas:
        grown = area.buffer(margin_nm, join_style="mitre", mitre_limit=1.5) if margin_nm else area
        sectors.append(airspace.intersection(grown))
        airspace = airspace.difference(grown)
    return airspace, sectors
