"""Reading the height of the ground from SRTM's `.hgt` tiles and from GeoTIFF."""

import math
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from odesta.formats.archives import unpacked
from odesta.formats.text import FormatError
from odesta.formats.units import METRES_PER_FOOT
from odesta.geometry.arrays import Floats, Ints
from odesta.geometry.projection import METRES_PER_NM

CELL_NM = 0.1
"""Finer rasters are gathered into cells of about this size, of which each has the greatest height in it."""
_MOST_MB, _MOST_PIXELS, _MOST_CELLS = 250, 2e9, 4e7
_PIXELS_AT_A_TIME = 2e7
_GROUND_M = -9000, 9000
"""A height outside these is a mark for no data, whether or not the file says so."""
_TILE = re.compile(r"(?i)([NS])(\d\d)_?([EW])(\d\d\d)")
_TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


@dataclass(frozen=True, eq=False)
class Elevations:
    """A raster of heights above sea level. A cell that lacks any of its data is NaN."""

    feet: Any
    crs: str
    affine: tuple[float, ...]
    """The (a, b, c, d, e, f) by which a column and a row give x = a col + b row + c, and y likewise."""

    def cells_at(self, longitudes: Floats, latitudes: Floats) -> tuple[Ints, Ints]:
        """Return the row and the column of the cell at each place. Both are -1 outside the raster."""
        a, b, c, d, e, f = self.affine
        x, y = pyproj.Transformer.from_crs(4326, self.crs, always_xy=True).transform(longitudes, latitudes)
        if pyproj.CRS(self.crs).is_geographic:
            middle = c + a * self.feet.shape[1] / 2
            x = middle + (x - middle + 180) % 360 - 180
        places = np.nan_to_num(np.array([x - c, y - f]), posinf=1e30, neginf=1e30)
        column, row = np.floor(np.linalg.solve([[a, b], [d, e]], places))
        inside = (row >= 0) & (row < self.feet.shape[0]) & (column >= 0) & (column < self.feet.shape[1])
        return np.where(inside, row, -1).astype(np.int64), np.where(inside, column, -1).astype(np.int64)

    @property
    def cell_nm(self) -> Floats:
        """The height and the width of a cell."""
        return _pixel_nm(self.crs, self.affine, self.feet.shape)


def is_elevation_file(path: Path) -> bool:
    return bool(re.search(r"(?i)\.(hgt(\.\w+)?|tiff?)$", path.name)) or _is_tiff(path)


def _is_tiff(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4) in _TIFF_STARTS
    except (OSError, ValueError):
        return False


def read_elevations(path: Path) -> list[Elevations]:
    """Return the rasters of a GeoTIFF, of an `.hgt` tile, or of an archive of such tiles."""
    if _is_tiff(path):
        return [_geotiff(path)]
    members = unpacked(path, _MOST_MB, (".hgt",))
    tiles = [_tile(member.name or path.name, member.data) for member in members]
    if not tiles:
        raise FormatError("it is an archive with no data; put in .hgt tiles")
    return tiles


def _tile(name: str, data: bytes) -> Elevations:
    side = math.isqrt(len(data) // 2)
    if ".hgt" not in name.lower():
        raise FormatError("it is neither a GeoTIFF nor an .hgt tile; save it as one of those")
    if side < 2 or 2 * side**2 != len(data):
        raise FormatError(f"its {len(data):,} bytes are no square tile of heights; download it again")
    if not (corner := _TILE.search(Path(name).name)):
        raise FormatError(
            "its name does not say where it lies; name it for its south-west corner, as N43E007.hgt"
        )
    south, west = (int(corner[n + 1]) * (-1 if corner[n] in "SsWw" else 1) for n in (1, 3))
    if not -90 <= south < 90 or abs(west) > 180:
        raise FormatError("its name is no place on Earth; name it for its south-west corner, as N43E007.hgt")
    step = 1 / (side - 1)  # the outermost heights lie on the tile's edges
    affine = step, 0.0, west - step / 2, 0.0, -step, south + 1 + step / 2
    sizes = _gathering("EPSG:4326", affine, (side, side))
    metres = np.frombuffer(data, ">i2").reshape(side, side).astype(np.float32)
    return Elevations(_gathered(metres, sizes), "EPSG:4326", _scaled(affine, sizes))


def _geotiff(path: Path) -> Elevations:
    try:
        import rasterio
    except ImportError:
        raise FormatError(
            'it is a GeoTIFF, which needs an extra; run pip install ".[gis]" in the clone'
        ) from None
    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open(path, driver="GTiff") as raster:
            return _band(raster)
    except (rasterio.errors.RasterioError, pyproj.exceptions.ProjError) as error:
        raise FormatError(f"it cannot be read as a GeoTIFF ({str(error)[:100]}); save it again") from None


def _band(raster: Any) -> Elevations:
    if raster.crs is None or raster.transform.is_degenerate:
        raise FormatError("it does not say where it lies; save it with its coordinate system")
    if raster.count != 1:
        raise FormatError(f"it has {raster.count} bands, like a picture; give one band of heights")
    crs, affine, (rows, columns) = raster.crs.to_wkt(), tuple(raster.transform)[:6], raster.shape
    sizes = _gathering(crs, affine, raster.shape)
    if rows * columns > min(_MOST_PIXELS, _MOST_CELLS * sizes[0] * sizes[1]):
        raise FormatError(f"it has {columns:,} by {rows:,} pixels; cut it down to the airspace")
    heights = [axis.unit_conversion_factor for axis in pyproj.CRS(crs).axis_info if axis.direction == "up"]
    in_feet = re.search(r"(?i)^ft|f(oo|ee)t", raster.units[0] or "")
    unit_m, strips = METRES_PER_FOOT if in_feet else next(iter(heights), 1.0), []
    for first in range(0, rows, step := sizes[0] * math.ceil(_PIXELS_AT_A_TIME / columns / sizes[0])):
        values = raster.read(1, window=((first, min(first + step, rows)), (0, columns)), masked=True)
        values = values.astype(np.float32).filled(np.nan) * raster.scales[0] + raster.offsets[0]
        strips.append(_gathered(values * unit_m, sizes))
    return Elevations(np.vstack(strips), crs, _scaled(affine, sizes))


def _pixel_nm(crs: str, affine: tuple[float, ...], shape: tuple[int, ...]) -> Floats:
    """Return the height and the width of the pixel in the middle of a raster."""
    places = np.array([[0, 0, 1], [0, 1, 1], [1, 0, 1]]) + np.array([shape[1] // 2, shape[0] // 2, 0])
    x, y = np.reshape(affine, (2, 3)) @ places.T
    lons, lats = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    sizes = np.array(pyproj.Geod(ellps="WGS84").inv(lons[[0, 0]], lats[[0, 0]], lons[1:], lats[1:])[2])
    if not (sizes > 0).all():
        raise FormatError("its pixels are no places on Earth; save it with its true coordinate system")
    return sizes / METRES_PER_NM


def _gathering(crs: str, affine: tuple[float, ...], shape: tuple[int, ...]) -> tuple[int, int]:
    """Return how many rows and how many columns of pixels make one cell."""
    rows, columns = np.clip(np.round(CELL_NM / _pixel_nm(crs, affine, shape)), 1, shape).astype(int).tolist()
    return rows, columns


def _scaled(affine: tuple[float, ...], sizes: tuple[int, int]) -> tuple[float, ...]:
    return tuple(np.multiply(affine, (sizes[1], sizes[0], 1) * 2).tolist())


def _gathered(metres: Any, sizes: tuple[int, int]) -> Any:
    """Return the greatest height in each cell, in feet. The last row and column may reach past the edge."""
    cells = np.where((metres > _GROUND_M[0]) & (metres < _GROUND_M[1]), metres, np.float32(np.nan))
    for axis, size in enumerate(sizes):
        cells = np.maximum.reduceat(cells, np.arange(0, cells.shape[axis], size), axis)
    return cells / np.float32(METRES_PER_FOOT)
