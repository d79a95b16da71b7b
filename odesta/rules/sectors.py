"""The four rules for sectors."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely

from odesta.arrays import Floats
from odesta.case.scene import Scene
from odesta.design import Sector, blocks_of
from odesta.geometry.grid import DIAGONALS, SIDES, Grid, cut_at_lines, grid_path, off_lines
from odesta.geometry.pieces import joined, polygons_in
from odesta.geometry.segments import (
    NO_SEGMENTS,
    SAME_DEG,
    SAME_NM,
    TOUCH_NM,
    as_lines,
    bearings,
    lengths,
    segments_of,
    turn,
)
from odesta.rules.violation import Violation, spot

_RIM_NM = 2
SAME_SHARE = 1e-5
"""A balance may be missed by this much."""


class Outline:
    """Tells the airspace's own outline from the boundaries inside it."""

    def __init__(self, scene: Scene) -> None:
        self._band = scene.sectored.boundary.buffer(TOUCH_NM, quad_segs=2)
        if scene.given and scene.given.sectors:  # which may not end quite where the airspace does
            whole = shapely.MultiPolygon(joined([sector.polygon for sector in scene.given.sectors]))
            rim = whole.boundary.intersection(scene.sectored.boundary.buffer(_RIM_NM))
            self._band = self._band.union(rim.buffer(TOUCH_NM, quad_segs=2))
        shapely.prepare(self._band)

    def inner_edges(self, sector: Sector) -> Floats:
        sides = np.concatenate([NO_SEGMENTS, *_rings(sector)])
        return sides[~shapely.covers(self._band, as_lines(sides))]

    def reflex_corners(self, sector: Sector) -> tuple[Floats, Floats]:
        """Where a sector's angles exceed 180 degrees, away from the outline, and by how much."""
        rings = _rings(sector)
        places = np.concatenate([NO_SEGMENTS, *rings])[:, 0]
        rightwards = np.concatenate([[], *(turn(np.roll(each, 1), each) for each in map(bearings, rings))])
        reflex = ~shapely.intersects_xy(self._band, places) & (rightwards > SAME_DEG)
        return places[reflex], rightwards[reflex]

    def reflex_deg(self, sector: Sector) -> float:
        return float(self.reflex_corners(sector)[1].sum())


def _rings(sector: Sector) -> list[Floats]:
    """The sides of each of a sector's rings, with the inside on their left."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(sector.polygon)))
    return [segments_of(ring.coords) for ring in rings]


def balance(amounts: Floats) -> float:
    """The least of some amounts, as a share of their mean."""
    return float(amounts.min() / amounts.mean()) if amounts.mean() > 0 else 1.0


def tiling_violations(scene: Scene, sectors: Sequence[Sector]) -> Iterator[Violation]:
    if isinstance(count := scene.case.sectors.count, int) and len(sectors) != count:
        yield Violation("count", f"there are {len(sectors)} sectors, not {count}", None, len(sectors), count)
    for sector in sectors:
        parts = shapely.get_parts(sector.polygon)
        if sector.polygon.geom_type != "Polygon" or not sector.polygon.is_valid:
            at = spot(shapely.get_coordinates(parts[shapely.area(parts).argmin()]))
            yield Violation("polygon", f"{sector.name} is not one valid polygon", at, len(parts), 1)
    blocks = blocks_of(*sectors)
    if not all(block.polygon.is_valid for block in blocks):
        return
    layers = (
        [replace(each, message=each.message + where) for each in _of_layer(scene, present)]
        for where, present in layers_of(blocks)
    )
    yield from max(layers, key=lambda found: sum(each.value or 0 for each in found), default=[])


def has_level(block: Sector, feet: float) -> bool:
    return (block.floor_ft or 0) <= feet and (block.ceiling_ft is None or feet < block.ceiling_ft)


def layers_of(blocks: Sequence[Sector]) -> Iterator[tuple[str, list[Sector]]]:
    """Between each two levels: words that say which, if there are several layers, and the blocks there."""
    spans = [(each.floor_ft or 0, np.inf if each.ceiling_ft is None else each.ceiling_ft) for each in blocks]
    for low, high in pairwise(levels := sorted({level for span in spans for level in span})):
        present = [block for block in blocks if has_level(block, low)]
        yield f" from {low:,.0f} to {high:,.0f} ft" * (len(levels) > 2), present


def _of_layer(scene: Scene, sectors: Sequence[Sector]) -> Iterator[Violation]:
    """Gaps and overlaps. Of several layers, only the worst is reported."""
    polygons = np.array([sector.polygon for sector in sectors], dtype=object)
    whole, slack = shapely.union_all(polygons), _slack_nm2(scene)
    if (bare := scene.sectored.difference(whole)).area > slack:
        message = f"{bare.area:.2f} square NM of the airspace are in no sector"
        yield Violation("tiling", message, _amid(bare), bare.area, 0)
    yield from overhang_violations(scene, whole)
    yield from overlap_violations(scene, sectors, whole)


def overlap_violations(
    scene: Scene, sectors: Sequence[Sector], whole: shapely.Geometry
) -> Iterator[Violation]:
    """`whole` is the sectors' union."""
    polygons, slack = np.array([sector.polygon for sector in sectors], dtype=object), _slack_nm2(scene)
    if float(shapely.area(polygons).sum()) - whole.area > slack:
        pairs = [
            pair for pair in shapely.STRtree(polygons).query(polygons, "intersects").T if pair[0] < pair[1]
        ]
        for one, other in pairs:
            twice = polygons[one].intersection(polygons[other])
            if twice.area > slack / len(pairs) and sectors[one].name != sectors[other].name:
                message = (
                    f"{sectors[one].name} and {sectors[other].name} overlap by {twice.area:.2f} square NM"
                )
                yield Violation("tiling", message, _amid(twice), twice.area, 0)


def overhang_violations(scene: Scene, whole: shapely.Geometry) -> Iterator[Violation]:
    if (over := whole.difference(scene.sectored)).area > _slack_nm2(scene):
        message = f"{over.area:.2f} square NM of the sectors are outside the airspace"
        yield Violation("tiling", message, _amid(over), over.area, 0)


def _slack_nm2(scene: Scene) -> float:
    """A given design has more, as a GIS draws long edges straight in degrees and not in the plane."""
    return max(SAME_NM * scene.sectored.length, 2e-4 * scene.sectored.area if scene.given else 0)


def _amid(region: shapely.Geometry) -> tuple[float, float]:
    return spot(polygons_in(region)[0].point_on_surface().coords)


def reflex_violations(limit: float, sectors: Sequence[Sector], totals: list[float]) -> Iterator[Violation]:
    for sector, total in zip(sectors, totals, strict=True):
        if total > limit + 10 * SAME_DEG:
            message = f"the reflex angles of {sector.name} add up to {total:.0f} degrees"
            yield Violation("reflex", message, spot(sector.polygon.point_on_surface().coords), total, limit)


def balance_violations(scene: Scene, sectors: Sequence[Sector], loads: Floats) -> Iterator[Violation]:
    rules = scene.case.sectors
    areas = shapely.area([sector.polygon for sector in sectors])
    for what, amounts, limit in (
        ("taskload", loads, rules.taskload_balance),
        ("area", areas, rules.area_balance),
    ):
        if (share := balance(amounts)) < limit - SAME_SHARE:
            least = sectors[int(amounts.argmin())]
            message = f"{least.name} has {share:.3f} of the mean {what}"
            at = spot(least.polygon.point_on_surface().coords)
            yield Violation(f"{what}_balance", message, at, share, limit)


def matched_limits(scene: Scene, loads: Floats) -> Floats:
    """Each sector's greatest taskload: the busiest gets the highest of the case's limits, and so on."""
    return np.sort(scene.load_limits)[np.argsort(np.argsort(loads, kind="stable"))]


def size_violations(scene: Scene, sectors: Sequence[Sector], loads: Floats) -> Iterator[Violation]:
    """The constant bounds on area and taskload."""
    rules, count = scene.case.sectors, len(sectors)
    areas = shapely.area([sector.polygon for sector in sectors])
    for rule, what, amounts, limits, side in (
        ("min_area", "an area", areas, np.full(count, rules.min_area_nm2), -1),
        ("min_taskload", "a taskload", loads, np.full(count, rules.min_taskload), -1),
        ("max_taskload", "a taskload", loads, matched_limits(scene, loads), 1),
    ):
        for sector, amount, limit in zip(sectors, amounts.tolist(), limits.tolist(), strict=True):
            if side * (amount - limit) > SAME_SHARE * amounts.mean():
                at = spot(sector.polygon.point_on_surface().coords)
                yield Violation(
                    rule, f"{sector.name} has {what} of {amount:.6g}, against {limit:g}", at, amount, limit
                )


def edge_heat_violations(scene: Scene, edges: Floats, weights: Floats) -> Iterator[Violation]:
    rules = scene.case.sectors
    for edge in np.flatnonzero(weights > rules.edge_heat_limit * (1 + SAME_SHARE)):
        weight, at = float(weights[edge]), spot(edges[edge].mean(axis=0))
        yield Violation(
            "edge_heat", f"a boundary has a heat of {weight:.6g}", at, weight, rules.max_edge_heat
        )


def grid_violations(grid: Grid, edges: Floats) -> Iterator[Violation]:
    """Inner edges that leave the grid's lines, and squares cut by both diagonals."""
    slack = TOUCH_NM / grid.pitch_nm
    edge, pieces = cut_at_lines(grid.to_grid(edges), SIDES)
    real = lengths(pieces) > 10 * slack
    edge, pieces = edge[real], pieces[real]
    probes = np.concatenate([pieces, pieces.mean(axis=1, keepdims=True)], axis=1)
    probes = np.concatenate([probes, probes[:, 1:].mean(axis=1, keepdims=True)], axis=1)
    on = off_lines(probes, SIDES + DIAGONALS).max(axis=1) <= slack
    for stray in np.unique(edge[~on.any(axis=1)]):
        yield Violation("grid", "a boundary does not follow grid edges", spot(edges[stray].mean(axis=0)))
    rising, falling = ({spot(c) for c in grid_path(pieces[on[:, i]])[1].mean(axis=1)} for i in (2, 3))
    for centre in sorted(rising & falling):
        at = spot(grid.to_plane(np.array(centre)))
        yield Violation("grid", "boundaries use both diagonals of a square", at)
