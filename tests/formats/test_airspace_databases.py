"""Areas from ARINC 424, GeoPackages and shapefiles, and AIXM's links to borders."""

import math
import sys
import zipfile

import numpy as np
import pyproj
import pytest
import shapely

from navigation_files import PLANE, arinc_file, position, record
from odesta.formats.feature_choice import named_areas
from odesta.formats.levels import level_of
from odesta.formats.maps import read_map
from odesta.formats.text import FormatError

HOLED = shapely.box(17, 59, 19, 60).difference(shapely.box(17.5, 59.2, 18, 59.4))


def area_nm2(file, name):
    return sum(
        shapely.transform(each, PLANE.from_written).area
        for each in named_areas(read_map(file, True).features, [name])
    )


def corner(number, via, at, **more):
    return record(
        c5="UC", c7="K1TKSEA PAB  A", c21=f"00{number}00", c31=via, c33=position(*at) if at else "", **more
    )


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ([corner(1, "CE", None, c52=position(0, 0), c71="0100")], 100 * math.pi),
        (
            [corner(1, "R", (0, 10), c52=position(0, 0)), corner(2, "G", (10, 0)), corner(3, "HE", (0, 0))],
            25 * math.pi,
        ),
        (
            [corner(1, "G", (10, 0)), corner(2, "G", (0, 0)), corner(3, "LE", (0, 10), c52=position(0, 0))],
            75 * math.pi,
        ),
    ],
)
def test_arinc_circles_and_arcs(tmp_path, lines, expected):
    assert area_nm2(arinc_file(tmp_path, lines), "ksea class b") == pytest.approx(expected, rel=2e-3)


def test_arinc_levels_and_a_bad_area_beside_a_good_one(tmp_path):
    file = arinc_file(tmp_path)
    file.write_text(file.read_text().replace(position(20, 20), "N99" + position(20, 20)[3:]))
    (feature,) = (each for each in read_map(file, True).features if each.name == "R-2")
    assert (level_of(feature.properties, "ceiling").feet, area_nm2(file, "R-2")) == (
        9000,
        pytest.approx(16, rel=1e-3),
    )
    with pytest.raises(FormatError, match=r"line \d+ has the position 'N99"):
        area_nm2(file, "R-1")


def write_layer(path, **more):
    to_grid = pyproj.Transformer.from_crs(4326, 3006, always_xy=True).transform
    shapes = shapely.to_wkb(
        shapely.transform([HOLED, shapely.box(10, 59, 11, 60)], to_grid, interleaved=False)
    )
    columns = [np.array(["Malmö TMA", "Other"], object), np.array([4500, np.nan])]
    raw = pytest.importorskip("pyogrio.raw")
    raw.write(path, shapes, columns, ["NAME", "FLOOR_FT"], geometry_type="Polygon", crs="EPSG:3006", **more)


@pytest.mark.parametrize("name", ["tma.gpkg", "tma.shp", "tma.zip"])
def test_gis_files_are_reprojected_and_keep_their_properties(tmp_path, name):
    write_layer(tmp_path / name.replace("zip", "shp"))
    if name.endswith("zip"):
        parts = list(tmp_path.iterdir())
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for part in parts:
                archive.writestr(f"data/{part.name.upper()}", part.read_bytes())
    features = read_map(tmp_path / name, True).features
    (polygon,) = named_areas(features, ["malmo tma"])
    assert polygon.symmetric_difference(HOLED).area < 1e-8
    assert [level_of(each.properties, "floor").feet for each in features] == [4500, None]


def test_what_a_shapefile_lacks_is_named(tmp_path, monkeypatch):
    write_layer(tmp_path / "tma.shp")
    (tmp_path / "tma.prj").unlink()
    assert "no coordinate system" in read_map(tmp_path / "tma.shp", True).notes[0]
    (tmp_path / "tma.shx").unlink()
    with pytest.raises(FormatError, match=r"without its \.shx"):
        read_map(tmp_path / "tma.shp", True)
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(FormatError, match=r"\[gis\]"):
        read_map(tmp_path / "tma.shp", True)


@pytest.mark.parametrize("link", ["urn:uuid:b", "#line"])
def test_an_aixm_ring_follows_a_border_between_its_neighbours(tmp_path, link):
    curve = "<Curve {}><segments><GeodesicString><posList>{}</posList></GeodesicString></segments></Curve>"
    (tmp_path / "a.xml").write_text(
        '<AIXMBasicMessage srsName="CRS84"><GeoBorder><identifier>b</identifier><border>'
        + curve.format('id="line"', "-5 1 0 1 1 2 2 1 7 1")
        + "</border></GeoBorder><Airspace><AirspaceTimeSlice><name>A</name><AirspaceGeometryComponent><v>"
        + "<AirspaceVolume><horizontalProjection><PolygonPatch><exterior><Ring><curveMember>"
        + curve.format("", "0 1 0 0 2 0 2 1")
        + f'</curveMember><curveMember href="{link}"/></Ring></exterior></PolygonPatch>'
        + "</horizontalProjection></AirspaceVolume></v></AirspaceGeometryComponent></AirspaceTimeSlice>"
        + "</Airspace></AIXMBasicMessage>"
    )
    assert named_areas(read_map(tmp_path / "a.xml", True).features, [])[0].area == pytest.approx(3)
