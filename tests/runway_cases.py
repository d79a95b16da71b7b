"""Small cases with several runways, as the mappings that `load_case` takes."""

import numpy as np

from cases import box, pick


def runway(name, threshold, heading_deg=180, final_nm=10, **more):
    return {"name": name, "threshold": threshold, "heading_deg": heading_deg, "final_nm": final_nm, **more}


def two_airports():
    """
    40  W . . . E      Both runways land southwards, 20 NM apart.
    20  . | . | .
    10  . A . B .
    """
    return {
        "method": "routes",
        "coordinates": "xy",
        "airspace": {"boundary": box(40, 40)},
        "runways": [runway("A", [10, 10]), runway("B", [30, 10])],
        "entries": [{"name": "W", "at": [0, 40], "demand": 3}, {"name": "E", "at": [40, 40], "demand": 1}],
        "routes": {"grid_nm": 10, "max_turn_deg": 90},
        "sectors": {"count": 2, "taskload_balance": 0},
    }


SWAPPED = {"entries.W.runways": "B", "entries.E.runways": "A"}
"""The settings under which the routes of `two_airports` have to cross."""


def tiny_runways(seed, entries=3):
    """A 5 x 4 route grid with two runways, and random entries, limits on demand and rules."""
    rng = np.random.default_rng([seed, 18])
    rim = [(0, 20), (0, 30), (10, 30), (20, 30), (30, 30), (40, 30), (40, 20)]
    data = two_airports() | {"airspace": {"boundary": box(40, 30)}}
    data["runways"] = [
        runway("A", [10, 0]),
        runway("B", [pick(rng, 20, 30), 0], elevation_ft=pick(rng, 0, 600)),
    ]
    data["entries"] = [
        {"name": f"E{n}", "at": list(rim[place]), "demand": int(rng.integers(1, 6))}
        for n, place in enumerate(rng.choice(len(rim), entries, replace=False))
    ]
    for entry in data["entries"]:
        entry["runways"] = pick(rng, [], [], "B" if entry["at"][0] < 20 else "A")
    if rng.random() < 0.4 and not any(entry["runways"] == "A" for entry in data["entries"]):
        data["runways"][0]["max_demand"] = pick(rng, 2, 5)
    data["routes"] = {"grid_nm": 10, "apart_nm": pick(rng, 3, 8), "flown_weight": pick(rng, 0.5, 0.9)}
    data["vertical"] = {"level_flight": seed % 2 == 0}
    return data


def made_up_area(seed, runways=3, entries=6):
    """Airports on a ring, of which the first has two parallel runways, with entries all round and a SID."""
    rng = np.random.default_rng([seed, 19])
    heading, turns = float(rng.uniform(0, 360)), np.exp(2j * np.pi * np.arange(runways) / max(runways - 1, 1))
    places = 14 * turns * np.exp(1j * rng.uniform(0, 6))
    if runways > 1:
        places[-1] = places[0] + 0.8 * np.exp(-1j * np.radians(heading))
    fixes = 48 * np.exp(2j * np.pi * (np.arange(entries) + rng.uniform(0, 0.5, entries)) / entries)
    corners = 52 * np.exp(2j * np.pi * np.arange(10) / 10)

    def pair(place):
        return [round(float(place.real), 2), round(float(place.imag), 2)]

    return {
        "coordinates": "xy",
        "airspace": {"boundary": [pair(each) for each in corners], "ceiling_ft": 15_000},
        "runways": [
            runway(f"R{n}", pair(at), heading, 6, elevation_ft=100 * n, max_demand=5 * entries / runways + 6)
            for n, at in enumerate(places)
        ],
        "entries": [{"name": f"E{n}", "at": pair(at), "demand": 4 + n % 3} for n, at in enumerate(fixes)],
        "sids": [
            {"name": "D", "demand": 5, "points": [pair(places[0] + 1), pair(places[0] * 1.2 + 12j), [0, 60]]}
        ],
        "vertical": {"level_flight": True},
        "sectors": {"count": 3, "taskload_balance": 0.7},
    }


def both_ways():
    """One airport that lands either way, with a SID for each."""
    return two_airports() | {
        "method": "joint",
        "airspace": {"boundary": box(40, 60, 0, -10)},
        "runways": [runway("18", [20, 21], final_nm=9), runway("36", [20, 19], 0, 9)],
        "entries": [{"name": "W", "at": [0, 20], "demand": 3}, {"name": "E", "at": [40, 30], "demand": 2}],
        "sids": [
            {"name": "S", "demand": 2, "points": [[20, 19], [20, 5], [35, -12]]},
            {"name": "N", "demand": 2, "points": [[20, 21], [20, 35], [5, 52]]},
        ],
        "configurations": [
            {"name": "South", "runways": "18", "sids": "S", "share": 3},
            {"name": "North", "runways": "36", "sids": "N", "share": 1},
        ],
        "sectors": {"count": 2, "taskload_balance": 0.7},
    }
