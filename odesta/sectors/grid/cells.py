"""The airspace cut into cells by one placement of the sector grid.

Both diagonals cut each square into four triangles, and a *cell* is a piece of one inside the
airspace. A *link* is the side that two cells share. An *edge* is a grid edge, or the piece of one
in the airspace: one link, or the two halves of a diagonal. A design gives each cell a label.
"""

import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components

from odesta.geometry.arrays import Flags, Floats, Ints, Matrix, Shapes, matrix
from odesta.geometry.grid import DIAGONALS, SIDES, Grid, Window, cut_at_lines, off_lines
from odesta.geometry.segments import SAME_NM, lengths, ring_segments
from odesta.geometry.shares import point_shares

OUTSIDE = -1
SIDE, RISING, FALLING = range(3)
"""The kinds of link: along a square's side, or on one of its diagonals."""
_SNAP = 2.0**-24


class GridCells:
    """The cells, links and edges of a placement, in exact grid coordinates unless a name says NM."""

    def __init__(self, airspace: shapely.Polygon, grid: Grid) -> None:
        self.grid = grid
        self._window = Window.over(grid, airspace)
        snapped = shapely.transform(airspace, lambda points: np.round(grid.to_grid(points) / _SNAP) * _SNAP)
        self._corners = shapely.get_coordinates(snapped)
        self.polygons = _cut_up(snapped, self._window)
        self.area_nm2: Floats = shapely.area(self.polygons) * grid.pitch_nm**2
        self.inner_points: Floats = shapely.get_coordinates(shapely.point_on_surface(self.polygons))
        """One point inside each cell."""
        self.triangle = self._triangle_at(self.inner_points)
        """Each cell's triangle: four times its square, plus 0 to 3 for south, east, north and west."""
        self._index = shapely.STRtree(self.polygons)
        self._whole = np.full(4 * self._window.size, OUTSIDE)
        """The cell of each triangle that the outline does not clip; `OUTSIDE` for the others."""
        whole = shapely.area(self.polygons) == 0.25
        self._whole[self.triangle[whole]] = np.flatnonzero(whole)
        self._find_links()
        self._find_edges()

    def __len__(self) -> int:
        return len(self.polygons)

    def _triangle_at(self, points: Floats) -> Ints:
        corner = np.floor(points)
        u, v = (points - corner).T
        quarter = np.where(v < u, np.where(u + v < 1, 0, 1), np.where(u + v < 1, 3, 2))
        return 4 * self._window.index(corner) + quarter

    def _find_links(self) -> None:
        cell, sides = ring_segments(self.polygons)
        vertices, ends = np.unique(sides.reshape(-1, 2).view(complex), return_inverse=True)
        ends = ends.reshape(-1, 2)
        self.vertices: Floats = vertices.view(float).reshape(-1, 2)
        codes = ends.min(axis=1) * len(vertices) + ends.max(axis=1)
        order = np.lexsort((ends[:, 0], codes))
        twin = np.flatnonzero(codes[order][:-1] == codes[order][1:])
        forward, backward = order[twin], order[twin + 1]
        self.link_ends: Ints = ends[forward]
        self.link_cells: Ints = np.column_stack([cell[forward], cell[backward]])
        """The cells to the left and to the right of each link."""
        lone = np.setdiff1d(order, np.r_[forward, backward])
        self.on_outline: Flags = np.isin(np.arange(len(vertices)), ends[lone])
        self._rim: Ints = np.column_stack([ends[lone], cell[lone]])
        square, quarter = np.divmod(self.triangle[self.link_cells].T, 4)
        rising = (quarter[0] < 2) != (quarter[1] < 2)
        self.link_kind: Ints = np.where(square[0] != square[1], SIDE, np.where(rising, RISING, FALLING))

    def _find_edges(self) -> None:
        centre = ~self.on_outline & (self.vertices % 1 == 0.5).all(axis=1)
        self.is_inner_vertex: Flags = ~self.on_outline & ~centre
        """Which vertices are grid points inside the airspace."""
        tail, head = self.link_ends.T
        leaving = np.full((len(self.vertices), 3), -1)
        leaving[tail, self.link_kind] = np.arange(len(tail))
        first = np.flatnonzero(~centre[tail])
        last = np.where(centre[head[first]], leaving[head[first], self.link_kind[first]], first)
        self.edge_link: Ints = first
        self.edge_ends: Ints = np.column_stack([tail[first], head[last]])
        self.link_edge: Ints = np.empty(len(tail), np.int64)
        self.link_edge[first] = self.link_edge[last] = np.arange(len(first))
        self.edges_nm: Floats = self.grid.to_plane(self.vertices[self.edge_ends])
        """The edges as segments in the plane."""
        self.edge_nm = lengths(self.edges_nm)

    def rings(self) -> list[tuple[Ints, Ints]]:
        """Return the outer ring of the outline, and then the ring of each hole.

        A ring is its vertices, with the airspace on their left, and the cell beside the side leaving each.
        """
        leaving = {tail: side for side, tail in enumerate(self._rim[:, 0].tolist())}
        rings = []
        while leaving:
            order = [leaving.pop(min(leaving))]  # vertices are sorted, so the first is on the outer ring
            while self._rim[order[-1], 1] in leaving:
                order.append(leaving.pop(self._rim[order[-1], 1]))
            rings.append((self._rim[order, 0], self._rim[order, 2]))
        return rings

    def locate(self, points: Floats) -> Ints:
        """Return the cell of each point, or `OUTSIDE`. No point may lie on a cell's side."""
        cells = self._whole[self._triangle_at(points)]
        rest = np.flatnonzero(cells == OUTSIDE)
        point, cell = self._index.query(shapely.points(points[rest]), "intersects")
        cells[rest[point]] = cell
        return cells

    def shares(self, points_nm: Floats) -> Matrix:
        """Return a matrix of points by cells: the share of each point's heat that each cell gets."""
        points = self.grid.to_grid(points_nm)
        cells = self._whole[self._triangle_at(points)]
        clear = off_lines(points, SIDES + DIAGONALS).min(axis=1, initial=1) > 2 * SAME_NM / self.grid.pitch_nm
        plain = clear & (cells != OUTSIDE)
        rest = np.flatnonzero(~plain)
        shared = point_shares(points_nm[rest], shapely.transform(self.polygons, self.grid.to_plane)).tocoo()
        rows, columns = np.r_[np.flatnonzero(plain), rest[shared.row]], np.r_[cells[plain], shared.col]
        return matrix(np.r_[np.ones(plain.sum()), shared.data], rows, columns, (len(points), len(self)))

    def trace(self, lines_nm: Floats) -> tuple[Ints, Ints, Floats]:
        """Follow some segments, none of which crosses the outline, through the cells.

        Returns, for each piece in order: its segment, the cells on its two sides, and its NM.
        """
        line, pieces = cut_at_lines(self.grid.to_grid(lines_nm), SIDES + DIAGONALS)
        middle, length = pieces.mean(axis=1), lengths(pieces)
        across = (pieces[:, 1] - pieces[:, 0])[:, ::-1] * (1, -1) * (4 * _SNAP / length[:, None])
        left, right = self.locate(middle - across), self.locate(middle + across)
        sides = np.column_stack([np.where(left < 0, right, left), np.where(right < 0, left, right)])
        return line, sides, length * self.grid.pitch_nm

    def spread(self, line: Ints, sides: Ints, length_nm: Floats, lines: int) -> Matrix:
        """Return a matrix of lines by cells: the NM of each traced line in each cell."""
        inside = sides[:, 0] != OUTSIDE
        halves = (length_nm[inside] / 2).repeat(2)
        return matrix(halves, line[inside].repeat(2), sides[inside].ravel(), (lines, len(self)))

    def joined_by(self, links: Flags) -> Ints:
        """Return a number for each cell, the same for cells that the flagged links connect."""
        one, other = self.link_cells[links].T
        adjacency = matrix(1, one, other, (len(self),) * 2)
        return connected_components(adjacency, directed=False)[1].astype(np.int64)

    def cut_edges(self, labels: Ints) -> Flags:
        """Return which edges have different labels on their two sides."""
        left, right = labels[self.link_cells[self.edge_link].T]
        return left != right

    def sectors(self, labels: Ints) -> list[shapely.Polygon]:
        """Return each label's polygon in the plane. Neighbours share their corners, and none is needless."""
        left, right = labels[self.link_cells.T]
        ends = self.link_ends[left != right]
        meeting = np.bincount(ends.ravel(), minlength=len(self.vertices))
        junctions = self.vertices[meeting > np.where(self.on_outline, 0, 2)]
        bend = np.zeros_like(self.vertices)
        step = np.diff(self.vertices[ends], axis=1)[:, 0] / lengths(self.vertices[ends])[:, None]
        np.add.at(bend, ends[:, 0], step)
        np.add.at(bend, ends[:, 1], -step)
        kept = np.vstack([self._corners, junctions, self.vertices[np.hypot(*bend.T) > 0.5]]).view(complex)

        polygons = []
        for label in range(labels.max() + 1):
            whole = shapely.orient_polygons(shapely.union_all(self.polygons[labels == label]))
            rings = [np.array(ring.coords)[:-1] for ring in shapely.get_rings(whole)]
            rings = [self.grid.to_plane(ring[np.isin(ring.view(complex)[:, 0], kept)]) for ring in rings]
            polygons.append(shapely.Polygon(rings[0], rings[1:]))
        return polygons


def _cut_up(airspace: shapely.Polygon, window: Window) -> Shapes:
    """Return the pieces into which the grid cuts the airspace. Neighbours share their points exactly."""
    corners = window.points().astype(float)
    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])
    quarters = np.stack([square[:-1], square[1:], np.full((4, 2), 0.5)], axis=1)
    triangles = shapely.polygons((corners[:, None, None] + quarters).reshape(-1, 3, 2))
    index = shapely.STRtree(triangles)
    clipped = index.query(airspace.boundary, "dwithin", 4 * _SNAP)
    whole = np.setdiff1d(index.query(airspace, "intersects"), clipped)
    lines = shapely.union_all([airspace.boundary, *shapely.boundary(triangles[clipped])], grid_size=_SNAP)
    pieces = shapely.get_parts(shapely.polygonize([lines]))
    inside = shapely.point_on_surface(pieces)
    in_clipped = shapely.STRtree(triangles[clipped]).query(inside, "intersects")[0]
    kept = shapely.intersects(airspace, inside) & np.isin(np.arange(len(pieces)), in_clipped)
    return np.concatenate([triangles[whole], pieces[kept]])
