"""Each export is read back, by another project's reader where there is one."""

import io
import re
from xml.etree import ElementTree

import aerofiles.openair
import fastkml
import numpy as np
import pandas as pd
import pytest
import shapely
from fastkml.utils import find_all
from matplotlib.path import Path

from cases import airport, two_entries
from odesta import Design, InputError, Sector, evaluate, load_case, save, solve
from odesta.case.problem import Problem

NAMES = ["<script>&--", "=1+1", "a\nDP 1;QUIT*#\\", "Å1\u6771"]


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    """Routes with odd names south of the equator, and one sector that surrounds two others."""
    data = airport(3) | {"name": NAMES[2], "method": "routes"}
    for entry, name in zip(data["entries"], NAMES, strict=True):
        entry["name"] = name
    case = load_case(data, {"airspace.floor_ft": 1500, "airspace.ceiling_ft": 9500})
    islands = [shapely.box(-12, -5, -2, 5), shapely.box(2, -5, 9, 5)]
    polygons = [Problem(case).airspace.difference(shapely.MultiPolygon(islands)), *islands]
    result = evaluate(case, Design(solve(case).design.routes, tuple(map(Sector, NAMES, polygons))))
    folder = tmp_path_factory.mktemp("exports")
    save(result, folder, export="all")
    return result, folder


def in_plane(result, pairs):
    return Problem(result.case).projection.from_written(np.array(pairs)[:, :2])


def assert_rings_are_the_sectors(result, rings):
    probes = np.random.default_rng(0).uniform(-30, 30, (500, 2))
    for sector, ring in zip(result.design.sectors, rings, strict=True):
        points = in_plane(result, ring)
        assert (Path(points).contains_points(probes) == shapely.contains_xy(sector.polygon, probes)).all()
        assert shapely.Polygon(points).area == pytest.approx(sector.polygon.area, rel=1e-5)


def test_kml(exported):
    result, folder = exported
    placemarks = list(find_all(fastkml.KML.parse(folder / "design.kml"), of_type=fastkml.Placemark))
    routes = [each for each in placemarks if each.extended_data.elements[0].value == "route"]
    assert [each.name for each in routes] == [name.replace("\n", " ") for name in NAMES]
    for route, placemark in zip(result.design.routes, routes, strict=True):
        assert in_plane(result, placemark.geometry.coords) == pytest.approx(
            np.array(route.line.coords), abs=1e-4
        )
    assert len(list(placemarks[0].geometry.interiors)) == 2


def test_openair(exported):
    result, folder = exported
    records = list(aerofiles.openair.Reader(io.StringIO((folder / "design.openair").read_text("utf-8"))))
    assert [error for _, error in records] == [None] * 3
    assert {(record["floor"], record["ceiling"]) for record, _ in records} == {("1500ft AMSL", "9500ft AMSL")}
    assert [record["name"] for record, _ in records] == [*NAMES[:2], "a DP 1;QUIT_#\\"]
    assert_rings_are_the_sectors(result, [[e["location"][::-1] for e in r["elements"]] for r, _ in records])


@pytest.mark.parametrize("name", ["design.kml", "design.openair"])
def test_odesta_reads_its_own_exports(exported, name):
    result, folder = exported
    again = evaluate(result.case, folder / name)
    assert again.violations == ()
    areas = [[each["area_nm2"] for each in one.metrics["sectors"]] for one in (again, result)]
    assert areas[0] == pytest.approx(areas[1], rel=1e-5)


def test_tables(exported):
    result, folder = exported
    points, legs = (pd.read_csv(folder / name) for name in ("waypoints.csv", "legs.csv"))
    assert list(points["name"][:4]) == ["<script>&--", "'=1+1", "a DP 1;QUIT*#\\", NAMES[3]]
    flown = legs.groupby("route", sort=False)["length_nm"].sum()
    assert list(flown) == pytest.approx([route.line.length for route in result.design.routes], abs=0.05)
    assert {*legs["from"], *legs["to"]} == set(points["name"])
    assert legs["track_deg"].iloc[-1] == pytest.approx(result.case.runway.heading_deg, abs=0.4)
    assert (points["latitude"][0], points["longitude"][0]) == pytest.approx(result.case.entries[0].at)


def test_bluesky(exported):
    result, folder = exported
    lines = [
        line for line in (folder / "design.scn").read_text("ascii").splitlines() if not line.startswith("#")
    ]
    commands = [re.fullmatch(r"\d\d:\d\d:\d\d\.00>([A-Z]+) ([A-Z0-9.,-]+)", line).groups() for line in lines]

    def of(command):
        return [arguments.split(",") for name, arguments in commands if name == command]

    assert {name for name, _ in commands} == {"PAN", "POLYALT", "DEFWPT", "CRE", "ADDWPT", "LNAV", "VNAV"}
    assert {tuple(words[1:3]) for words in of("POLYALT")} == {("9500", "1500")}
    assert_rings_are_the_sectors(
        result, [np.array(w[3:], float).reshape(-1, 2)[:, ::-1] for w in of("POLYALT")]
    )
    fixes = {name: (float(lon), float(lat)) for name, lat, lon, _ in of("DEFWPT")}
    assert len(fixes) == len(of("DEFWPT"))
    assert all(name.isalpha() for name in fixes)
    for route, start in zip(
        sorted(result.design.routes, key=lambda r: r.line.length), of("CRE"), strict=True
    ):
        flown = [(float(start[3]), float(start[2])), *(fixes[w[1]] for w in of("ADDWPT") if w[0] == start[0])]
        assert in_plane(result, flown) == pytest.approx(np.array(route.line.coords), abs=1e-4)


def test_pictures(exported):
    _, folder = exported
    tags = {element.tag.rpartition("}")[2] for element in ElementTree.parse(folder / "design.svg").iter()}
    assert ("path" in tags, "script" in tags) == (True, False)
    assert (folder / "design.pdf").read_bytes().startswith(b"%PDF")


def test_someone_elses_file_is_kept(tmp_path):
    for name in ("report.html", "report.previous.html"):
        (tmp_path / name).write_text(name)
    for _ in range(2):
        save(solve(load_case(two_entries(), {"method": "routes"})), tmp_path)
    kept = {path.read_text() for path in tmp_path.glob("*.previous.*")}
    assert kept == {"report.html", "report.previous.html"}


def test_choice_of_formats_and_older_exports(tmp_path):
    result = solve(load_case(two_entries(), {"method": "routes"}))
    with pytest.raises(InputError, match=r"(?s)kml needs latitudes.*'dxf' is no format"):
        save(result, tmp_path, export="kml,dxf")
    (tmp_path / "design.kml").write_text("someone else's")
    assert {"legs.csv", "waypoints.csv"} < {path.name for path in save(result, tmp_path, export=["CSV"])}
    paths = save(result, tmp_path)
    others = {path.name for path in tmp_path.iterdir() if path not in paths}
    assert others == {"design.kml", "legs.previous.csv", "waypoints.previous.csv"}
