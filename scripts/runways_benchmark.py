"""The benchmark's groups `runways` and `configurations`."""

import cmath
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from measuring import against, header, measure, row
from release_benchmark import OFF_THE_GRID

_MEMORY_MB, _GROWTH_LIMIT_S = 2048, 10


def made_up_area(count: int) -> dict[str, Any]:
    """Return a round airspace with so many runways on a ring. Each has three entries, which may use two."""

    def at(radius_nm: float, share: float) -> list[float]:
        place = cmath.rect(radius_nm, math.tau * share)
        return [round(place.real, 2), round(place.imag, 2)]

    names = [f"R{number + 1}" for number in range(count)]
    return {
        "coordinates": "xy",
        "airspace": {"boundary": [at(60, number / 12) for number in range(12)]},
        "runways": [
            {
                "name": name,
                "threshold": at(20, n / count),
                "heading_deg": 230,
                "final_nm": 6,
                "max_demand": 40,
            }
            for n, name in enumerate(names)
        ],
        "entries": [
            {
                "name": f"E{n + 1}",
                "at": at(57, (n + 0.5) / count / 3),
                "demand": 8 + n % 5,
                "runways": list(dict.fromkeys([names[n // 3], names[(n // 3 + 1) % count]])),
            }
            for n in range(3 * count)
        ],
        "vertical": {"level_flight": True},
        "sectors": {"count": 3, "area_balance": 0.5},
    }


def runways() -> Iterator[str]:
    found = {
        preset: measure("new-york", OFF_THE_GRID | {"preset": preset}) for preset in ("paper", "operational")
    }
    yield header("New York", "Measured", "Target", "Ratio")
    for preset, each in found.items():
        yield against(f"First legal joint design, `{preset}`", each.first_design_s, 10)
    yield against("Peak memory", max(each.peak_mb for each in found.values()), _MEMORY_MB, "MB")
    yield ""
    yield header(
        "Runways", "Entries", "First routes, s", "Search ends, s", "Gap", "First joint design, s", "Peak MB"
    )
    for count in (1, 2, 4, 8):
        routes = measure(made_up_area(count), {"method": "routes"}, _GROWTH_LIMIT_S)
        joint = measure(made_up_area(count), OFF_THE_GRID, _GROWTH_LIMIT_S)
        gap = None if routes.result.gap is None else f"{routes.result.gap:.1%}"
        peak = round(max(routes.peak_mb, joint.peak_mb))
        yield row(count, 3 * count, routes.first_design_s, routes.seconds, gap, joint.first_design_s, peak)


def configurations() -> Iterator[str]:
    both, south, north = (
        measure("stockholm-both-ways", OFF_THE_GRID | {"preset": "operational", "configuration": name}).result
        for name in (None, "South", "North")
    )
    yield header("Stockholm's sectors for", "Objective", "Flown, NM", "Boundary, NM")
    for name, each in (("19R alone", south), ("01L alone", north), ("Both", both)):
        yield row(name, each.objective, *map(each.metrics.get, ("flown_nm", "boundary_nm")))
    shares = [each.share for each in both.case.configurations]
    figures = np.array(
        [
            [each.objective, each.metrics.get("flown_nm"), each.metrics.get("boundary_nm")]
            for each in (both, south, north)
        ],
        float,
    )
    yield row(
        "Both, over the mean of each alone", *(figures[0] / np.average(figures[1:], 0, shares)).tolist()
    )
