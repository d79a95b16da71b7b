"""Special-use areas become fixed sectors, or are refused."""

import json

import pytest
import shapely

import odesta
from cases import box, two_entries
from sector_cases import PLAIN, on_both_engines, only_problem, write_file

ISLAND = {"name": "R1", "boundary": box(6, 4, 14, 13), "margin_nm": 1}


CORNER = {"name": "R2", "boundary": box(12, 12, -5, -5)}


@pytest.mark.parametrize(
    "shape", [{}, {"sectors.shape": "convex"}, {"sectors.reflex_cost": 1, "sectors.count": 1}]
)
def test_special_use_airspace_is_a_sector_outside_the_balance(shape, tmp_path):
    heat = write_file(tmp_path, "heat.csv", "x,y,value\n17,15,1000\n5,25,1\n35,5,1\n")
    result = on_both_engines(PLAIN, {"airspace.special": [ISLAND, CORNER], "taskload.heat": heat} | shape)
    assert sum(sector["taskload"] for sector in result.metrics["sectors"]) == 2
    odesta.save(result, tmp_path)
    features = json.loads((tmp_path / "design.geojson").read_text())["features"]
    areas = {f["properties"]["name"]: shapely.geometry.shape(f["geometry"]).area for f in features}
    assert (areas["R1"], areas["R2"], sum(areas.values())) == pytest.approx((8 * 6, 49, 1200))
    assert [f["properties"]["name"] for f in features if f["properties"].get("special")] == ["R1", "R2"]


def test_special_use_airspace_in_a_joint_design():
    result = on_both_engines(
        two_entries(), {"airspace.special": [{"name": "R", "boundary": box(5, 5, 30, 3)}]}
    )
    assert result.design.special_sectors[0].polygon.area == 25


@pytest.mark.parametrize(
    ("area", "words"),
    [(box(4, 50, 10, -5), "cuts the rest of the airspace apart"), (box(4, 4, 60, 0), "not one piece")],
)
def test_special_use_airspace_that_cannot_be_a_sector(area, words):
    assert words in only_problem(PLAIN, {"airspace.special": [{"name": "R", "boundary": area}]})
