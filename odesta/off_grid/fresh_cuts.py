"""Random first sectors, made by cutting an airspace in two again and again with a line, a wedge or a ring."""

import numpy as np
import shapely

from odesta.geometry.segments import lengths, unshared
from odesta.off_grid.drafts import as_complex, as_pairs
from odesta.off_grid.records import Record
from odesta.rules.taskload import Heat

_SAMPLES, _TRIES = 1000, 4
_RING_CORNERS = 6


class Cutter:
    """Cuts polygons so that the pieces have about equal shares of some heat."""

    def __init__(self, sectored: shapely.Polygon, heat: Heat | None, rng: np.random.Generator) -> None:
        """Draw points that each stand for as much heat. A few stand for area, or all if `heat` is None."""
        west, south, east, north = sectored.bounds
        self._far_nm = 4 * float(np.hypot(east - west, north - south))
        anywhere = rng.uniform((west, south), (east, north), (_SAMPLES, 2))
        self._samples = as_complex(anywhere)
        if heat and (values := np.r_[heat.values, heat.rates * lengths(heat.lines)]).sum() > 0:
            ends = as_complex(np.vstack([np.stack([heat.points] * 2, axis=1), heat.lines]))
            drawn = ends[rng.choice(len(values), _SAMPLES, p=values / values.sum())]
            on_heat = drawn[:, 0] + rng.random(_SAMPLES) * (drawn[:, 1] - drawn[:, 0])
            self._samples = np.r_[on_heat, self._samples[: _SAMPLES // 10]]

    def pieces(self, polygon: shapely.Polygon, count: int, rng: np.random.Generator) -> list[shapely.Polygon]:
        """Return so many polygons that tile one. If a cut fails again and again, there are fewer."""
        if count == 1:
            return [polygon]
        inside = self._samples[
            shapely.intersects_xy(unshared(polygon), self._samples.real, self._samples.imag)
        ]
        for _ in range(_TRIES if len(inside) > 2 else 0):
            first = int(rng.integers(1, count))
            knife = self._knife(inside, min(first / count * rng.uniform(0.9, 1.1), 0.98), rng)
            if halves := _halves(polygon, shapely.polygons(as_pairs(knife))):
                return self.pieces(halves[0], first, rng) + self.pieces(halves[1], count - first, rng)
        return [polygon]

    def _knife(self, samples: Record, share: float, rng: np.random.Generator) -> Record:
        """Return the corners of a polygon that holds a share of some samples."""
        kind, way, rank = rng.random(), np.exp(2j * np.pi * rng.random()), int(share * len(samples))
        if kind < 0.45:
            middle = samples.mean()
            offset = np.sort(((samples - middle) / way).real)[rank] + rng.normal(0, 1e-4 * self._far_nm)
            return middle + way * (offset + self._far_nm * np.array([1j, -1 + 1j, -1 - 1j, -1j]))
        centre = rng.choice(samples, 3).mean() + 1e-4 * self._far_nm * way
        if kind < 0.85:
            angle = np.sort(np.angle((samples - centre) / way) % (2 * np.pi))[rank]
            return centre + way * self._far_nm * np.r_[0, np.exp(1j * np.linspace(0, max(angle, 0.1), 7))]
        radius = np.sort(np.abs(samples - centre))[rank]
        return centre + 1.1 * radius * way * np.exp(2j * np.pi * np.arange(_RING_CORNERS) / _RING_CORNERS)


def ring_round(
    sectored: shapely.Polygon, finals: Record, clear_nm: float, reach_nm: float, rng: np.random.Generator
) -> shapely.Polygon | None:
    """Return a random part of an airspace that holds some finals, and ends about within their reach."""
    count, (start, threshold) = int(rng.integers(3, _RING_CORNERS + 1)), finals.mean(axis=0)
    ways = np.exp(2j * np.pi * (rng.random() + (np.arange(count) + rng.uniform(0, 0.4, count)) / count))
    centre = threshold + (start - threshold) * rng.random()
    corners = centre + ways * reach_nm * rng.uniform(0.5, 1) * rng.uniform(0.7, 1, count)
    core = shapely.MultiLineString(list(as_pairs(finals))).buffer(1.1 * clear_nm + 0.1, cap_style="square")
    ring = shapely.multipoints(np.vstack([as_pairs(corners), shapely.get_coordinates(core)])).convex_hull
    halves = _halves(sectored, ring)
    return halves[0] if halves else None


def room_of(sectored: shapely.Polygon, finals: Record, others: Record) -> shapely.Polygon | None:
    """Return the part of an airspace that is clearly nearer to some finals than to each of the others."""
    own = shapely.MultiLineString(list(as_pairs(finals))).convex_hull
    for other in others:
        near, far = as_complex(
            np.array(shapely.shortest_line(own, shapely.LineString(as_pairs(other))).coords)
        )
        way = (far - near) / (abs(far - near) or 1)
        beyond = near + 0.4 * (far - near) + way * sectored.length * np.array([1j, 1 + 1j, 1 - 1j, -1j])
        sectored = sectored.difference(shapely.Polygon(as_pairs(beyond)))
    return _largest(sectored)


def _halves(
    polygon: shapely.Polygon, knife: shapely.Polygon
) -> tuple[shapely.Polygon, shapely.Polygon] | None:
    """Return the two polygons into which a knife cuts one. Scraps of either go to the other."""
    if not (first := _largest(polygon.intersection(knife))):
        return None
    parts = shapely.get_parts(polygon.difference(knife))
    if first.area + shapely.area(parts).sum() < polygon.area * (1 - 1e-9) or len(parts) > 1:
        second = _largest(polygon.difference(first))
        first = second and _largest(polygon.difference(second))
    else:
        second = _largest(parts[0]) if len(parts) else None
    return (first, second) if first and second else None


def _largest(shape: shapely.Geometry) -> shapely.Polygon | None:
    parts = shapely.get_parts(shape)
    areas = shapely.area(parts)
    return parts[areas.argmax()] if areas.any() else None


def with_some_joined(
    polygons: list[shapely.Polygon], rng: np.random.Generator
) -> tuple[list[shapely.Polygon], shapely.Polygon]:
    """Join two to four neighbours among some polygons, but not all. Return the others, and the joined one."""
    others = [polygons[number] for number in rng.permutation(len(polygons))]
    joined = others.pop()
    for _ in range(min(int(rng.integers(1, 4)), len(others) - 1)):
        for number, other in enumerate(others):
            if isinstance(both := joined.union(other), shapely.Polygon):
                joined = both
                del others[number]
                break
    return others, joined
