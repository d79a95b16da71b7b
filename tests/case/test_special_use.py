import json

import pytest
import shapely

import odesta
from cases import box, two_entries
from odesta import InputError, load_case, solve

PLAIN = {
    "method": "sectors",
    "coordinates": "xy",
    "airspace": {"boundary": box(40, 30)},
    "sectors": {"count": 2},
}


COLD = {"engine": "mip", "mip.warm_start": False}


def solved(data, changes=None):
    return solve(load_case(data, changes), time_limit=600)


def on_both_engines(data, changes):
    searched, programmed = solved(data, changes), solved(data, changes | COLD)
    assert (searched.status, programmed.status) == ("optimal", "optimal")
    assert searched.objective == pytest.approx(programmed.objective, rel=1e-5)
    return searched


def problem(data, changes):
    with pytest.raises(InputError) as caught:
        load_case(data, changes)
    (only,) = caught.value.problems
    return only


def table(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    return str(tmp_path / name)


ISLAND = {"name": "R1", "boundary": box(6, 4, 14, 13), "margin_nm": 1}


CORNER = {"name": "R2", "boundary": box(12, 12, -5, -5)}


@pytest.mark.parametrize(
    "shape", [{}, {"sectors.shape": "convex"}, {"sectors.reflex_cost": 1, "sectors.count": 1}]
)
def test_special_use_airspace_is_a_sector_outside_the_balance(shape, tmp_path):
    heat = table(tmp_path, "heat.csv", "x,y,value\n17,15,1000\n5,25,1\n35,5,1\n")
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
    assert words in problem(PLAIN, {"airspace.special": [{"name": "R", "boundary": area}]})
