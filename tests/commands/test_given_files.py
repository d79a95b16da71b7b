"""Designs from other programs: their levels, their edges in degrees, and lines that need snapping."""

import json

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely.ops import split

from cases import box
from odesta import InputError, evaluate, load_case, save, solve
from odesta.geometry.snapping import DRAWN_NM, onto

SQUARE = shapely.box(9, 52, 12, 54)
CASE = {"method": "sectors", "airspace": {"boundary": box(2, 3, 52, 9)}, "sectors": {"taskload_balance": 0}}


def scored(folder, shapes, properties=None, case=CASE, **changes):
    features = [
        {"type": "Feature", "properties": properties or {}, "geometry": shapely.geometry.mapping(shape)}
        for shape in shapes
    ]
    (folder / "d.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return evaluate(load_case(case, {"sectors.count": len(shapes)} | changes), folder / "d.geojson")


@pytest.mark.parametrize(
    "properties",
    [
        {"floor_ft": 4921.26, "ceiling_ft": 9500},
        {"floor_m": 1500, "max_fl": 95},
        {"floor_ft": "1500 m", "ceiling_ft": "FL95"},
        {"Lower Limit": "1500M AMSL", "UpperLimit": "FL 095"},
        {"lower": "1.5 km", "top": "9,500 ft MSL"},
        {"LOWER_VAL": 1500, "LOWER_UOM": "M", "LOWER_CODE": "MSL", "UPPER_VAL": 95, "UPPER_UOM": "FL"},
        {
            "lowerLimit": {"value": 1500, "unit": 0, "referenceDatum": 1},
            "upperLimit": {"value": 95, "unit": 6},
        },
    ],
)
def test_levels_in_geojson(tmp_path, properties):
    result = scored(tmp_path, [SQUARE], properties)
    (sector,) = result.design.sectors
    assert (sector.floor_ft, sector.ceiling_ft) == pytest.approx((4921.26, 9500), abs=0.01)
    assert not any("levels" in note for note in result.notes)


@pytest.mark.parametrize(
    ("floor", "ceiling", "levels", "noted"),
    [
        ("GND", "1500m MSL", (None, 4921.26), False),
        ("FL 55", "UNL", (5500, None), False),
        ("1200 MSL", "4500F AMSL", (1200, 4500), False),
        ("1000ft AGL", "FL65", (1300, 6500), True),
        ("SFC", "300 M GND", (None, 1284.25), True),
    ],
)
def test_levels_in_openair(tmp_path, floor, ceiling, levels, noted):
    """The runway is at 300 ft."""
    corners = "".join(f"DP {y:.0f}:00:00N {x:03.0f}:00:00E\n" for x, y in SQUARE.exterior.coords)
    (tmp_path / "d.txt").write_text(f"AC C\nAN A\nAL {floor}\nAH {ceiling}\n{corners}")
    runway = {"name": "09", "threshold": [53, 10], "heading_deg": 90, "final_nm": 5, "elevation_ft": 300}
    result = evaluate(load_case(CASE, {"sectors.count": 1, "runway": runway}), tmp_path / "d.txt")
    (sector,) = result.design.sectors
    assert (sector.floor_ft, sector.ceiling_ft) == pytest.approx(levels, abs=0.01)
    assert any("above the ground, which is taken as 300 ft" in note for note in result.notes) == noted


@pytest.mark.parametrize(
    ("properties", "words"),
    [
        ({"upper": 95}, "upper = '95', which may be in feet, in metres or a flight level"),
        ({"ceiling": "by NOTAM"}, "ceiling = 'by NOTAM', which is no level"),
        ({"floor": "3 furlongs"}, "a unit that is not understood"),
    ],
)
def test_a_level_in_doubt_is_refused_by_name(tmp_path, properties, words):
    with pytest.raises(InputError, match=words):
        scored(tmp_path, [SQUARE], properties)


def test_the_extent_that_a_gis_adds_is_no_level(tmp_path):
    (sector,) = scored(tmp_path, [SQUARE], {"top": 54.0, "bottom": 52.0, "max_speed": 250}).design.sectors
    assert (sector.floor_ft, sector.ceiling_ft) == (None, None)


@given(st.integers(0, 10**6))
def test_any_cuts_in_degrees_tile_and_stay_convex(tmp_path_factory, seed):
    """Each cut ends on the outline or on an earlier cut, and the coordinates are rounded as in a file."""
    rng, pieces = np.random.default_rng(seed), [SQUARE]
    for _ in range(rng.integers(1, 5)):
        piece, way = pieces.pop(int(np.argmax(shapely.area(pieces)))), np.exp(1j * rng.uniform(0, np.pi))
        line = piece.centroid.coords[0] + np.outer((-9, 9), (way.real, way.imag))
        pieces += split(piece, shapely.LineString(line)).geoms
    rounded = shapely.transform(pieces, lambda points: points.round(6))
    result = scored(tmp_path_factory.mktemp("cuts"), rounded, **{"sectors.shape": "convex"})
    assert result.violations == ()
    assert sum(each["area_nm2"] for each in result.metrics["sectors"]) == pytest.approx(
        scored(tmp_path_factory.mktemp("whole"), [SQUARE]).metrics["sectors"][0]["area_nm2"], rel=1e-5
    )


def test_either_outline_may_have_more_corners_than_the_other(tmp_path):
    dense = shapely.segmentize(SQUARE, 0.25)
    boundary = {"airspace.boundary": [[y, x] for x, y in dense.exterior.coords[:-1]]}
    assert scored(tmp_path, [dense]).violations == scored(tmp_path, [SQUARE], **boundary).violations == ()


def test_a_real_gap_is_still_a_gap(tmp_path):
    halves = shapely.box(9, 52, 10.5, 54), shapely.box(10.51, 52, 12, 54)
    assert [each.rule for each in scored(tmp_path, halves).violations] == ["tiling"]


def test_a_design_that_odesta_saved_is_taken_as_it_is(tmp_path):
    result = solve(load_case(CASE, {"method": "topologies", "sectors.count": 3}))
    again = evaluate(result.case, save(result, tmp_path)[0])
    assert (again.design.sectors, again.objective) == (result.design.sectors, result.objective)


@pytest.mark.parametrize(("cut_at", "turns"), [(-17.0004, 0), (-17.2, 1)])
def test_a_line_cut_at_longitude_180_is_one_line(tmp_path, cut_at, turns):
    case = {
        "method": "routes",
        "airspace": {"boundary": [[-17.5, 179.5], [-17.5, -179.3], [-16.5, -179.3], [-16.5, 179.5]]},
        "runway": {"name": "09", "threshold": [-17, -179.6], "heading_deg": 90, "final_nm": 8},
        "entries": [{"name": "W", "at": [-17, 179.5], "demand": 1}],
    }
    line = shapely.MultiLineString([[(179.5, -17), (180, cut_at)], [(-180, cut_at), (-179.6, -17)]])
    (route,) = scored(tmp_path, [line], {"name": "W"}, case).metrics["routes"]
    assert (route["turns"], route["direct_nm"]) == (turns, pytest.approx(51.75, abs=0.01))


def test_a_route_that_crosses_another_before_it_joins_is_not_moved():
    trunk = shapely.LineString([(-20, -4), (15, -5), (15.5, -0.5), (10, 0), (0, 0)])
    line = shapely.LineString([(25, -12), (20, -2.2), (10, 0), (0, 0)])
    assert onto(line, trunk).equals_exact(line, 1e-9)


@given(st.integers(0, 10**6))
def test_snapping_moves_nothing_far(seed):
    rng = np.random.default_rng(seed)
    trunk, line = (
        shapely.LineString([*np.c_[rng.normal([9, 6, 3], 0.1), rng.normal(0, 0.2, 3)], (0, 0)])
        for _ in range(2)
    )
    assert shapely.hausdorff_distance(onto(line, trunk) or line, line, densify=0.01) <= 1.003 * DRAWN_NM
