"""A sector's inner edges and their corners, told apart from the airspace's own outline."""

from collections.abc import Sequence

import numpy as np
import shapely

from odesta.design import Sector
from odesta.geometry.arrays import Floats
from odesta.geometry.pieces import joined
from odesta.geometry.segments import NO_SEGMENTS, SAME_DEG, TOUCH_NM, as_lines, bearings, segments_of, turn

_RIM_NM = 2


class Outline:
    """The outline of an airspace. That of a user's own sectors counts too, where it is within 2 NM of it."""

    def __init__(self, airspace: shapely.Polygon, given: Sequence[Sector] = ()) -> None:
        self._band = airspace.boundary.buffer(TOUCH_NM, quad_segs=2)
        if given:
            whole = shapely.MultiPolygon(joined([sector.polygon for sector in given]))
            rim = whole.boundary.intersection(airspace.boundary.buffer(_RIM_NM))
            self._band = self._band.union(rim.buffer(TOUCH_NM, quad_segs=2))
        shapely.prepare(self._band)

    def inner_edges(self, sector: Sector) -> Floats:
        sides = np.concatenate([NO_SEGMENTS, *_rings(sector)])
        return sides[~shapely.covers(self._band, as_lines(sides))]

    def inner_corners(self, sector: Sector) -> tuple[Floats, Floats]:
        """Return the places of a sector's corners at the ends of inner edges, and its angles there."""
        places, angles = [np.empty((0, 2))], [np.empty(0)]
        for sides in _rings(sector):
            inner, heading = ~shapely.covers(self._band, as_lines(sides)), bearings(sides)
            counts = inner | np.roll(inner, 1)
            places.append(sides[counts, 0])
            angles.append(180 + turn(np.roll(heading, 1), heading)[counts])
        return np.concatenate(places), np.concatenate(angles)

    def reflex_corners(self, sector: Sector) -> tuple[Floats, Floats]:
        """Return where a sector's angles exceed 180 degrees, away from the outline, and by how much."""
        rings = _rings(sector)
        places = np.concatenate([NO_SEGMENTS, *rings])[:, 0]
        rightwards = np.concatenate([[], *(turn(np.roll(each, 1), each) for each in map(bearings, rings))])
        reflex = ~shapely.intersects_xy(self._band, places) & (rightwards > SAME_DEG)
        return places[reflex], rightwards[reflex]

    def reflex_deg(self, sector: Sector) -> float:
        return float(self.reflex_corners(sector)[1].sum())


def _rings(sector: Sector) -> list[Floats]:
    """Return the sides of each of a sector's rings, with the inside on their left."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(sector.polygon)))
    return [segments_of(ring.coords) for ring in rings]
