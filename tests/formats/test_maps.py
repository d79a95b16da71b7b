"""Boundaries from map files: the result is the clean file's, or the message names the cause."""

import gzip
import io
import json
import math
import zipfile

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from odesta import InputError, load_case, save, solve
from odesta.case.problem import Problem
from odesta.formats.feature_choice import named_areas
from odesta.formats.kml import parse_kml
from odesta.formats.openair import parse_openair
from odesta.formats.text import FormatError
from odesta.geometry.projection import Projection

CORNERS = ((59, 17), (60, 17), (60, 19), (59, 19))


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
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, text)
    return data.getvalue()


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
    "openair, name first": OPENAIR.replace("AC C\n", "").replace("AL GND", "AC C"),
    "geojson": GEOJSON,
    "geojson, UTF-16": GEOJSON.encode("utf-16"),
    "geojson, gzip": gzip.compress(GEOJSON.encode()),
    "kml": KML,
    "kml, mislabelled": b"\n" + KML.encode("cp1252"),
    "kml, declared": KML.replace("UTF-8", "macintosh").encode("mac_roman"),
    "kml, spaced": KML.replace(",0 ", ",0\n\t").replace(",6", ", 6"),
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
    ],
)
def test_a_file_with_one_area_needs_no_name(load, text):
    assert load(text).airspace.boundary == CORNERS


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
    (lambda: zipped("", "sheet.xml"), {}, "archive with no KML"),
    (lambda: "Dear colleague", {}, "is not GeoJSON, KML"),
    (lambda: "", {}, "is empty"),
    (lambda: kml(placemark("&b;"), head=ENTITIES), {}, "entities"),
    (lambda: kml("<Folder>" * 5000), {}, "nested more than 100"),
    (lambda: "[" * 10**5, {}, "nested more than 100"),
    (lambda: zipped(" " * (51 << 20)), {}, "unpacks to more than the limit of 50 MB"),
    (lambda: gzip.compress(b" " * (51 << 20), 1), {}, "unpacks to more than the limit of 50 MB"),
    (lambda: geojson(("A", [[17, 59], [19, 60], [17, 60], [19, 59]])), {}, "crosses or touches itself"),
]


@pytest.mark.parametrize(("content", "reference", "words"), REFUSALS, ids=[each[2][:20] for each in REFUSALS])
def test_refusals(load, content, reference, words):
    with pytest.raises(InputError, match=words) as caught:
        load(content(), **reference)
    assert [problem.split()[0] for problem in caught.value.problems] == ["airspace.boundary"]


@settings(max_examples=150)
@given(st.sampled_from([(parse_openair, OPENAIR), (parse_kml, KML)]), st.floats(0, 1), st.text(max_size=3))
def test_a_damaged_file_gives_polygons_or_an_error(sample, share, damage):
    parse, text = sample
    place = int(share * len(text))
    try:
        found = named_areas(parse(text[:place] + damage + text[place + 1 :]).features, ["V*"])
    except FormatError:
        return
    assert all(isinstance(each, shapely.Polygon) for each in found)
