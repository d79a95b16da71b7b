"""Seeded, made-up traffic for the tests, and workloads by counting."""

import numpy as np
import pandas as pd
import shapely

from cases import box
from odesta import Design, Sector

HALVES = Design(
    sectors=(Sector("West", shapely.box(0, 0, 50, 80)), Sector("East", shapely.box(50, 0, 100, 80)))
)


def tracks(seed, flights=40, points=3):
    """Return flights that wander over a box of 100 x 80 NM within two hours, on two sets of levels."""
    rng = np.random.default_rng([seed, 8])
    places = rng.uniform(-10, (110, 90), (flights, points, 2))
    flown = np.linalg.norm(np.diff(places, axis=1, prepend=places[:, :1]), axis=2).cumsum(axis=1)
    seconds = rng.uniform(0, 5000, (flights, 1)) + flown * rng.uniform(7, 10, (flights, 1))
    feet = np.where(np.arange(flights) % 2, 22_000, 34_000)[:, None] + rng.uniform(
        -3000, 3000, (flights, points)
    )
    x, y = places.reshape(-1, 2).T
    names = np.repeat([f"F{n:03}" for n in range(flights)], points)
    return pd.DataFrame(
        {"flight_id": names, "timestamp": seconds.ravel(), "x": x, "y": y, "altitude": feet.ravel()}
    )


def traffic_case(rows, method="cuts", count=4):
    return {
        "method": method,
        "coordinates": "xy",
        "airspace": {"boundary": box(100, 80)},
        "traffic": {"tracks": rows},
        "sectors": {"count": count},
    }


def counted(rows, sector, step=0.25):
    """Return (average count, peak count, hand-offs), by looking at every flight every `step` seconds."""
    times = np.arange(np.floor(rows["timestamp"].min()), rows["timestamp"].max(), step)
    counts, handoffs = np.zeros(len(times), int), 0
    for _, flight in rows.groupby("flight_id"):
        airborne = (times >= flight["timestamp"].min()) & (times < flight["timestamp"].max())
        x, y, feet = (
            np.interp(times[airborne], flight["timestamp"], flight[key]) for key in ("x", "y", "altitude")
        )
        inside = np.zeros(len(x), bool)
        for block in sector.blocks or [sector]:
            inside |= (
                shapely.contains_xy(block.polygon, x, y)
                & (feet >= (block.floor_ft or -1e9))
                & (feet < (block.ceiling_ft or 1e9))
            )
        counts[airborne] += inside
        handoffs += np.count_nonzero(np.diff(inside))
    return counts.mean(), counts.max(), handoffs
