"""Special-use airspace: each area, with its margin, is a fixed sector, and the others share what is left."""

from collections.abc import Iterable

import shapely


def set_apart(
    airspace: shapely.Polygon, areas: Iterable[tuple[shapely.Polygon, float]]
) -> tuple[shapely.Geometry, list[shapely.Geometry]]:
    """What is left of an airspace, and the sector of each (area, margin). Earlier areas win overlaps."""
    sectors = []
    for area, margin_nm in areas:
        grown = area.buffer(margin_nm, join_style="mitre", mitre_limit=1.5) if margin_nm else area
        sectors.append(airspace.intersection(grown))
        airspace = airspace.difference(grown)
    return airspace, sectors
