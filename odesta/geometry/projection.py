"""The projection between a case's coordinates and the plane in which all work is done."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Geod

from odesta.geometry.arrays import Floats

METRES_PER_NM = 1852.0
DECIMALS = 7
_EARTH = Geod(ellps="WGS84")


@dataclass(frozen=True)
class Projection:
    """The azimuthal equidistant plane round `centre` (latitude, longitude); the identity without one."""

    centre: tuple[float, float] | None = None

    @classmethod
    def amid(cls, pairs: ArrayLike) -> "Projection":
        """Return the plane centred among some [latitude, longitude] pairs, wherever on Earth they are."""
        lat, lon = np.radians(np.asarray(pairs, float)).T
        x, y, z = np.mean([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1)
        return cls((float(np.degrees(np.arctan2(z, np.hypot(x, y)))), float(np.degrees(np.arctan2(y, x)))))

    def to_plane(self, pairs: ArrayLike) -> Floats:
        """Project pairs in the order that a case gives them."""
        points = np.array(pairs, float).reshape(-1, 2)
        if self.centre is None:
            return points
        lat, lon = self.centre
        count = len(points)
        ends: list[Any] = [np.full(count, lon), np.full(count, lat), points[:, 1], points[:, 0]]
        # An array of one item would be taken for a number, and a list of many is slow.
        lons, lats, to_lons, to_lats = (each if count > 1 else each.tolist() for each in ends)
        azimuth, _, metres = _EARTH.inv(lons, lats, to_lons, to_lats)
        angle = np.radians(azimuth)
        return np.column_stack([np.sin(angle), np.cos(angle)]) * (np.array(metres) / METRES_PER_NM)[:, None]

    def to_written(self, points: Floats) -> Floats:
        """Return points as GeoJSON holds them: longitude first, rounded.

        Longitudes run on past 180 rather than jump, so that a shape across that meridian stays whole.
        """
        if self.centre is None:
            return np.round(points, DECIMALS) + 0.0  # adding zero turns -0.0 into 0.0
        lat, lon = self.centre
        count = len(points)
        azimuth, metres = np.degrees(np.arctan2(*points.T)), np.hypot(*points.T) * METRES_PER_NM
        lons, lats, _ = _EARTH.fwd([lon] * count, [lat] * count, azimuth.tolist(), metres.tolist())
        return np.round(np.column_stack([lon + (np.array(lons) - lon + 180) % 360 - 180, lats]), DECIMALS)

    def from_written(self, pairs: Floats) -> Floats:
        """Project pairs in GeoJSON's order."""
        return self.to_plane(pairs if self.centre is None else pairs[:, ::-1])

    def bearing_deg(self, pair: tuple[float, float], true_deg: float) -> float:
        """Return the bearing in the plane of a true heading at a place that a case gives."""
        if self.centre is None or tuple(pair) == tuple(self.centre):
            return true_deg
        lon, lat, _ = _EARTH.fwd(pair[1], pair[0], true_deg, METRES_PER_NM)
        start, end = self.to_plane([pair, (lat, lon)])
        return float(np.degrees(np.arctan2(*(end - start))) % 360)

    def track_deg(self, leg: Floats) -> float:
        """Return the true track at the start of a leg. Off the centre, the plane's north is not true."""
        if self.centre is None:
            return float(np.degrees(np.arctan2(*(leg[1] - leg[0]))) % 360)
        (lon, lat), (end_lon, end_lat) = self.to_written(leg).tolist()
        return float(_EARTH.inv(lon, lat, end_lon, end_lat)[0] % 360)
