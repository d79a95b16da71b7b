"""Placing a map's labels so that none covers another or a mark, and few cross a line."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from odesta.geometry.arrays import Floats
from odesta.report.drawing import ROUTE, SID, write

_WAYS = np.exp(2j * np.pi * np.arange(16) / 16)
_FURTHER_PT = (0, 5, 12, 22)
"""How much further from its place than it wants a label may go. From the third on, a line leads to it."""
_PER_POINT, _PER_HALF_TURN, _PER_LINE, _PER_ROUTE = 0.25, 1.5, 2.0, 10.0
"""What it costs a label to be further off, to be on the wrong side, and to cross a line or a route."""


class Rank(IntEnum):
    """The kinds of label, in the order in which they are placed. The last is the first to be dropped."""

    FIX = 0
    SECTOR = 1
    LINE = 2
    DETAIL = 3


_MOST_COST = {Rank.FIX: np.inf, Rank.SECTOR: np.inf, Rank.LINE: _PER_ROUTE, Rank.DETAIL: _PER_LINE * 1.5}


class _Label(NamedTuple):
    rank: Rank
    text: str
    places: Floats
    offset: complex
    style: dict[str, Any]


def frame_of(ax: Axes) -> shapely.Polygon:
    return shapely.box(*np.column_stack([ax.get_xlim(), ax.get_ylim()]).ravel())


class MapLabels:
    """Gathers the labels of some axes, and places them when all else has been drawn."""

    def __init__(self, ax: Axes) -> None:
        self.ax = ax
        self._labels: list[_Label] = []
        self._outlines: list[shapely.Geometry] = []
        self._covered: list[shapely.Geometry] = []

    def add(self, rank: Rank, text: str, places: Any, offset: Any = (0, 0), **style: Any) -> None:
        """Ask for a label at an offset in points from a place, or from one of several, the best first."""
        style = {"fontsize": 8} | style
        self._labels.append(_Label(rank, text, np.reshape(places, (-1, 2)), complex(*offset), style))

    def avoid(self, polygons: Sequence[shapely.Geometry]) -> None:
        """Let labels keep off the outlines of some polygons where they can."""
        self._outlines += list(shapely.boundary(np.array(polygons, object)))

    def keep_out(self, polygon: shapely.Polygon) -> None:
        self._covered.append(polygon)

    def place(self) -> None:
        """Write each label where it costs least, or drop it. The figure must have its final layout."""
        ax, to_points = self.ax, self._to_points
        frame = shapely.transform(frame_of(ax), to_points)
        drawn = [line for line in ax.lines if len(line.get_xydata()) > 1 and line.get_zorder() >= 2]  # type: ignore[arg-type]
        lines = [
            shapely.LineString(to_points(line.get_xydata())).buffer(line.get_linewidth() / 2, 1)
            for line in drawn
        ]
        prices = np.array(
            [_PER_ROUTE if line.get_color() == ROUTE else _PER_LINE / 2 for line in drawn] + [_PER_LINE]
        )
        outlines = shapely.transform(shapely.GeometryCollection(self._outlines), to_points)
        crossed = shapely.STRtree([*lines, outlines])
        taken = [*self._marks(), *shapely.transform(np.array(self._covered, object), to_points)]
        for label in sorted(self._labels, key=lambda each: each.rank):
            anchors, offsets, costs, leads, boxes = self._choices(label)
            box, line = crossed.query(boxes, "intersects")
            np.add.at(costs, box, prices[line])
            costs[shapely.STRtree(taken).query(boxes, "intersects")[0]] = np.inf
            costs[~shapely.covers(frame, boxes)] = np.inf
            if costs[best := int(costs.argmin())] < _MOST_COST[label.rank]:
                leader = {"arrowstyle": "-", "color": SID, "linewidth": 0.4, "shrinkA": 0, "shrinkB": 2}
                style: dict[str, Any] = label.style | {
                    "arrowprops": leader if leads[best] else None,
                    "in_layout": False,
                }
                offset = offsets[best].real, offsets[best].imag
                write(ax, label.text, anchors[best], offset, ha="center", va="center", **style)
                taken.append(boxes[best])

    def _to_points(self, places: Any) -> Floats:
        return self.ax.transData.transform(np.reshape(places, (-1, 2))) * 72 / self.ax.figure.dpi

    def _marks(self) -> list[shapely.Polygon]:
        """Return the room, in points, that the marks and the texts which are already written take up."""
        room = []
        for dots in self.ax.collections:
            if isinstance(dots, PathCollection) and dots.get_zorder() > 4:
                places = shapely.points(self._to_points(dots.get_offsets()))
                room += list(shapely.buffer(places, np.sqrt(dots.get_sizes()) / 2, quad_segs=2))
        scale = 72 / self.ax.figure.dpi
        return room + [
            shapely.box(*np.multiply(text.get_window_extent().extents, scale))
            for text in self.ax.texts
            if text.get_text()
        ]

    def _choices(self, label: _Label) -> tuple[Floats, Any, Floats, Any, Any]:
        """Return each way to write a label: its place, its centre's offset, its cost, its leader, its box."""
        half = _size_pt(label.text, label.style) / 2 + (1 + 0.75j)
        ways, further = (each.ravel() for each in np.meshgrid(_WAYS, _FURTHER_PT))
        corner = half.real * np.clip(2 * ways.real, -1, 1) + 1j * half.imag * np.clip(2 * ways.imag, -1, 1)
        offsets = corner + ways * (max(abs(label.offset), 2) + further)
        costs = (
            _PER_POINT * further + _PER_HALF_TURN * np.abs(np.angle(ways / (label.offset or ways))) / np.pi
        )
        place, leads = np.zeros(len(ways), int), further >= _FURTHER_PT[2]
        if not label.offset:  # it is best right on one of its places
            on = np.arange(len(label.places))
            offsets = np.r_[0 * on, offsets]
            costs = np.r_[on / len(on), costs + _PER_LINE * (1 + 2 * (len(on) > 1))]
            place, leads = np.r_[on, place], np.r_[on < 0, further > 0]
        centres = self._to_points(label.places)[place] @ (1, 1j) + offsets
        low, high = centres - half, centres + half
        return (
            label.places[place],
            offsets,
            costs,
            leads,
            shapely.box(low.real, low.imag, high.real, high.imag),
        )


def _size_pt(text: str, style: dict[str, Any]) -> complex:
    """Return the width and the height of a text, as the parts of a complex number."""
    font = FontProperties(size=style["fontsize"], weight=style.get("fontweight", "normal"))
    lines = text.split("\n")
    width = max(text_to_path.get_text_width_height_descent(line, font, False)[0] for line in lines)
    return complex(width, style["fontsize"] * (1.2 * len(lines) - 0.2))


def roomy_places(polygon: shapely.Geometry, step_nm: float, most: int = 40) -> Floats:
    """Return places in a polygon for its label, from the one with the most room down."""
    middle = shapely.maximum_inscribed_circle(polygon, step_nm / 10).coords[0]
    west, south, east, north = polygon.bounds
    lattice = np.mgrid[west:east:step_nm, south:north:step_nm].reshape(2, -1).T
    lattice = lattice[shapely.contains_xy(polygon, lattice)]
    room = shapely.distance(polygon.boundary, shapely.points(lattice))
    return np.vstack([middle, lattice[np.argsort(-room, kind="stable")[:most]]])
