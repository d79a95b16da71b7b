"""Turning the polygons that tile an airspace into corners and edges, and back."""

from collections.abc import Sequence

import numpy as np
import shapely

from odesta.geometry.arrays import Ints
from odesta.geometry.planar_graph import inner_graph
from odesta.geometry.segments import SAME_NM, covered
from odesta.off_grid.drafts import IN_LINE, Draft, as_pairs, is_near
from odesta.off_grid.edges import SNAP_NM
from odesta.off_grid.records import CORNER, EDGE, LOW, NONE, UPPER, Record, Rim, records


class Tiler:
    """Converts between polygons and graphs for one airspace."""

    def __init__(self, sectored: shapely.Polygon, rim: Rim, neck_nm: float, kept: Record) -> None:
        self._kept = kept
        """The places of the corners that stay even where a boundary goes straight on."""
        self._parting_nm = 2 * neck_nm or SAME_NM / 10
        self._sectored, self._sides, self._rings = sectored, rim.sides, rim.rings
        self._ends = self._sides["start"] + self._sides["way"] * self._sides["length"]
        self._side_tree = shapely.STRtree(
            shapely.linestrings(as_pairs(np.column_stack([self._sides["start"], self._ends])))
        )
        self._band = sectored.boundary.buffer(SAME_NM, quad_segs=1)
        shapely.prepare(self._band)

    def graph_of(
        self, uppers: Sequence[shapely.Polygon], lows: Sequence[shapely.Polygon] = ()
    ) -> tuple[Record, Record]:
        """Return the corners and the edges of some sectors, and of any low ones under them."""
        (corners, edges), (low_corners, low_edges) = self._layer_of(uppers), self._layer_of(lows)
        low_corners["layer"], low_edges["layer"] = LOW, LOW
        low_edges["corners"] += len(corners)
        return np.concatenate([corners, low_corners], dtype=CORNER), np.concatenate(
            [edges, low_edges], dtype=EDGE
        )

    def _layer_of(self, polygons: Sequence[shapely.Polygon]) -> tuple[Record, Record]:
        """Return the corners and the edges. Edges that end at one place on the rim are parted a little."""
        places, pairs = inner_graph(polygons, self._band)
        if not len(pairs):
            return records(CORNER, 0), records(EDGE, 0)
        on_rim = shapely.intersects_xy(self._band, places.real, places.imag)
        pairs = _without_idle_corners(places, pairs, on_rim | is_near(places, self._kept))
        ends = on_rim[pairs]
        corners = records(CORNER, ends.sum(), at=places[pairs[ends]])
        shared = np.bincount(pairs.ravel())[pairs[ends]] > 1
        inwards = places[pairs[:, ::-1][ends]] - corners["at"]
        self._place(
            corners, corners["at"] + np.where(shared, self._parting_nm, 1e-7) * inwards / np.abs(inwards)
        )
        inner, pairs[~ends] = np.unique(pairs[~ends], return_inverse=True)
        pairs[ends] = len(inner) + np.arange(len(corners))
        inner_corners = records(CORNER, len(inner), at=places[inner], rim_side=NONE)
        return np.concatenate([inner_corners, corners], dtype=CORNER), records(
            EDGE, len(pairs), corners=pairs
        )

    def _place(self, corners: Record, near: Record) -> None:
        """Put each of some corners on the point of the rim that is nearest to a place."""
        number = self._side_tree.query_nearest(shapely.points(as_pairs(near)), all_matches=False)[1]
        sides = self._sides[number]
        along = np.clip(((near - sides["start"]) * sides["way"].conj()).real, 0, sides["length"])
        corners["rim_side"], corners["along"] = number, sides["along"] + along
        corners["at"] = sides["start"] + sides["way"] * along

    def lows_of(self, draft: Draft) -> list[shapely.Polygon]:
        """Return a draft's low sectors, which are all the faces of that layer but the largest."""
        faces = self.polygons_of(draft, LOW)
        return sorted(faces, key=lambda face: shapely.Polygon(face.exterior).area)[:-1]

    def polygons_of(self, draft: Draft, layer: int = UPPER) -> list[shapely.Polygon]:
        """Return the faces of one layer. The rim has the same corners in both, so that they fit exactly."""
        places, rim_sides = draft.corners["at"].copy(), draft.corners["rim_side"]
        ends, starts = np.flatnonzero(rim_sides != NONE), self._sides["start"]
        for end in ends:
            if (gaps := np.abs(starts - places[end])).min() < SNAP_NM:
                places[end] = starts[gaps.argmin()]
        lines = [
            *shapely.linestrings(as_pairs(places[draft.edges["corners"][draft.edges["layer"] == layer]]))
        ]
        points, along = np.r_[starts, places[ends]], np.r_[self._sides["along"], draft.corners["along"][ends]]
        rings = np.r_[self._sides["ring"], self._sides["ring"][rim_sides[ends]]]
        for ring in range(len(self._rings)):
            own = points[rings == ring][np.argsort(along[rings == ring], kind="stable")]
            sides = np.column_stack([own, np.roll(own, -1)])
            lines += [*shapely.linestrings(as_pairs(sides[sides[:, 0] != sides[:, 1]]))]
        faces = shapely.get_parts(shapely.polygonize(lines))
        return list(faces[covered(self._sectored, shapely.get_coordinates(shapely.point_on_surface(faces)))])


def _without_idle_corners(places: Record, pairs: Ints, stays: Record) -> Ints:
    """Return the edges with those that go straight on from each other joined, unless their corner stays."""
    neighbours: list[list[int]] = [[] for _ in places]
    for one, other in pairs.tolist():
        neighbours[one].append(other)
        neighbours[other].append(one)
    at = places.tolist()
    for corner, around in enumerate(neighbours):
        if len(around) == 2 and not stays[corner]:
            one, other = around
            turn = (at[other] - at[corner]) * (at[corner] - at[one]).conjugate()
            if abs(turn.imag) < IN_LINE * turn.real:
                neighbours[one][neighbours[one].index(corner)] = other
                neighbours[other][neighbours[other].index(corner)] = one
                around.clear()
    joined = [(one, other) for one, around in enumerate(neighbours) for other in around if one < other]
    return np.array(joined, np.int64).reshape(-1, 2)
