"""The formats that odesta does not read. Each is told by its first bytes, so that a message can name it."""

import re

from odesta.formats.text import OtherContent

_SAVE = "save it as {}"
_IN_A_GIS = "open it in a GIS such as QGIS, and save it as {}"
_IN_ITS_PROGRAM = "load it in the program that made it, and save it as {}"
_UNPACK = "unpack it first"
_XML = rb"(\xef\xbb\xbf)?\s*(<[?!][^>]*>\s*)*<(\w+:)?"
_FORMATS = (
    (
        rb"\x80[\x02-\x05]|c(copy_reg|pandas|numpy)[\w.]*\n\w+\n|\([dl]p0\n",
        "a Python pickle, which is never loaded because that can run code",
        "if you trust it, load it in Python and save it as {}",
    ),
    (rb"%PDF-", "a PDF document", "copy the data from it into a text file"),
    (rb"\{\\rtf", "a document in rich text", "save it as plain text"),
    (rb"PK\x03\x04.*?(word/|opendocument\.text)", "a word processor's document", "save it as plain text"),
    (rb"PK\x03\x04.*?opendocument\.spreadsheet", "an OpenDocument workbook", "save it as .xlsx or CSV"),
    (rb"PK\x03\x04.*?xl/[\w/]*workbook\.bin", "a binary Excel workbook", "save it as .xlsx or CSV"),
    (rb"\xd0\xcf\x11\xe0", "an old or encrypted Office file", "save it as .xlsx or CSV, with no password"),
    (rb"\x00\x00\x27\x0a", "an Esri shapefile", _IN_A_GIS),
    (rb"SQLite format 3\x00.{52}GP", "a GeoPackage", _IN_A_GIS),
    (rb"SQLite format 3\x00", "an SQLite database", "export the table as CSV"),
    (rb"fgb\x03", "a FlatGeobuf file", _IN_A_GIS),
    (rb"AC10\d\d\x00|\s*0\r?\nSECTION", "a CAD drawing", _IN_A_GIS),
    (rb"\x89HDF|CDF[\x01\x02\x05]", "an HDF5 or NetCDF file", _IN_ITS_PROGRAM),
    (rb"Obj\x01", "an Avro file", _IN_ITS_PROGRAM),
    (rb"\x93NUMPY", "a NumPy array", _IN_ITS_PROGRAM),
    (rb"MATLAB \d", "a MATLAB file", _IN_ITS_PROGRAM),
    (rb"RD[XA]\d\n|X\n\x00\x00\x00", "an R data file", _IN_ITS_PROGRAM),
    (rb"II\*\x00|MM\x00\*", "a TIFF picture or raster", "export the numbers behind it as {}"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", "give the coordinates behind it, as {}"),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb"version https://git-lfs", "only a Git LFS pointer", "fetch the real file with git lfs pull"),
    (_XML + rb"(?i:html|head|body)\b", "a web page", "download the file itself, not the page that shows it"),
    (_XML + rb"gpx\b", "a GPX file", _IN_A_GIS),
    (_XML + rb"AIXM-", "a file in AIXM 4.5", "convert it to {} with an aeronautical tool"),
    (_XML + rb"(FeatureCollection|osm)\b", "a GML or OpenStreetMap file", _IN_A_GIS),
    (_XML + rb"Workbook\b", "an XML workbook", "save it as .xlsx or CSV"),
    (rb'\s*\{\s*"type"\s*:\s*"Topology"', "a TopoJSON file", _IN_A_GIS),
    (rb'\s*\{.*?"geometryType"\s*:\s*"esri', "Esri's JSON", _IN_A_GIS),
    (rb"\s*(SRID=\d+;)?(MULTI)?(POLYGON|LINESTRING) ?Z? ?\(", "well-known text (WKT)", _IN_A_GIS),
    (rb"A\w{3}[^\n]*\nH[FO]DTE", "an IGC flight log", "convert it to {}"),
    (rb"HDR0\d|S[A-Z]{3}[ADEHPRTU][A-Z ][^\n]{126}\r?\n", "ARINC 424 navigation data", "convert it to {}"),
)
_PACKED = (rb"PK\x03\x04|\x1f\x8b", "a workbook or an archive", _SAVE)
_READ_BINARIES = rb"PK\x03\x04|PAR1|ARROW1|\xff\xfe\x00\x00|\x00\x00\xfe\xff"
_BINARY = (
    rb"(?!" + _READ_BINARIES + rb").{0,200}\x00\x00\x00[^\x00]",
    "binary data of an unknown kind",
    _SAVE,
)


def refuse_unread_format(data: bytes, wanted: str, packed: bool = False) -> None:
    """Raise `OtherContent` if a file is in a format that is not read. `wanted` is what to save it as.

    With `packed`, archives and workbooks are refused too.
    """
    start = data[:8000]
    for pattern, name, remedy in (*_FORMATS, *[_PACKED] * packed, _BINARY):
        if re.match(pattern, start, re.S):
            raise OtherContent(f"it is {name}; {remedy.format(wanted)}")
