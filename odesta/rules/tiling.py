"""The rules that every method's sectors keep: there are so many, and they cover the airspace exactly once."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import shapely

from odesta.design import Sector, blocks_of
from odesta.geometry.pieces import polygons_in
from odesta.geometry.segments import SAME_NM, spot
from odesta.rules.layers import has_level, levels_of
from odesta.rules.measures import Measures
from odesta.rules.rule import Breach, RuleGroup, if_set

TILING = RuleGroup[Measures]()


def amid(region: shapely.Geometry) -> tuple[float, float]:
    """Return a point inside a polygon, or inside the largest of several."""
    return spot(polygons_in(region)[0].point_on_surface().coords)


def layers_of(blocks: Sequence[Sector]) -> Iterator[tuple[str, list[Sector]]]:
    """Yield each layer between two levels: words for it if there are several, and the blocks in it."""
    for low, high in pairwise(levels := levels_of(blocks)):
        present = [block for block in blocks if has_level(block, low)]
        yield f" from {low:,.0f} to {high:,.0f} ft" * (len(levels) > 2), present


class Layer:
    """Sectors that lie side by side, and the ways in which they fail to tile an airspace.

    `given` sectors are allowed more, as a GIS draws long edges straight in degrees and not in the plane.
    """

    def __init__(self, airspace: shapely.Polygon, sectors: Sequence[Sector], given: bool) -> None:
        self._airspace, self._names = airspace, [sector.name for sector in sectors]
        self._polygons = np.array([sector.polygon for sector in sectors], dtype=object)
        self._whole = shapely.union_all(self._polygons)
        self._slack_nm2 = max(SAME_NM * airspace.length, 2e-4 * airspace.area if given else 0)

    def gaps(self) -> Iterator[Breach]:
        if (bare := self._airspace.difference(self._whole)).area > self._slack_nm2:
            message = f"{bare.area:.2f} square NM of the airspace are in no sector"
            yield Breach(message, amid(bare), bare.area, 0)

    def overhang(self) -> Iterator[Breach]:
        if (over := self._whole.difference(self._airspace)).area > self._slack_nm2:
            message = f"{over.area:.2f} square NM of the sectors are outside the airspace"
            yield Breach(message, amid(over), over.area, 0)

    def overlaps(self) -> Iterator[Breach]:
        polygons, names = self._polygons, self._names
        if float(shapely.area(polygons).sum()) - self._whole.area > self._slack_nm2:
            pairs = [(a, b) for a, b in shapely.STRtree(polygons).query(polygons, "intersects").T if a < b]
            for one, other in pairs:
                twice = polygons[one].intersection(polygons[other])
                if twice.area > self._slack_nm2 / len(pairs) and names[one] != names[other]:
                    message = f"{names[one]} and {names[other]} overlap by {twice.area:.2f} square NM"
                    yield Breach(message, amid(twice), twice.area, 0)


@TILING.rule(
    "count",
    "Number of sectors",
    key="sectors.count",
    limit_from=lambda case: case.sectors.count if isinstance(case.sectors.count, int) else math.nan,
    most=lambda measures: [len(measures.polygons)],
)
def count_rule(measures: Measures, limit: float) -> Iterator[Breach]:
    if (count := len(measures.polygons)) != limit and not math.isnan(limit):
        yield Breach(f"there are {count} sectors, not {limit}", None, count, limit)


def low_sectors(sectors: Sequence[Sector]) -> list[Sector]:
    """Return those of some sectors that end under the top of them all."""
    top = levels_of(blocks_of(*sectors))[-1:]
    return [sector for sector in sectors if levels_of(blocks_of(sector))[-1:] != top]


@TILING.rule(
    "low_sectors",
    "Number of low sectors",
    limit_from=lambda case: case.sectors.low_count,
    applies=if_set,
    most=lambda measures: [len(low_sectors(measures.design.sectors))],
)
def low_sectors_rule(measures: Measures, limit: float) -> Iterator[Breach]:
    lows, ceiling_ft = low_sectors(measures.design.sectors), measures.case.sectors.low_ceiling_ft
    if len(lows) != limit:
        yield Breach(f"{len(lows)} sectors lie under others, not {limit}", None, len(lows), limit)
    for low in lows:
        if levels_of(blocks_of(low)) != [levels_of(blocks_of(*measures.design.sectors))[0], ceiling_ft]:
            yield Breach(
                f"{low.name} does not run from the ground to {ceiling_ft:,.0f} ft", amid(low.polygon)
            )


@TILING.rule("polygon", "Each sector is one valid polygon")
def polygon_rule(measures: Measures, _: float) -> Iterator[Breach]:
    for sector in measures.design.sectors:
        if sector.polygon.geom_type != "Polygon" or not sector.polygon.is_valid:
            parts = shapely.get_parts(sector.polygon)
            at = spot(shapely.get_coordinates(parts[shapely.area(parts).argmin()]))
            yield Breach(f"{sector.name} is not one valid polygon", at, len(parts), 1)


@TILING.rule(
    "tiling",
    "The sectors cover the airspace, once",
    checkable=lambda measures: all(block.polygon.is_valid for block in blocks_of(*measures.design.sectors)),
)
def tiling_rule(measures: Measures, _: float) -> list[Breach]:
    """Gaps, overhangs and overlaps are breaches. Of several layers, only the worst is reported."""
    found = []
    for where, present in layers_of(blocks_of(*measures.design.sectors)):
        layer = Layer(measures.problem.sectored, present, measures.given)
        breaches = (*layer.gaps(), *layer.overhang(), *layer.overlaps())
        found.append([breach._replace(message=breach.message + where) for breach in breaches])
    return max(found, key=lambda breaches: sum(each.value or 0 for each in breaches), default=[])
