"""Floors from maps, from the pieces of an airspace and from terrain."""

import gzip
import json
import math
import sys

import numpy as np
import pytest
import rasterio
import shapely
from rasterio import Affine

from cases import box, floors_file, problem_of, two_entries
from odesta import InputError, load_case, solve
from odesta.case.floors import floor_at
from odesta.case.load import with_settings
from odesta.case.remarks import remarks

VALLEY = {
    "method": "routes",
    "airspace": {"boundary": [[46.2, 7.2], [46.2, 7.8], [46.8, 7.8], [46.8, 7.2]]},
    "runway": {"name": "18", "threshold": [46.25, 7.5], "heading_deg": 180, "final_nm": 6},
    "entries": [{"name": "N", "at": [46.78, 7.5], "demand": 1}],
}
PEAK = 46.5, 7.5


def floor(problem, latitude, longitude, east_nm=0.0):
    return floor_at(
        problem.floors, shapely.Point(problem.projection.to_plane([latitude, longitude])[0] + (east_nm, 0))
    )


def with_floors(floors):
    return problem_of(VALLEY, {"airspace.floors": floors})


def aixm(*airspaces):
    members = (
        f"<m:hasMember><a:Airspace><g:identifier>id{number}</g:identifier><a:timeSlice><a:AirspaceTimeSlice><a:name>{name}</a:name>"
        + "".join(
            f"<a:geometryComponent><a:AirspaceGeometryComponent><a:operation>{operation}</a:operation><a:theAirspaceVolume>"
            f"<a:AirspaceVolume>{volume}</a:AirspaceVolume></a:theAirspaceVolume></a:AirspaceGeometryComponent></a:geometryComponent>"
            for operation, volume in volumes
        )
        + "</a:AirspaceTimeSlice></a:timeSlice></a:Airspace></m:hasMember>"
        for number, (name, *volumes) in enumerate(airspaces)
    )
    return f"<m:AIXMBasicMessage>{''.join(members)}</m:AIXMBasicMessage>"


def surface(outer, hole="", system="urn:ogc:def:crs:EPSG::4326"):
    rings = f"<g:exterior>{outer}</g:exterior>" + (f"<g:interior>{hole}</g:interior>" if hole else "")
    patch = f"<g:patches><g:PolygonPatch>{rings}</g:PolygonPatch></g:patches>"
    return (
        f'<a:horizontalProjection><a:Surface srsName="{system}">{patch}</a:Surface></a:horizontalProjection>'
    )


def ring(numbers):
    return f"<g:LinearRing><g:posList>{numbers}</g:posList></g:LinearRing>"


def arc(centre, tag="CircleByCenterPoint", start=0, end=0, radius='<g:radius uom="[nmi_i]">3</g:radius>'):
    angles = f'<g:startAngle uom="deg">{start}</g:startAngle><g:endAngle uom="deg">{end}</g:endAngle>'
    segments = f"<g:segments><g:{tag}><g:pos>{centre}</g:pos>{radius}{angles}</g:{tag}></g:segments>"
    return f"<g:Ring><g:curveMember><a:Curve>{segments}</a:Curve></g:curveMember></g:Ring>"


LEAST, CRS84 = '<a:minimumLimit uom="FT">5000</a:minimumLimit>', "urn:ogc:def:crs:OGC:1.3:CRS84"
LINK = '<a:contributorAirspace><a:theAirspace x:href="urn:uuid:id{}"/></a:contributorAirspace>'
SQUARE = "46.45 7.42 46.45 7.58 46.55 7.58 46.55 7.42 46.45 7.42"
CORNERS = [[7.42, 46.45], [7.58, 46.45], [7.58, 46.55], [7.42, 46.55], [7.42, 46.45]]
MAPS = {
    "latitude first": aixm(("A", ("BASE", LEAST + surface(ring(SQUARE))))),
    "longitude first": aixm(
        ("A", ("", LEAST + surface(ring(" ".join(map(str, np.ravel(CORNERS)))), system=CRS84)))
    ),
    "circle": aixm(("A", ("BASE", '<a:lowerLimit uom="FL">50</a:lowerLimit>' + surface(arc("46.5 7.5"))))),
    "link": aixm(
        ("A", ("BASE", surface(ring(SQUARE)))),
        ("B", ("BASE", '<a:lowerLimit uom="M">1524</a:lowerLimit>' + LINK.format(0))),
    ),
    "geojson": json.dumps(
        {"properties": {"MVA": 5000}, "geometry": {"type": "Polygon", "coordinates": [CORNERS]}}
    ),
    "kml": '<kml><Placemark><ExtendedData><Data name="floor"><value>FL50</value></Data></ExtendedData>'
    f"<Polygon><outerBoundaryIs><coordinates>{' '.join(f'{x},{y}' for x, y in CORNERS)}</coordinates>"
    "</outerBoundaryIs></Polygon></Placemark></kml>",
    "openair": "AC R\nAN A\nAL 5000ft AMSL\nAH FL100\nV X=46:30:00 N 007:30:00 E\nDC 3\n",
}


@pytest.mark.parametrize("form", MAPS)
def test_every_map_format_gives_floors(form, tmp_path):
    (file := tmp_path / "floors").write_text(MAPS[form])
    problem = with_floors(str(file))
    assert [floor(problem, *PEAK, nm) for nm in (0, 2.8, 3.5)] == [5000, 5000, -math.inf]


@pytest.mark.parametrize(
    ("volumes", "west", "east"),
    [
        (
            [
                (
                    "BASE",
                    LEAST + surface(ring(SQUARE), arc("46.5 7.53", radius='<g:radius uom="km">2</g:radius>')),
                )
            ],
            True,
            False,
        ),
        ([("BASE", LEAST + surface(ring(SQUARE))), ("SUBTR", surface(arc("46.5 7.43")))], False, True),
        ([("BASE", LEAST + surface(arc("46.5 7.5", "ArcByCenterPoint", 0, 180)))], False, True),
        ([("BASE", LEAST + surface(arc("46.5 7.5", "ArcByCenterPoint", 0, -180)))], True, False),
        (
            [("BASE", LEAST + surface(arc("7.5 46.5", "ArcByCenterPoint", 90, 270), system=CRS84))],
            True,
            False,
        ),
    ],
)
def test_holes_cuts_and_arcs_in_aixm(volumes, west, east, tmp_path):
    (file := tmp_path / "a.xml").write_text(aixm(("A", *volumes)))
    assert [floor(with_floors(str(file)), *PEAK, nm) > 0 for nm in (-1.2, 1.2)] == [west, east]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (aixm(("A", ("BASE", LEAST + LINK.format(0)))), "run in a circle"),
        (aixm(("A", ("BASE", LEAST + LINK.format(7)))), "not in the file"),
        (aixm(("A", ("BASE", LEAST + surface(ring(SQUARE), system="EPSG:2056")))), "save it in EPSG:4326"),
        (aixm(("A", ("BASE", LEAST + surface(ring("1 2 x"))))), "give numbers"),
        (aixm(("A", ("BASE", LEAST + surface(arc("46 7", radius=""))))), "has no radius"),
        (aixm(("A", ("BASE", surface(ring(SQUARE))))), "none of its areas has a least altitude"),
        (
            aixm(("A", ("BASE", "<a:minimumLimit>50</a:minimumLimit>" + surface(ring(SQUARE))))),
            "add its unit",
        ),
    ],
)
def test_a_bad_map_is_named_with_a_remedy(text, words, tmp_path):
    (file := tmp_path / "a.xml").write_text(text)
    with pytest.raises(InputError, match=f"airspace.floors names .*a.xml.*{words}"):
        with_floors(str(file))


def test_where_floors_overlap_the_highest_counts_and_among_pieces_the_lowest(tmp_path):
    file = floors_file(tmp_path, (box(40, 28), "GND"), (box(40, 14, 0, 26), 7500), (box(40, 40), 9500))
    kept = problem_of(
        two_entries(), {"airspace.boundary": {"file": file, "keep_floors": True}, "method": "routes"}
    )
    assert [floor_at(kept.floors, shapely.Point(5, y)) for y in (10, 27, 30)] == [-math.inf, -math.inf, 7500]
    assert with_settings(kept.case, {}).airspace.floors == kept.case.airspace.floors
    assert load_case(kept.case.model_dump(mode="json")).airspace.floors == kept.case.airspace.floors
    for route in solve(with_settings(kept.case, {"routes.max_turn_deg": 90})).design.routes:
        over_nm = route.line.length - route.line.project(
            route.line.intersection(shapely.LineString([(0, 28), (40, 28)]))
        )
        assert np.interp(over_nm, *np.transpose(route.profile)) >= 7499
    with pytest.raises(InputError, match="has 9,500 ft at the start of the final"):
        load_case(two_entries(), {"airspace.floors": file})


@pytest.mark.parametrize(
    ("corners", "changes", "words"),
    [
        (
            box(4, 4, 18, 19),
            {},
            r"has 4,000 ft at the start of the final, .*20.* 3,234 ft; set runway.final_nm = 9,",
        ),
        (
            box(4, 4, -2, 38),
            {"entries.W.altitude_ft": 3500},
            "entries.W.altitude_ft is 3,500 at most, under the floor of 4,000",
        ),
        (
            box(4, 4, -2, 38),
            {"vertical.level_flight": True, "airspace.ceiling_ft": 3900},
            "entries.W is at .* above the ceiling",
        ),
    ],
)
def test_a_floor_that_no_route_can_keep_is_an_error(corners, changes, words, tmp_path):
    with pytest.raises(InputError, match=words):
        load_case(two_entries(), changes | {"airspace.floors": floors_file(tmp_path, (corners, 4000))})


def heights():
    """A plain at 100 m with one pixel of 2,000 m at the peak, and a void at 46.5 N, 7.25 E."""
    metres = np.full((1201, 1201), 100, ">i2")
    metres[600, 600], metres[600, 300] = 2000, -32768
    return metres


def raster(folder, form):
    if form == "hgt":
        (file := folder / "N46E007.hgt.gz").write_bytes(gzip.compress(heights().tobytes()))
        return str(file)
    about = {
        "crs": "EPSG:4326",
        "transform": Affine(1 / 1200, 0, 7 - 0.5 / 1200, 0, -1 / 1200, 47 + 0.5 / 1200),
    }
    values = heights().astype("i2")
    if form == "utm":  # the peak is at 384,902 E and 5,150,696 N in zone 32
        about = {
            "crs": "EPSG:32632",
            "transform": Affine(80, 0, 384_902 - 600.5 * 80, 0, -80, 5_150_696 + 600.5 * 80),
        }
        values[600, 300], values[595, 360] = 100, -32768
    shape = {"width": 1201, "height": 1201, "count": 1, "dtype": "int16", "nodata": -32768}
    with rasterio.open(file := folder / "ground.tif", "w", driver="GTiff", **shape, **about) as written:
        written.write(values, 1)
    return str(file)


@pytest.mark.parametrize("form", ["hgt", "tif", "utm"])
def test_terrain_becomes_floors_with_a_clearance_and_a_margin(form, tmp_path):
    problem = with_floors(
        {"file": raster(tmp_path, form), "clearance_ft": 1200, "margin_nm": 2, "step_ft": 100}
    )
    ring = problem.projection.to_plane(PEAK) + 2 * np.column_stack(
        [np.sin(np.arange(40)), np.cos(np.arange(40))]
    )
    assert {floor_at(problem.floors, point) for point in shapely.points(ring)} == {7800}
    assert (floor(problem, *PEAK, 2.7), floor(problem, 46.5, 7.25)) == (1600, math.inf)
    assert any("The terrain has no data in or near" in note and "007" in note for note in remarks(problem))
    (route,) = solve(problem.case).design.routes
    assert route.line.distance(shapely.Point(problem.projection.to_plane(PEAK)[0])) > 2


def test_ground_without_data_is_never_flat_unless_the_case_says_so(tmp_path):
    file = raster(tmp_path, "hgt")
    north = {"airspace.boundary": [[46.2, 7.2], [46.2, 7.8], [47.3, 7.8], [47.3, 7.2]]}
    north |= {"entries.N.at": [47.2, 7.5]}
    with pytest.raises(InputError, match=r"no terrain data near entries.N.*no_data_ft"):
        load_case(VALLEY, north | {"airspace.floors": file})
    problem = problem_of(
        VALLEY, north | {"airspace.floors": {"file": str(tmp_path / "N*.hgt.gz"), "no_data_ft": 2000}}
    )
    assert (floor(problem, 47.2, 7.5), floor(problem, 46.5, 7.25), floor(problem, 46.7, 7.7)) == (
        3000,
        3000,
        1500,
    )


def test_bad_terrain(tmp_path, monkeypatch):
    (tmp_path / "hills.hgt").write_bytes(heights().tobytes())
    (tmp_path / "N46E007.hgt").write_bytes(b"\0" * 999)
    (tmp_path / "cut.tif").write_bytes(b"II*\0" + b"\1" * 99)
    for floors, words in (
        (str(tmp_path / "hills.hgt"), "name it for its south-west corner"),
        (str(tmp_path / "N46E007.hgt"), "download it again"),
        (str(tmp_path / "cut.tif"), "cannot be read as a GeoTIFF"),
        (str(tmp_path / "none.tif"), "no such file"),
        ({"file": raster(tmp_path, "hgt"), "margin": 3}, "unknown key margin .* margin_nm"),
        ({"file": raster(tmp_path, "hgt"), "margin_nm": -1}, "has margin_nm = -1"),
        (7, "must name a file"),
    ):
        with pytest.raises(InputError, match=words):
            with_floors(floors)
    file = raster(tmp_path, "tif")
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(InputError, match=r"\.\[gis\]"):
        with_floors(file)
