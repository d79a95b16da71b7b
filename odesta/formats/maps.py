"""Reading a map file of any known format, which is told by its content."""

import codecs
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from odesta.formats.coordinates import parse_position
from odesta.formats.features import MOST_MB, Drawing, Feature, Points, polygon_of
from odesta.formats.geojson import parse_geojson
from odesta.formats.kml import parse_kml
from odesta.formats.openair import is_openair, parse_openair
from odesta.formats.table import parse_table
from odesta.formats.text import FormatError, decoded, read_bytes

_MOST_MEMBERS = 1000
_ENDINGS = (".kml", ".geojson", ".json", ".openair", ".txt")
_CODE_PAGES = ("cp", "iso8859", "mac", "koi", "shift", "euc", "gb", "big5")


def read_map(path: Path, latlon: bool) -> Drawing:
    """Read GeoJSON, KML, OpenAir or a list of corners, whether plain, zipped as in KMZ, or gzipped."""
    try:
        texts = [decoded(data, _code_page(data)) for data in _unpacked(read_bytes(path, MOST_MB))]
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError) as error:
        raise FormatError(f"it cannot be unpacked ({error}); save it again") from None
    drawings = [_parsed(text, latlon) for text in texts]
    return Drawing([each for drawing in drawings for each in drawing.features], drawings[0].extras)


def _unpacked(data: bytes) -> Iterator[bytes]:
    left = MOST_MB * 2**20

    def taken(file: io.BufferedIOBase) -> bytes:
        nonlocal left
        with file:
            content = file.read(left + 1)
        if (left := left - len(content)) < 0:
            raise FormatError(f"it unpacks to more than the limit of {MOST_MB} MB; thin it out")
        return content

    if data.startswith(b"\x1f\x8b"):
        yield taken(gzip.GzipFile(fileobj=io.BytesIO(data)))
    elif data.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        if len(members := archive.infolist()) > _MOST_MEMBERS:
            raise FormatError(f"it holds more than {_MOST_MEMBERS:,} files; keep only the map")
        members = [each for each in members if not Path(each.filename).name.startswith("._")]
        kinds = ([each for each in members if each.filename.lower().endswith(end)] for end in _ENDINGS)
        if not (chosen := next(filter(None, kinds), None)):
            remedy = "save it as one of those"
            raise FormatError(f"it is an archive with no KML, GeoJSON or OpenAir file; {remedy}")
        for member in chosen:
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # others have no limit
                raise FormatError("it is compressed in an unusual way; unpack it first")
            yield taken(archive.open(member))  # type: ignore[arg-type]
    else:
        yield data


def _code_page(data: bytes) -> str:
    """Return the code page for data that is not Unicode: what an XML declaration names, or else cp1252."""
    named = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", data[:200])
    try:
        name = codecs.lookup(named[1].decode()).name if named else ""
    except LookupError:
        name = ""
    return name if name.startswith(_CODE_PAGES) else "cp1252"


def _parsed(text: str, latlon: bool) -> Drawing:
    start = text.lstrip()[:1]
    if start in ("{", "["):
        return parse_geojson(text)
    if not start:
        raise FormatError("it is empty; give a file with a map in it")
    if start == "<" or is_openair(text):
        if not latlon:
            raise FormatError('it has latitudes and longitudes; leave out coordinates = "xy"')
        return parse_kml(text) if start == "<" else parse_openair(text)
    corners = _corners(text, latlon)
    return Drawing([Feature("", "area", lambda: [polygon_of([corners])])])


def _corners(text: str, latlon: bool) -> Points:
    """Return the corners in a table with a header, or in a text with a position on each line."""
    columns = ("longitude", "latitude") if latlon else ("x", "y")
    if not latlon or re.search(r"(?i)\blat(itude)?\b", text[:10_000]):
        return [(x, y) for x, y in parse_table(text, columns)[0].tolist()]
    corners: list[tuple[float, float]] = []
    for number, line in enumerate(text.split("\n"), 1):
        if position := line.partition("#")[0].strip().rstrip("-\u2013,;."):
            try:
                corners.append(parse_position(position)[::-1])
            except FormatError as error:
                if not corners:
                    known = "GeoJSON, KML, KMZ, OpenAir or a list of positions"
                    raise FormatError(f"it is not {known}; save it as one of those") from None
                raise FormatError(f"line {number} has {position[:60]!r}, which {error}; mend it") from None
    return corners
