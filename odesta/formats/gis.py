"""Reading GeoPackages and shapefiles, with the extra `gis`."""

import math
import re
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import shapely

from odesta.formats.features import MOST_POINTS, Drawing, Feature, in_wgs84, names_in
from odesta.formats.text import FormatError

SIDE_FILES = (".shx", ".dbf", ".prj", ".cpg")
"""The endings of the files that go with a shapefile."""
_FORMS = {1: "line", 2: "area"}
"""A feature's form, by the dimension of its shapes."""


def is_shapefile(data: bytes) -> bool:
    return data.startswith(b"\x00\x00\x27\x0a")


def is_geopackage(data: bytes) -> bool:
    return bool(re.match(rb"SQLite format 3\x00.{52}GP", data[:100], re.S))


def parse_gis(data: bytes, side_files: Mapping[str, bytes], notes: list[str]) -> Drawing:
    """Return the features of every layer. `side_files` has those of a shapefile, by their endings."""
    ending = ".shp" if is_shapefile(data) else ".gpkg"
    what = "a shapefile" if ending == ".shp" else "a GeoPackage"
    try:
        import pyogrio
    except ImportError:
        raise FormatError(
            f'it is {what}; install the extra with pip install ".[gis]", or save it as GeoJSON'
        ) from None
    if ending == ".shp" and ".shx" not in side_files:
        raise FormatError(
            "it is a shapefile without its .shx; put that beside it, with the .dbf and the .prj"
        )
    # GDAL reads a copy under a plain name, as it would take some names for addresses.
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for own, content in {ending: data, **side_files}.items():
            Path(folder, f"layer{own}").write_bytes(content)
        path = Path(folder, f"layer{ending}")
        try:
            layers = [str(name) for name, geometry in pyogrio.list_layers(path) if geometry]
            tables = [pyogrio.raw.read(path, layer=name, force_2d=True) for name in layers]
        except (RuntimeError, ValueError) as error:
            reason = str(error).replace(f"'{path}'", "it is").replace(str(path), "it").split(";")[0][:120]
            raise FormatError(
                f"it is {what} that cannot be read ({reason}); save it again from a GIS"
            ) from None
    features: list[Feature] = []
    for name, (about, _, shapes, columns) in zip(layers, tables, strict=True):
        system = about["crs"] if about["crs"] and "Undefined" not in about["crs"][:40] else None
        notes += ["it states no coordinate system, so its numbers are taken as they are"] * (not system)
        fields = dict(zip(about["fields"], (column.tolist() for column in columns), strict=True))
        features += _features(name if ending == ".gpkg" else "", shapes, fields, system)
    return Drawing(features)


def _features(
    layer: str, shapes: Any, fields: Mapping[str, list[Any]], system: str | None
) -> Iterator[Feature]:
    """Yield a layer's features. The layer's name chooses them all, as a folder's does in KML."""
    for number, shape in enumerate(shapely.from_wkb(shapes, on_invalid="ignore")):
        values = {key.strip().lower(): column[number] for key, column in fields.items()}
        about = {key: each for key, each in values.items() if not (type(each) is float and math.isnan(each))}
        name, aliases = names_in(about)
        dimension = int(shapely.get_dimensions(shape))
        parts = partial(_parts, shape, dimension, system)
        yield Feature(name or layer, _FORMS.get(dimension, "other"), parts, (*aliases, layer), about)


def _parts(shape: shapely.Geometry, dimension: int, system: str | None) -> list[shapely.Geometry]:
    if shapely.get_num_coordinates(shape) > MOST_POINTS:
        raise FormatError(f"it has more than {MOST_POINTS:,} points; thin it out")
    if not (abs(shapely.get_coordinates(shape)) < 1e12).all():
        raise FormatError("it has a coordinate that is no finite number; mend it")
    parts = shapely.get_parts(shapely.get_parts(shape))
    return in_wgs84(
        [each for each in parts if shapely.get_dimensions(each) == dimension and each.length], system
    )
