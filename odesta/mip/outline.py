"""The directed edges of the sector program, and the signed triangles that they form with a point."""

from itertools import pairwise

import numpy as np

from odesta.geometry.arrays import Floats, Ints, Matrix, matrix, totals
from odesta.geometry.segments import bearings, turn
from odesta.mip.names import grid_labels, pair_labels
from odesta.sectors.grid.cells import GridCells


class Arcs:
    """The directed edges: the inner edges one way, the same the other way, then the outline's stretches.

    A sector lies to the left of its arcs. A stretch runs between two points where inner edges end.
    """

    def __init__(self, cells: GridCells) -> None:
        self.cells, self.edges = cells, len(cells.edge_ends)
        rings = [np.roll(ring, -np.isin(ring[0], cells.edge_ends).argmax(), axis=1) for ring in cells.rings()]
        ring, ring_cell = np.hstack(rings)
        self._ring_first = np.cumsum([0, *(each.shape[1] for each in rings)])
        junction = np.isin(ring, cells.edge_ends)
        junction[self._ring_first[:-1]] = True
        self._ring, self._stretch = ring, np.cumsum(junction) - 1
        self._onward = np.concatenate([np.roll(each[0], -1) for each in rings])
        stretches = np.column_stack([ring[junction], self._onward[np.roll(junction, -1)]])
        self.ends: Ints = np.vstack([cells.edge_ends, cells.edge_ends[:, ::-1], stretches])
        self.outer_cell: Ints = ring_cell[junction]
        """The cell inside each stretch."""
        self.point_labels = grid_labels(cells.vertices)
        for number, point in enumerate(ring[junction].tolist(), 1):
            self.point_labels[point] = f"rim{number}"
        self.labels = pair_labels(self.point_labels, self.ends[: 2 * self.edges])
        self.labels += pair_labels(self.point_labels, stretches, "along")

    def __len__(self) -> int:
        return len(self.ends)

    def _sides(self) -> tuple[Ints, Ints]:
        """Return the arc and the two vertices of every straight side of every arc."""
        ring = np.column_stack([self._ring, self._onward])
        inner = np.arange(2 * self.edges)
        return np.r_[inner, 2 * self.edges + self._stretch], np.vstack([self.ends[inner], ring])

    def triangles(self) -> tuple[Floats, Matrix]:
        """Return each arc's signed area, and arcs by cells: the sign with which its triangle holds a cell.

        A cell counts as one point inside it, and the reference point is in line with no two points
        of the grid. So no heat lies on the side of a triangle.
        """
        cells, (arc, ends) = self.cells, self._sides()
        reference = np.rint(cells.vertices.mean(axis=0)) + np.array([np.pi - 3, np.e - 2]) / 1.7
        points, inside = ((xy - reference).view(complex)[:, 0] for xy in (cells.vertices, cells.inner_points))
        doubled = (points[ends[:, 0]].conj() * points[ends[:, 1]]).imag
        columns = []
        for side, (start, end) in enumerate(points[ends].tolist()):
            corners = pairwise((0, start, end, 0))
            left = [((b - a).conjugate() * (inside - a)).imag * doubled[side] > 0 for a, b in corners]
            columns.append(np.flatnonzero(np.all(left, axis=0)))
        sides = np.repeat(np.arange(len(columns)), [len(held) for held in columns])
        holds = matrix(np.sign(doubled[sides]), arc[sides], np.concatenate(columns), (len(self), len(cells)))
        return totals(arc, doubled / 2 * cells.grid.pitch_nm**2), holds

    def crossings(self) -> Matrix:
        """Return cells by arcs. Summed over a sector's arcs, it is how often they wind round each cell.

        A row follows a shortest way from the outline to the cell, and counts the arcs that it crosses.
        """
        cells = self.cells
        sides: list[list[tuple[int, int, int]]] = [[] for _ in range(len(cells))]
        for (left, right), edge in zip(cells.link_cells.tolist(), cells.link_edge.tolist(), strict=True):
            sides[right].append((left, edge, edge + self.edges))
            sides[left].append((right, edge + self.edges, edge))
        ways = {cell: [(arc, 1)] for arc, cell in enumerate(self.outer_cell.tolist(), 2 * self.edges)}
        queue = list(ways)
        for cell in queue:
            for other, entering, leaving in sides[cell]:
                if other not in ways:
                    ways[other] = [*ways[cell], (entering, 1), (leaving, -1)]
                    queue.append(other)
        row, arc, sign = np.array([(cell, *term) for cell, way in ways.items() for term in way]).T
        return matrix(sign, row, arc, (len(cells), len(self)))

    def headings(self) -> Floats:
        """Return the bearing of each inner arc, in grid coordinates."""
        return bearings(self.cells.vertices[self.ends[: 2 * self.edges]])

    def turns_on_outline(self) -> Floats:
        """Return degrees for each arc, whose sum over a sector is how far it turns left on the outline.

        Let the outline's direction run on from 0 to 360 without wrapping. Then the turning along it is
        the direction in which a sector leaves it, less that in which it arrived.
        """
        cells, ring = self.cells, self._ring
        onward = bearings(cells.vertices[np.column_stack([ring, self._onward])])
        unwrapped, heading = np.zeros(len(cells.vertices)), np.zeros(len(cells.vertices))
        unwrapped[ring], heading[ring] = np.cumsum(np.r_[0, -turn(onward[:-1], onward[1:])]), onward
        tail = self.ends[: 2 * self.edges, 0]
        leaving = (unwrapped[tail] + (heading[tail] - self.headings()) % 360) * cells.on_outline[tail]
        arriving = np.roll(leaving - 180 * cells.on_outline[tail], self.edges)
        laps, last = np.zeros(len(self.outer_cell)), self._stretch[self._ring_first[1:] - 1]
        laps[last], laps[last[0]] = -360, 360  # a hole's ring turns the other way
        return np.r_[leaving - arriving, laps]

    def holes(self) -> list[tuple[Ints, Ints]]:
        """Return, for each hole in the airspace, its stretches as arcs and the inner edges that end on it."""
        holes = []
        for start, end in pairwise(self._ring_first[1:].tolist()):
            ending = np.isin(self.cells.edge_ends, self._ring[start:end]).any(axis=1)
            holes.append((2 * self.edges + np.unique(self._stretch[start:end]), np.flatnonzero(ending)))
        return holes
