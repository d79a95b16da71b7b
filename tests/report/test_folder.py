"""The files that `save` writes, and what it does with those already in the folder."""

import json
from pathlib import Path

import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure
from matplotlib.image import imread

import odesta
from cases import airport, assess, two_entries
from odesta.formats.text import write_atomically


def features(folder, kind):
    every = json.loads((folder / "design.geojson").read_text())["features"]
    return [(f["properties"], f["geometry"]) for f in every if f["properties"]["kind"] == kind]


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    result = odesta.solve(odesta.load_case(airport(4), {"method": "sequential"}), time_limit=600)
    odesta.save(result, folder)
    return result, folder


def test_the_written_design_is_the_one_that_was_scored(solved):
    result, folder = solved
    record = json.loads((folder / "result.json").read_text())
    plane = assess(record["case"]).problem.projection.from_written
    routes = {
        about["name"]: plane(np.array(line["coordinates"])) for about, line in features(folder, "route")
    }
    sectors = [shapely.transform(shapely.geometry.shape(s), plane) for _, s in features(folder, "sector")]
    again = assess(record["case"], routes, sectors)
    assert again.violations == ()
    assert again.objective == record["objective"] == result.objective
    assert record["gap"] == pytest.approx(1 - record["bound"] / record["objective"])
    assert (record["format"], record["engine"], record["solver"]) == (1, "search", None)
    assert record["grids"]["sectors"] in record["grids"]["sectors_searched"]


def test_every_point_of_a_route_is_a_named_waypoint(solved):
    _, folder = solved
    places = {about["name"]: point["coordinates"] for about, point in features(folder, "waypoint")}
    assert len(places) == len(features(folder, "waypoint"))
    for about, line in features(folder, "route"):
        assert [places[name] for name in about["waypoints"]] == line["coordinates"]
        assert (about["waypoints"][0], about["waypoints"][-1]) == (about["name"], "RW1")
    assert all(1 <= about["weight"] <= 9 for about, _ in features(folder, "hotspot"))
    assert len(features(folder, "sid")) == 2


def test_the_picture(solved):
    result, folder = solved
    assert imread(folder / "design.png").shape[1] == 1440
    ax = Figure().add_subplot()
    assert odesta.plot(result, ax) is ax
    texts = [text.get_text() for text in ax.texts]
    shares = [f"{sector['name']}\n{sector['taskload_share']:.0%}" for sector in result.metrics["sectors"]]
    assert {*shares, "N", "20 NM", "E0", "D60", "RW1"} <= set(texts)


@pytest.mark.parametrize("name", ["$\\frac$", '<b>"a\nb', "\u6771\u4eac", "M1"])
def test_names_stay_text(tmp_path, name):
    case = odesta.load_case(two_entries(), {"name": name, "entries.W.name": name, "method": "routes"})
    odesta.save(odesta.solve(case), tmp_path)
    names = [about["name"] for about, _ in features(tmp_path, "waypoint")]
    assert names.count(name) == 1


def test_an_input_is_never_overwritten(tmp_path):
    heat = tmp_path / "result.json"
    heat.write_text("x,y,value\n1,1,1\n")
    result = odesta.solve(odesta.load_case(two_entries(), {"taskload.heat": heat, "method": "routes"}))
    with pytest.raises(odesta.InputError, match="is an input"):
        odesta.save(result, tmp_path)
    assert heat.read_text() == "x,y,value\n1,1,1\n"


def test_a_result_without_a_design_sets_the_earlier_one_aside(tmp_path):
    for turn in (45, 0):
        odesta.save(odesta.solve(odesta.load_case(two_entries(), {"routes.max_turn_deg": turn})), tmp_path)
    names = {"result.json", "result.previous.json", "design.previous.geojson", "design.previous.png"}
    names |= {"report.previous.html", "nearest-miss.geojson", "nearest-miss.png", "nearest-miss.html"}
    assert {path.name for path in tmp_path.iterdir()} == names


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "file").write_text("old")
    with pytest.raises(TypeError):
        write_atomically(tmp_path / "file", None)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_file_that_is_open_elsewhere_costs_nothing(solved, tmp_path, monkeypatch):
    odesta.save(solved[0], tmp_path, export="csv")
    (tmp_path / "waypoints.csv").write_text("open in a spreadsheet")
    (tmp_path / "result.json").write_text((tmp_path / "result.json").read_text() + " ")
    replace = Path.replace

    def as_on_windows(path, target):
        if "waypoints.csv" in (path.name, Path(target).name):
            raise PermissionError(13, "Access is denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.warns(UserWarning, match=r"waypoints\.csv is open in another program"):
        written = odesta.save(solved[0], tmp_path, export="csv")
    assert tmp_path / "waypoints.new.csv" in written
    assert (tmp_path / "waypoints.csv").read_text() == "open in a spreadsheet"
    assert not (tmp_path / "result.json").read_text().endswith(" ")
