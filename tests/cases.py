"""Small cases for the tests, as the mappings that `load_case` takes."""

import json

import numpy as np
from shapely import LineString, Polygon

from odesta import Design, Route, Sector, load_case
from odesta.case.problem import Problem
from odesta.geometry.projection import Projection
from odesta.routes.grid.network import Network
from odesta.rules.assessment import Assessment


def box(width, height, west=0, south=0):
    return [[west, south], [west + width, south], [west + width, south + height], [west, south + height]]


def toml_of(data):
    def value(item):
        if isinstance(item, dict):
            return "{" + ", ".join(f"{key} = {value(each)}" for key, each in item.items()) + "}"
        return f"[{', '.join(map(value, item))}]" if isinstance(item, list) else json.dumps(item)

    return "".join(f"{key} = {value(item)}\n" for key, item in data.items())


def two_entries():
    """
    40  W . . . E      W and E fly diagonally to the merge at (20, 20),
    30  . \\ . / .      and then south to the threshold T at (20, 10).
    20  . . M . .
    10  . . T . .
     0  . . . . .
    """
    return {
        "coordinates": "xy",
        "airspace": {"boundary": box(40, 40)},
        "runway": {"name": "18", "threshold": [20, 10], "heading_deg": 180, "final_nm": 10},
        "entries": [{"name": "W", "at": [0, 40], "demand": 3}, {"name": "E", "at": [40, 40], "demand": 1}],
        "routes": {"grid_nm": 10},
        "sectors": {"count": 2, "taskload_balance": 0},
    }


WEST = [(0, 40), (20, 20), (20, 10)]
EAST = [(40, 40), (20, 20), (20, 10)]


def assess(data, routes=None, sectors=(), settings=None, **grids):
    """Score a design that is typed in as lists of points."""
    design = Design(
        tuple(Route(name, LineString(points)) for name, points in (routes or {}).items()),
        tuple(Sector(f"S{n}", s if isinstance(s, Polygon) else Polygon(s)) for n, s in enumerate(sectors, 1)),
        **grids,
    )
    return Assessment(Problem(load_case(data, settings)), design)


def floors_file(folder, *floors):
    """Write a map of floors, each a list of corners and its feet, and return its name."""
    features = [
        {"type": "Feature", "properties": {"floor_ft": feet}, "geometry": Polygon(corners).__geo_interface__}
        for corners, feet in floors
    ]
    (path := folder / "floors.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    return str(path)


def problem_of(data, settings=None):
    return Problem(load_case(data, settings))


def network_of(problem):
    return Network(problem, problem.sole_arrivals)


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def tiny_routes(seed, entries=3, pitch=10):
    """A 5 x 5 route grid with random entries and rules. Some entries are off the grid."""
    rng = np.random.default_rng(seed)
    rim = [(x, y) for x in range(5) for y in range(2, 5) if x in (0, 4) or y == 4]
    places = np.array(rim, float)[rng.choice(len(rim), entries, replace=False)]
    if rng.random() < 0.4:
        places[0] += np.sign(2 - places[0]) * rng.uniform(0.1, 0.4, 2)
    data = {
        "method": "routes",
        "coordinates": "xy",
        "airspace": {"boundary": box(4 * pitch, 4 * pitch)},
        "runway": {"name": "18", "threshold": [2 * pitch, 0], "heading_deg": 180, "final_nm": pitch},
        "entries": [
            {"name": f"E{n}", "at": (at * pitch).tolist(), "demand": int(rng.integers(1, 9))}
            for n, at in enumerate(places)
        ],
        "routes": {
            "grid_nm": pitch,
            "min_merge_deg": pick(rng, 20, 20, 60),
            "flown_weight": pick(rng, 0, 0.5, 0.9, 1),
        },
    }
    if rng.random() < 0.3:
        area = np.array(box(0.3, 0.3, pick(rng, 1.35, 2.35), pick(rng, 1.35, 2.35, 2.85))) * pitch
        data["airspace"]["restricted"] = [{"name": "R", "boundary": area.tolist()}]
    if rng.random() < 0.4:
        points = np.array([(2.2, 0), (pick(rng, 0.6, 3.3), 1.6), (pick(rng, 0.4, 3.7), 4)]) * pitch
        data["sids"] = [{"name": "D", "points": points.tolist(), "demand": 2}]
        data["routes"]["sid_clear_nm"] = pick(rng, 0, 2, 2.8) * pitch
    return data


def tiny_joint(seed):
    """Two entries on a 5 x 5 route grid, under a sector grid of 3 x 3 points."""
    rng = np.random.default_rng([seed, 1])
    return tiny_routes(seed, entries=2, pitch=5) | {
        "method": "joint",
        "taskload": {"routes": ("traffic", "degree", "levels")[seed % 3]},
        "sectors": {
            "count": 2,
            "taskload_balance": pick(rng, 0.4, 0.6, 0.8),
            "area_balance": pick(rng, 0, 0.5),
            "length_weight": pick(rng, 1, 1, 0.5),
        },
        "interaction": {
            "min_crossing_deg": pick(rng, 0, 40, 40),
            "clearance_nm": pick(rng, 0, 0, 2),
            "allow_reentry": pick(rng, True, False),
        },
        "joint": {"sector_weight": pick(rng, 0.2, 0.8), "max_detour": pick(rng, 0.1, 0.25)},
    }


def tiny_sectors(seed, folder, count=2):
    """3 x 2 squares with real-valued heat, and for odd seeds an outline that is not convex."""
    rng = np.random.default_rng([seed, 2])
    points = np.vstack([rng.uniform(0, (30, 20), (6, 2)), rng.integers(0, (4, 3), (5, 2)) * 10])
    table = folder / f"heat-{seed}.csv"
    table.write_text("x,y,value\n" + "".join(f"{x},{y},{rng.uniform(1, 9)}\n" for x, y in points))
    notched = [[0, 0], [30, 0], [30, 7], [20, 10], [17, 20], [0, 20]]
    return {
        "method": "sectors",
        "coordinates": "xy",
        "airspace": {"boundary": notched if seed % 2 else box(30, 20)},
        "taskload": {"heat": str(table)},
        "sectors": {
            "count": count,
            "taskload_balance": pick(rng, 0.5, 0.8, 0.9, 0.97),
            "area_balance": pick(rng, 0, 0.6),
            "length_weight": pick(rng, 1, 1, 0.3),
            "edge_heat": pick(rng, "ends", "neighbours"),
            **pick(rng, {}, {}, {"shape": "convex"}, {"max_reflex_deg": 45}),
        },
    }


def airport(seed, entries=4):
    """A made-up airport somewhere on Earth, with a ragged outline and two SIDs."""
    rng = np.random.default_rng([seed, 3])
    projection = Projection((rng.uniform(-70, 70), pick(rng, 179.9, -179.9, rng.uniform(-180, 180))))

    def pairs(bearings_deg, distances):
        angle = np.radians(bearings_deg)
        points = np.column_stack([np.sin(angle), np.cos(angle)]) * np.reshape(distances, (-1, 1))
        lon, lat = projection.to_written(points).T
        return np.column_stack([lat, (lon + 180) % 360 - 180]).tolist()

    corners = pairs((np.arange(12) + rng.uniform(0, 0.6, 12)) * 30, rng.uniform(30, 46, 12))
    heading = rng.uniform(0, 360)
    return {
        "airspace": {"boundary": corners},
        "runway": {"name": "1", "threshold": pairs([0], [0])[0], "heading_deg": heading, "final_nm": 6},
        "entries": [
            {"name": f"E{n}", "at": corners[corner], "demand": rng.uniform(1, 9)}
            for n, corner in enumerate(rng.choice(12, entries, replace=False))
        ],
        "sids": [
            {"name": f"D{turn}", "points": pairs([heading, heading, heading + turn], [1, 5, 50]), "demand": 3}
            for turn in (-70, 60)
        ],
        "routes": {"sid_clear_nm": 8},
        "sectors": {"count": 3, "taskload_balance": 0.7, "placements": 3},
    }
