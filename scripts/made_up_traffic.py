"""Seeded, made-up traffic between cities of different sizes. By itself, it writes the bundled example's."""

import math
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd


def made_up_traffic(
    flights: int, points: int, size_nm: tuple[float, float], cities: int, seed: int = 0
) -> pd.DataFrame:
    """Flights on slightly bent lines, which climb to a level and descend again. The day has two rushes."""
    rng = np.random.default_rng(seed)
    places, weights = rng.uniform(0.02, 0.98, (cities, 2)) * size_nm, 1 / np.arange(2, cities + 2)
    start = rng.choice(cities, flights, p=weights / weights.sum())
    end = rng.choice(cities, flights, p=weights / weights.sum())
    end = np.where(end == start, (start + rng.integers(1, cities, flights)) % cities, end)
    along, way = np.linspace(0, 1, points), places[end] - places[start]
    length = np.hypot(*way.T)[:, None]
    bend = rng.normal(0, 0.025, (flights, 1)) * np.sin(np.pi * along)
    x, y = (
        places[start, n, None] + way[:, n, None] * along + sign * way[:, 1 - n, None] * bend
        for n, sign in ((0, -1), (1, 1))
    )
    leaves = rng.normal(rng.choice([9, 17], flights), 2.5) % 24 * 3600
    seconds = leaves[:, None] + length * along / rng.normal(450, 25, (flights, 1)) * 3600
    feet = np.minimum(300 * length * np.minimum(along, 1 - along), 1000 * rng.integers(28, 41, (flights, 1)))
    columns = {"timestamp": seconds.round(1), "x": x.round(2), "y": y.round(2), "altitude": feet.round()}
    return pd.DataFrame(
        {"flight_id": np.arange(flights).repeat(points), **{k: v.ravel() for k, v in columns.items()}}
    )


def set5(seed: int = 0, flights: int = 4994) -> pd.DataFrame:
    """By the recipe of Set5 in Sabhnani's section 4.1.3: straight flights between 64 cities, in 300 x 300 NM.

    A tenth of the cities have the weight 10 and 15% the weight 5. A flight that would leave or reach a city
    within a minute of another is drawn again.
    """
    rng = np.random.default_rng(seed)
    places, weights = rng.uniform(0, 300, (64, 2)), np.repeat([10.0, 5.0, 1.0], [6, 10, 48])
    taken, rows = defaultdict[tuple[int, int], list[float]](list), list[tuple[float, ...]]()
    while len(rows) < 2 * flights:
        cities, leaves = rng.choice(64, 2, replace=False, p=weights / weights.sum()), rng.uniform(0, 86_400)
        times = leaves, leaves + 3600 * math.dist(*places[cities]) / rng.uniform(200, 600)
        if all(abs(times[end] - other) >= 60 for end in (0, 1) for other in taken[end, cities[end]]):
            for end in (0, 1):
                taken[end, cities[end]].append(times[end])
                rows.append((len(rows) // 2, times[end], *places[cities[end]]))
    return pd.DataFrame(rows, columns=["flight_id", "timestamp", "x", "y"])


if __name__ == "__main__":
    file = Path(__file__).parents[1] / "cases" / "made-up-tracks.csv.gz"
    made_up_traffic(600, 10, (500, 400), 14).to_csv(
        file, index=False, compression={"method": "gzip", "mtime": 0}
    )
