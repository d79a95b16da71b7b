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


class Handover:
    """In a design with layers, an area counts by its share of the height that the traffic takes up."""

    def __init__(self, problem: Problem) -> None:
        self._segments = problem.traffic.segments
        feet = self._segments.ends[:, :, Z]
        low = max(feet.min(), 0)
        self._heights = low - 1, max(feet.max(), low) + 1

    def _shared(self, old: Sequence[Sector], new: Sequence[Sector]) -> Floats:
        """The area that each old sector has in common with each new one."""
        (one, ones), (other, others) = (
            zip(
                *((n, block) for n, sector in enumerate(each) for block in blocks_of(sector)),
                strict=True,
            )
            for each in (old, new)
        )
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
        """The new sectors, with the old ones' names so dealt that least area is handed over."""
        rows, columns = linear_sum_assignment(self._shared(old, new), maximize=True)
        names = {column: old[row].name for row, column in zip(rows, columns, strict=True)}
        used = {*taken, *(sector.name for sector in old)}
        fresh = (name for number in itertools.count(1) if (name := f"S{number}") not in used)
        return [replace(sector, name=names.get(n) or next(fresh)) for n, sector in enumerate(new)]

    def area_nm2(self, old: Sequence[Sector], new: Sequence[Sector]) -> float:
        same = np.array([[one.name == other.name for other in new] for one in old])
        return float(self._shared(old, new)[~same].sum())

    def costs(self, old: Sequence[Sector], new: Sequence[Sector], time_s: float) -> dict[str, float]:
        segments = self._segments.during(time_s, time_s + _INSTANT_S)
        before, after = (
            {flight: sector.name for sector in each for flight in visits_to(segments, sector).flight.tolist()}
            for each in (old, new)
        )
        aircraft = sum(after.get(flight, name) != name for flight, name in before.items())
        return {"handed_nm2": round(self.area_nm2(old, new), 1), "handed_aircraft": aircraft}
