"""What a change of design costs: the area and the aircraft that pass to a sector of another name."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import shapely
from scipy.optimize import linear_sum_assignment

from odesta.case.problem import Problem
from odesta.design import Sector, blocks_of
from odesta.geometry.arrays import Floats
from odesta.geometry.track_segments import Z
from odesta.rules.workload import visits_to

_INSTANT_S = 0.01


def _numbered_blocks(sectors: Sequence[Sector]) -> tuple[list[int], list[Sector]]:
    """Return the number of the sector that each block belongs to, and the blocks."""
    return [n for n, sector in enumerate(sectors) for _ in blocks_of(sector)], list(blocks_of(*sectors))


class Handover:
    """The cost of changing sectors. With layers, an area counts by its share of the traffic's height."""

    def __init__(self, problem: Problem) -> None:
        self._segments = problem.traffic.segments
        feet = self._segments.ends[:, :, Z]
        low = max(feet.min(), 0)
        self._heights = low - 1, max(feet.max(), low) + 1

    def _shared(self, old: Sequence[Sector], new: Sequence[Sector]) -> Floats:
        """Return the area that each old sector has in common with each new one."""
        one, ones = _numbered_blocks(old)
        other, others = _numbered_blocks(new)
        shared, polygons = np.zeros((len(old), len(new))), [block.polygon for block in others]
        for i, j in shapely.STRtree(polygons).query([block.polygon for block in ones], "intersects").T:
            pair, (low, high) = (ones[i], others[j]), self._heights
            floor = max(low, *(block.floor_ft or low for block in pair))
            ceiling = min(high, *(high if block.ceiling_ft is None else block.ceiling_ft for block in pair))
            if ceiling > floor:
                area = ones[i].polygon.intersection(polygons[j]).area
                shared[one[i], other[j]] += area * (ceiling - floor) / (high - low)
        return shared

    def named(self, old: Sequence[Sector], new: Sequence[Sector], taken: Iterable[str] = ()) -> list[Sector]:
        """Return the new sectors, named after the old ones so that the least area is handed over."""
        rows, columns = linear_sum_assignment(self._shared(old, new), maximize=True)
        names = {column: old[row].name for row, column in zip(rows, columns, strict=True)}
        used = {*taken, *(sector.name for sector in old)}
        fresh = (name for number in itertools.count(1) if (name := f"S{number}") not in used)
        return [replace(sector, name=names.get(n) or next(fresh)) for n, sector in enumerate(new)]

    def area_nm2(self, old: Sequence[Sector], new: Sequence[Sector]) -> float:
        same = np.array([[one.name == other.name for other in new] for one in old])
        return float(self._shared(old, new)[~same].sum())

    def costs(self, old: Sequence[Sector], new: Sequence[Sector], time_s: float) -> dict[str, float]:
        """Return the area and the number of aircraft that a change at some time hands over."""
        segments = self._segments.during(time_s, time_s + _INSTANT_S)
        before = {flight: each.name for each in old for flight in visits_to(segments, each).flight.tolist()}
        after = {flight: each.name for each in new for flight in visits_to(segments, each).flight.tolist()}
        aircraft = sum(after.get(flight, name) != name for flight, name in before.items())
        return {"handed_nm2": round(self.area_nm2(old, new), 1), "handed_aircraft": aircraft}
