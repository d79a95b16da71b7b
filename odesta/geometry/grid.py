"""Square grids in the plane. In grid coordinates the points are the pairs of whole numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from odesta.geometry.arrays import Floats, Ints, runs
from odesta.geometry.segments import along, cut_at

SIDES = ((1, 0), (0, 1))
DIAGONALS = ((1, -1), (1, 1))
"""Families of grid lines: (a, b) stands for the lines on which a * u + b * v is whole."""
_ON_LINE = 1e-5
STEPS: Ints = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)])
"""The steps from a point to its eight neighbours, anticlockwise."""


@dataclass(frozen=True)
class Grid:
    """A grid with a point at `origin`, whose second axis has the bearing `rotation_deg`."""

    pitch_nm: float
    origin: tuple[float, float] = (0.0, 0.0)
    rotation_deg: float = 0.0

    def _axes(self) -> Floats:
        return np.array([along(self.rotation_deg + 90), along(self.rotation_deg)])

    def to_grid(self, points: Floats) -> Floats:
        return np.einsum("...j,ij->...i", points - self.origin, self._axes()) / self.pitch_nm

    def to_plane(self, points: Floats | Ints) -> Floats:
        return np.einsum("...i,ij->...j", points * float(self.pitch_nm), self._axes()) + self.origin


@dataclass(frozen=True, eq=False)
class Window:
    """A rectangle of grid points, numbered row by row."""

    grid: Grid
    low: Ints
    shape: tuple[int, int]

    @classmethod
    def over(cls, grid: Grid, shape: shapely.Geometry) -> "Window":
        """Return the window whose points cover a shape, with one more all round."""
        corners = grid.to_grid(shapely.get_coordinates(shape))
        low = np.floor(corners.min(axis=0)).astype(np.int64) - 1
        wide, high = np.ceil(corners.max(axis=0)).astype(np.int64) + 2 - low
        return cls(grid, low, (int(wide), int(high)))

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    def points(self) -> Ints:
        return np.column_stack(np.unravel_index(np.arange(self.size), self.shape)) + self.low

    def index(self, points: Floats | Ints) -> Ints:
        """Return the number of the window's point nearest to each of some points in grid coordinates."""
        offsets = np.rint(points).astype(np.int64) - self.low
        return np.asarray(np.ravel_multi_index(tuple(np.moveaxis(offsets, -1, 0)), self.shape, mode="clip"))


def cut_at_lines(segments: Floats, families: Sequence[tuple[int, int]]) -> tuple[Ints, Floats]:
    """Cut segments in grid coordinates at some families of grid lines, and return (segment, piece)."""
    owners, fractions = [], []
    for family in families:
        start, end = (segments * family).sum(axis=2).T
        first = np.floor(np.minimum(start, end) + _ON_LINE).astype(np.int64) + 1
        last = np.ceil(np.maximum(start, end) - _ON_LINE).astype(np.int64) - 1
        owner, line = runs(first, np.maximum(last - first + 1, 0))
        owners.append(owner)
        fractions.append((line - start[owner]) / (end - start)[owner])
    return cut_at(segments, np.concatenate(owners), np.concatenate(fractions), 1e-6)


def off_lines(points: Floats, families: Sequence[tuple[int, int]]) -> Floats:
    """Return how far a * u + b * v is from a whole number, for each point and family of lines."""
    values = np.einsum("...j,fj->...f", points, np.array(families, float))
    return np.abs(values - np.rint(values))


def grid_path(segments: Floats) -> tuple[Ints, Floats, Floats]:
    """Find the path of grid edges nearest to each of some segments in grid coordinates.

    Returns, for each step of each path: the segment, the grid edge, and how much of it the segment covers.
    """
    step = segments[:, 1] - segments[:, 0]
    axis, every = np.abs(step).argmax(axis=1), np.arange(len(segments))
    low, high = np.sort(segments[every, :, axis], axis=1).T
    first = np.floor(low + _ON_LINE).astype(np.int64)
    owner, line = runs(first, np.maximum(np.ceil(high - _ON_LINE).astype(np.int64) - first, 0))
    slope = (step / step[every, axis, None])[owner]
    start = segments[owner, 0] + slope * (line - segments[owner, 0, axis[owner]])[:, None]
    ends = np.rint(np.stack([start, start + slope], axis=1).round(6)) + 0.0
    return owner, ends, np.minimum(high[owner], line + 1) - np.maximum(low[owner], line)
