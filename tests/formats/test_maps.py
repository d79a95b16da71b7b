"""Boundaries from map files: the result is the clean file's, or the message names the cause."""

import gzip
import json
import math
import pickle

import numpy as np
import pytest
import shapely
from file_forms import workbook, zip_of
from hypothesis import given, settings
from hypothesis import strategies as st

from odesta import InputError, load_case, save, solve
from odesta.case.problem import Problem
from odesta.formats.feature_choice import named_areas
from odesta.formats.kml import parse_kml
from odesta.formats.maps import read_map
from odesta.formats.openair import parse_openair
from odesta.formats.text import FormatError
from odesta.formats.xml_text import parse_xml
from odesta.geometry.projection import Projection
from sector_cases import PLAIN

CORNERS = ((59, 17), (60, 17), (60, 19), (59, 19))
PRINTED = [f"{y}0000N 0{x}0000E" for y, x in CORNERS]


def ring(west, south, east, north):
    return [[west, south], [west, north], [east, north], [east, south], [west, south]]


def geojson(*areas, **members):
    features = [
        {
            "type": "Feature",
            "properties": {"NAME": name},
            "geometry": {"type": "Polygon", "coordinates": rings},
        }
        for name, *rings in areas
    ]
    return json.dumps({"type": "FeatureCollection", **members, "features": features}, ensure_ascii=False)


def placemark(name, coordinates="17,59,0 17,60,0 19,60,0 19,59,0 17,59,0"):
    ring = f"<LinearRing><coordinates>{coordinates}</coordinates></LinearRing>"
    polygon = f"<Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon>"
    return f"<Placemark><name>{name}</name>{polygon}</Placemark>"


def kml(*parts, head='<?xml version="1.0" encoding="UTF-8"?>\n'):
    return f'{head}<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(parts)}</Document></kml>'


def zipped(text, name="files/doc.kml"):
    return zip_of({name: text})


OPENAIR = """* A comment
AC R
AN Broken
DP 59:99:00 N 017:00:00 E

AC C
AN Växjö TMA  * its name
AL GND
DP 59:00:00 N 017:00:00 E
DP 59:59:60N 17:00:00E*a remark
dp 60:00.000 N 019:00.000 E
DP 59:00:00 N 019:00:00 E
"""
GEOJSON = geojson(("Broken", [[1, None]]), ("Växjö TMA", ring(17, 59, 19, 60)))
KML = kml(placemark("Broken & odd", "17;59"), "<gx:Tour/>", placemark("Växjö TMA"))
WALL = placemark("side", "17,59,0 17.0001,60.0001,0 17,60,900 17.0001,59.0001,900")


@pytest.fixture
def load(tmp_path):
    def loaded(content, **reference):
        (tmp_path / "map").write_bytes(content if isinstance(content, bytes) else content.encode())
        airspace = {"boundary": {"file": tmp_path / "map", **reference}}
        return load_case({"method": "sectors", "airspace": airspace, "sectors": {"count": 2}})

    return loaded


FILES = {
    "openair": OPENAIR,
    "openair, Windows": OPENAIR.replace("\n", "\r\n").encode("cp1252"),
    "openair, DOS": OPENAIR.encode("cp850") + b"\x1a",
    "openair, times": OPENAIR.replace(
        "dp", "TW SAT.09:00L-17:00L\nAP! 01.06.2026.00:00L\nup to the river\nDP"
    ),
    "openair, terrain": OPENAIR
    + "TO River\nDP 58:00:00N 17:00:00E\nTC Lake\nSB 0,0,255\nDP 58:30:00N 18:00:00E\n",
    "openair, with a README": zip_of({"readme.txt": "About", "sweden.txt": OPENAIR}),
    "table of areas": "Name;Lat;Lon\n"
    + "A;1;1\n;1;2\n;2;2\n"
    + "".join(f"Växjö TMA;{y};{x}\n" for y, x in CORNERS),
    "workbook of areas": workbook(**{"A": [("lat", "lon"), (1, 1)], "Växjö TMA": [("lat", "lon"), *CORNERS]}),
    "openair, name first": OPENAIR.replace("AC C\n", "").replace("AL GND", "AC C"),
    "geojson": GEOJSON,
    "geojson, UTF-16": GEOJSON.encode("utf-16"),
    "geojson, gzip": gzip.compress(GEOJSON.encode()),
    "kml": KML,
    "kml, mislabelled": b"\n" + KML.encode("cp1252"),
    "kml, declared": KML.replace("UTF-8", "macintosh").encode("mac_roman"),
    "kml, spaced": KML.replace(",0 ", ",0\n\t").replace(",6", ", 6"),
    "kml, commas between": KML.replace(",0 ", " ,").replace(",0<", "<"),
    "kml, only commas": KML.replace(",0 ", ",0,"),
    "kmz": zipped(KML),
    "kmz, volume": zipped(
        kml(placemark("X"), f"<Folder><name>Växjö TMA</name>{placemark('a')}{placemark('b')}{WALL}</Folder>")
    ),
}


@pytest.mark.parametrize("form", FILES)
@pytest.mark.parametrize("name", ["VÄXJÖ  tma", "vaxjo*"])
def test_every_form_gives_the_same_corners(load, form, name):
    assert load(FILES[form], name=name).airspace.boundary == CORNERS


@pytest.mark.parametrize(
    "text",
    [
        "Corners\nLongitude;Latitude\n17,0;59\n17;60\n19;60\n19;59\n",
        "# As printed\n590000N 0170000E -\n600000N 0170000E -\n600000N 0190000E -\n590000N 0190000E.\n",
        json.dumps({"type": "LineString", "coordinates": ring(17, 59, 19, 60)}),
        json.dumps({"type": "LineString", "coordinates": [*ring(17, 59, 19, 60)[:4], [17.0001, 59.0002]]}),
        *(
            between.join(PRINTED)
            for between in (" - ", ", ", ";", " / ", " to ", " ", "-", ",\n", " \u2013\n")
        ),
        "From " + ", thence to ".join(PRINTED) + " to the point of origin.",
        "TEST TMA\n" + " - ".join(PRINTED).replace("N ", "N\n"),
        "N590000 E0170000, N600000 E0170000, N600000 E0190000, N590000 E0190000",
        "59.0, 17.0; 60.0, 17.0; 60.0, 19.0; 59.0, 19.0",
        "".join(f"{n}\t{y} 00.0 N 0{x} 00.0 E\n" for n, (y, x) in enumerate(CORNERS, 1)),
        "".join(f"{n}. {y} 00 00N 0{x} 00 00E\n" for n, (y, x) in enumerate(CORNERS, 11)),
        "".join(f"{n} {y}.0 {x}.0\n" for n, (y, x) in enumerate(CORNERS)),
        "".join(f"{name}: {text}\n" for name, text in zip("ABCD", PRINTED, strict=True)),
        "".join(f"{y} 00 N {x} 00 E\n" for y, x in CORNERS),
        "name,lat,lon\n" + "".join(f"P{n},{y},{x}\n" for n, (y, x) in enumerate(CORNERS)),
        "seq,lat,lon\n3,60,19\n1,59,17\n4,59,19\n2,60,17\n",
        "Point;Position\n" + "".join(f"{n};{text}\n" for n, text in enumerate(PRINTED)),
    ],
)
def test_a_file_with_one_area_needs_no_name(load, text):
    assert load(text).airspace.boundary == CORNERS
    if not text.startswith(("Corners", "{", "name", "seq", "Point")):
        assert (
            load_case(PLAIN | {"coordinates": "latlon"}, {"airspace.boundary": text}).airspace.boundary
            == CORNERS
        )


def test_a_guessed_code_page_is_noted_but_a_declared_one_is_not(load):
    (note,) = load(FILES["openair, Windows"], name="V*")._remarks
    assert "line 7 is not UTF-8, so the code page Windows-1252 is guessed" in note
    assert load(FILES["kml, declared"], name="V*")._remarks == ()


def test_a_column_that_may_name_areas_is_noted(load):
    rows = "a,59,17\na,60,17\na,60,18\nb,60,19\nb,59,19\nb,59,18\n"
    assert "whatever 'Gebiet' says" in load("Gebiet,lat,lon\n" + rows)._remarks[0]


def test_another_reference_system(load):
    metres = [
        [6378137 * math.radians(x), 6378137 * math.asinh(math.tan(math.radians(y)))]
        for x, y in ring(17, 59, 19, 60)
    ]
    text = geojson(("A", metres), crs={"properties": {"name": "urn:ogc:def:crs:EPSG::3857"}})
    assert np.array(load(text).airspace.boundary) == pytest.approx(np.array(CORNERS))
    with pytest.raises(InputError, match="not longitude and latitude"):
        load(geojson(("A", metres)))


@pytest.mark.parametrize(
    ("names", "name"),
    [(["A", "a"], "A"), (["A (1/2)", "A (2/2)"], "a"), (["A", "B"], ["B", "A"]), (["A1", "A2"], "A*")],
)
def test_pieces_are_joined_across_a_hairline(load, names, name):
    text = geojson(
        (names[0], ring(17, 59, 18, 60)), (names[1], ring(18.0003, 59, 19, 60)), ("C", ring(19, 59, 20, 60))
    )
    assert sorted(load(text, name=name).airspace.boundary) == sorted(CORNERS)


def test_pieces_on_both_sides_of_longitude_180(load):
    case = load(geojson(("A", ring(179, -17, 180, -16)), ("A", ring(-180, -17, -179, -16))))
    assert sorted(case.airspace.boundary) == [(-17, -179), (-17, 179), (-16, -179), (-16, 179)]


def test_pieces_apart_need_a_choice_unless_they_are_restricted(load, tmp_path):
    text = geojson(
        ("A", ring(17.1, 59.2, 17.2, 59.3)), ("A", ring(17, 59.4, 17.4, 59.5)), ("B", ring(17, 59, 19, 60))
    )
    with pytest.raises(InputError, match=r"2 pieces that do not touch.* 1 at \[59.45, 17.2\], 2 at"):
        load(text, name="A")
    assert load(text, name="A", piece=2).airspace.boundary.count((59.2, 17.1)) == 1
    case = load_case("stockholm-19r", {"airspace.restricted": [{"name": "a", "boundary": tmp_path / "map"}]})
    assert [area.name for area in case.airspace.restricted] == ["a", "a"]


def test_a_filled_hole_is_noted_and_the_file_is_an_input(load, tmp_path):
    case = load(geojson(("A", ring(17, 59, 19, 60), ring(17.5, 59.2, 18.5, 59.7))))
    result = solve(
        load_case(case.model_dump() | {"airspace": {"boundary": tmp_path / "map"}}, {"method": "topologies"})
    )
    assert "25.0% of it, are filled in" in result.notes[0]
    (tmp_path / "design.geojson").symlink_to(tmp_path / "map")
    with pytest.raises(InputError, match="is an input"):
        save(result, tmp_path)


@pytest.mark.parametrize(
    ("drawing", "share"),
    [
        ("DC 10", 1),
        ("DC 10,0 NM", 1),
        ("DP 59:00:00N 18:00:00E\nDA 10, 0, 90", 0.25),
        ("DP 59:00:00N 18:00:00E\nV D=-\nDA 10,0,90", 0.75),
        ("DB 59:09:58.5N, 18:00:00E, 58:50:01.5N 18:00:00E", 0.5),
    ],
)
def test_arcs(load, drawing, share):
    case = load(
        f"AC R\nAN Other\nV D=-\nAC R\nAN Round\nV X=59:00:00 N 018:00:00 E\n{drawing}\n", name="round"
    )
    assert Problem(case).airspace.area == pytest.approx(share * math.pi * 100, rel=2e-3)
    points = Projection((59, 18)).to_plane(case.airspace.boundary)
    assert set(np.hypot(*points.T).round(2)) <= {0, 10}
    assert (points[:, 0].min() > -0.01) == (share <= 0.5)


ENTITIES = '<!DOCTYPE kml [<!ENTITY a "text"><!ENTITY b "&a;&a;">]>'
REFUSALS = [
    (lambda: GEOJSON, {}, "several areas; choose with .* 'Broken', 'Växjö TMA'"),
    (lambda: GEOJSON, {"name": "Vaxjo CTR"}, "no area named 'Vaxjo CTR'; choose among 'Växjö TMA', 'Broken'"),
    (lambda: kml(placemark("A 1"), placemark("A 2")), {"name": "A"}, "part of the name of 'A 1', 'A 2'"),
    (lambda: GEOJSON, {"name": "Broken"}, r"in 'Broken' it has the position \[1, None\]"),
    (lambda: KML, {"name": "Broken & odd"}, "position '17;59'"),
    (lambda: OPENAIR, {"name": "Broken"}, "line 4 has .* more than 60 minutes"),
    (lambda: OPENAIR.replace("dp", "PD"), {"name": "Växjö TMA"}, "line 11 has .* no OpenAir command"),
    (lambda: "AC R\nAN A\nDC 3", {}, "line 3 .* no centre"),
    (lambda: "AC R\nAN A\nV X=59N 18E\n" + "DA 2000,0,0\n" * 500, {}, "past 200,000 points"),
    (lambda: GEOJSON, {"nmae": "A"}, "unknown key nmae"),
    (lambda: GEOJSON[:-9], {}, "not JSON"),
    (lambda: KML[:-9], {}, "not XML"),
    (lambda: zipped(KML)[:-30], {}, "cannot be unpacked"),
    (lambda: zipped("", "sheet.xml"), {}, "in its file 'sheet.xml' it is empty"),
    (lambda: "Dear colleague", {}, "is not GeoJSON, KML"),
    (lambda: "", {}, "is empty"),
    (
        lambda: "area,lat,lon\n" + "A,1,1\nA,1,2\nA,2,2\nB,5,5\nB,5,6\nB,6,6\n",
        {},
        "several areas; .* 'A', 'B'",
    ),
    (lambda: "no,lat,lon\n1,1,1\n2,1,2\n3,2,2\n1,5,5\n2,5,6\n3,6,6\n", {}, "2 pieces that do not touch"),
    (lambda: "1,1\n1,2\n2,2\n1,1\n5,5\n5,6\n6,6\n5,5\n", {}, "2 pieces that do not touch"),
    (lambda: " - ".join(PRINTED) + " thence clockwise by an arc", {}, "arcs are not read .* OpenAir"),
    (lambda: " along the border to ".join(PRINTED), {}, "follows a line that it does not give"),
    (lambda: "\n".join(PRINTED).replace("600000N 019", "606700N 019"), {}, "line 3 has '606700N"),
    (lambda: ", ".join(PRINTED).replace(" 0190000E", "", 1), {}, "line 1 has '600000N, 590000N"),
    (
        lambda: json.dumps({"type": "LineString", "coordinates": [*ring(17, 59, 19, 60)[:4], [17, 59.1]]}),
        {},
        "open line",
    ),
    (lambda: placemark("A", "17,5,59,5 17,5,60,5 19,5,60,5"), {}, "position '17,5,59,5'"),
    (
        lambda: zip_of({"a.shp": b"\0\0\x27\x0a", "a.dbf": "x", "a.prj": "x"}),
        {},
        "it is a shapefile",
    ),
    (lambda: b"SQLite format 3\0" + bytes(52) + b"GPKG", {}, "a GeoPackage"),
    (lambda: b"%PDF-1.7", {}, "a PDF document; copy the data"),
    (lambda: pickle.dumps({}), {}, "a Python pickle"),
    (lambda: '{"type": "Topology", "objects": {}}', {}, "TopoJSON"),
    (lambda: "<message:AIXMBasicMessage></message:AIXMBasicMessage>", {}, "AIXM with no airspace"),
    (lambda: kml("<NetworkLink/>"), {}, "only links to another KML file"),
    (lambda: kml(placemark("&b;"), head=ENTITIES), {}, "entities"),
    (lambda: kml("<Folder>" * 5000), {}, "nested more than 100"),
    (lambda: "[" * 10**5, {}, "nested more than 100"),
    (lambda: zipped(" " * (51 << 20)), {}, "larger than the limit of 50 MB"),
    (lambda: gzip.compress(b" " * (51 << 20), 1), {}, "larger than the limit of 50 MB"),
    (lambda: geojson(("A", [[17, 59], [19, 60], [17, 60], [19, 59]])), {}, "crosses or touches itself"),
]


@pytest.mark.parametrize(("content", "reference", "words"), REFUSALS, ids=[each[2][:20] for each in REFUSALS])
def test_refusals(load, content, reference, words):
    with pytest.raises(InputError, match=words) as caught:
        load(content(), **reference)
    assert [problem.split()[0] for problem in caught.value.problems] == ["airspace.boundary"]


@settings(max_examples=150)
@given(
    st.sampled_from([(parse_openair, OPENAIR), (lambda text: parse_kml(parse_xml(text)), KML)]),
    st.floats(0, 1),
    st.text(max_size=3),
)
def test_a_damaged_file_gives_polygons_or_an_error(sample, share, damage):
    parse, text = sample
    place = int(share * len(text))
    try:
        found = named_areas(parse(text[:place] + damage + text[place + 1 :]).features, ["V*"])
    except FormatError:
        return
    assert all(isinstance(each, shapely.Polygon) for each in found)


def test_a_misspelt_name_in_a_table_of_corners_gets_a_note(tmp_path):
    rows = [f"{'TMA.' if n == 2 else 'TMA'},{59 + n / 10},{17 + n % 2}" for n in range(8)]
    (tmp_path / "corners.csv").write_text("\n".join(["name,lat,lon", *rows]))
    assert "'TMA.' has under three corners" in read_map(tmp_path / "corners.csv", True).notes[0]
