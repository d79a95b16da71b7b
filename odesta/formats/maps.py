"""Reading a map file of any known format, which is told by its content."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from odesta.formats.aixm import is_aixm, parse_aixm
from odesta.formats.archives import Member, read_members, side_files
from odesta.formats.features import MOST_MB, Drawing, Feature, polygons_of_corners
from odesta.formats.geojson import parse_geojson
from odesta.formats.gis import SIDE_FILES, is_geopackage, is_shapefile, parse_gis
from odesta.formats.kml import parse_kml
from odesta.formats.navigation import airports
from odesta.formats.navigation.arinc_airspace import parse_arinc_airspace
from odesta.formats.navigation.arinc_records import is_arinc
from odesta.formats.navigation.openscope import openscope_areas
from odesta.formats.openair import is_openair, parse_openair
from odesta.formats.position_lists import listed_positions
from odesta.formats.text import FormatError, OtherContent, decoded
from odesta.formats.xml_text import declared_code_page, parse_xml
from odesta.geometry.snapping import DRAWN_NM

_ENDINGS = (".kml", ".geojson", ".json", ".openair", ".gpkg", ".shp")
_TABLE_HEADER = re.compile(r"(?i)(?<![a-z])lat(itude)?(?![a-z])|[,;\t]\"?(position|coordinates)\b")


def read_map(path: Path, latlon: bool) -> Drawing:
    """Read any of the map formats of docs/reference/input-files.md. The file may be packed, as KMZ is."""
    notes: list[str] = []
    read = partial(_parsed, path=path, latlon=latlon, notes=notes)
    drawings = read_members(path, airports.MOST_MB, read, "GeoJSON or KML", notes, _ENDINGS, _is_database)
    features = [
        replace(each, shapes=partial(_mended_lines, each.shapes, latlon)) if each.form == "line" else each
        for drawing in drawings
        for each in drawing.features
    ]
    return Drawing(features, drawings[0].extras, tuple(notes))


def _is_database(data: bytes) -> bool:
    """Return whether a map is in a format that often holds a whole country, and so may be larger."""
    return is_shapefile(data) or is_geopackage(data) or is_arinc(data)


def _parsed(member: Member, path: Path, latlon: bool, notes: list[str]) -> Drawing:
    if is_shapefile(member.data):
        return parse_gis(member.data, side_files(path, member, airports.MOST_MB, SIDE_FILES), notes)
    if is_geopackage(member.data):
        return parse_gis(member.data, {}, notes)
    if not (arinc := is_arinc(member.data)) and len(member.data) > MOST_MB * 2**20:
        raise FormatError(f"it is larger than the limit of {MOST_MB} MB; thin it out")
    stored_table = member.data.startswith((b"PK", b"PAR1", b"ARROW1"))
    text = "" if stored_table else decoded(member.data, notes, declared_code_page(member.data))
    if (start := text.lstrip()[:1]) in ("{", "["):
        drawing = parse_geojson(text)
        return replace(drawing, features=(latlon and openscope_areas(drawing.extras)) or drawing.features)
    if not (start or stored_table):
        raise OtherContent("it is empty; give a file with a map in it")
    if arinc or start == "<" or is_openair(text):
        if not latlon:
            raise FormatError('it has latitudes and longitudes; leave out coordinates = "xy"')
        if start != "<":
            return parse_arinc_airspace(text) if arinc else parse_openair(text)
        return parse_aixm(root) if is_aixm(root := parse_xml(text)) else parse_kml(root)
    if stored_table or not latlon or _TABLE_HEADER.search(text[:10_000]):
        from odesta.formats.corner_tables import corner_table_features  # Arrow is slow to import

        return Drawing(corner_table_features(member.data, latlon, notes))
    corners = [position[::-1] for position in listed_positions(text)]
    return Drawing([Feature("", "area", partial(polygons_of_corners, corners))])


def _mended_lines(shapes: Callable[[], list[shapely.Geometry]], latlon: bool) -> list[shapely.Geometry]:
    """Return a feature's lines, joined where they were cut at longitude 180 and closed if they nearly are."""
    lines, mended = _rejoined(shapes()) if latlon else shapes(), []
    reach = DRAWN_NM / 60 if latlon else DRAWN_NM
    for points in map(shapely.get_coordinates, lines):
        gap, size = np.hypot(*(points[-1] - points[0])), np.ptp(points, axis=0).max()
        if len(points) > 3 and gap <= reach < size / 3:
            points[-1] = points[0]
        mended.append(shapely.LineString(points))
    return mended


def _rejoined(lines: list[shapely.Geometry]) -> list[shapely.Geometry]:
    """Undo the cuts that RFC 7946 asks for at longitude 180. A cut's own point goes, unless it is a turn."""
    if len(lines) < 2 or not {180, -180} <= set(shapely.get_coordinates(lines)[:, 0]):
        return lines
    eastwards = shapely.transform(lines, lambda points: points + np.outer(points[:, 0] < 0, (360, 0)))
    whole = []
    for line in shapely.get_parts(shapely.line_merge(shapely.multilinestrings(eastwards))):
        points = shapely.get_coordinates(line)
        chords = shapely.linestrings(np.stack([points[:-2], points[2:]], axis=1))
        cut = (points[1:-1, 0] == 180) & shapely.dwithin(chords, shapely.points(points[1:-1]), DRAWN_NM / 60)
        whole.append(shapely.LineString(points[~np.r_[False, cut, False]]))
    return whole
