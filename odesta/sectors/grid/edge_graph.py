"""The edges as a directed graph, in which the load on the left of a path is a sum along it.

Give each edge the load that a spanning tree of the cells would drain across it towards its root.
Then a path from outline to outline, or a loop, sums to the load on its left if the root is on its
right, and else to minus the load on its right. The same goes for area. The airspace must have no holes.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from odesta.geometry.arrays import Floats, Ints, grouped, matrix
from odesta.geometry.kernels import kernel
from odesta.geometry.segments import bearings
from odesta.sectors.grid.cells import SIDE, GridCells


class EdgeGraph(NamedTuple):
    """Both directions of each edge, as arcs. `first[v] : first[v + 1]` are the arcs that leave point v.

    The points are the inner grid points, and then one that stands for the whole outline. The arcs
    that leave the outline are in anticlockwise order.
    """

    first: Ints
    head: Ints
    edge: Ints
    sign: Floats
    twin: Ints
    """The arc that runs along the same edge the other way."""
    straight: Ints
    """The arc that goes straight on; -1 at the outline."""
    left_cell: Ints
    heading: Ints
    """Each arc's direction, clockwise in steps of 45 degrees."""
    diagonal: Ints
    """The diagonal that each arc is on: twice the square's number, plus 0 or 1; -1 for a side."""
    root: int
    drain_order: Ints
    drain_to: Ints
    drain_edge: Ints
    drain_sign: Floats
    edge_length: Floats


def edge_graph_of(cells: GridCells) -> EdgeGraph:
    count, (ring, ring_cell) = int(cells.is_inner_vertex.sum()), cells.rings()[0]
    tail = cells.edge_ends.ravel()  # of arc 2e, which is the edge e, and of 2e + 1, which is it backwards
    bearing = (bearings(cells.vertices[cells.edge_ends])[:, None] + (0, 180)).ravel()
    place, onward = np.zeros(len(cells.vertices)), np.zeros(len(cells.vertices))
    place[ring] = np.arange(len(ring))
    onward[ring] = bearings(cells.vertices[np.column_stack([ring, np.roll(ring, -1)])])
    round_outline = np.lexsort((-((onward[tail] - bearing) % 360), place[tail]))
    point = np.where(cells.is_inner_vertex, np.cumsum(cells.is_inner_vertex) - 1, count)[tail]
    first, order = grouped(point[round_outline], count + 1)
    arc = round_outline[order]
    edge, backward = np.divmod(arc, 2)
    kind, left = cells.link_kind[cells.edge_link], cells.link_cells[cells.edge_link]
    diagonal = np.where(kind == SIDE, -1, cells.triangle[left[:, 0]] // 4 * 2 + kind - 1)

    heading, head = np.rint(bearing[arc] / 45).astype(np.int64) % 8, point[arc ^ 1]
    leaving = np.full((count + 1, 8), -1)
    leaving[point[arc][: first[-2]], heading[: first[-2]]] = np.arange(first[-2])

    one, other = cells.link_cells.T
    adjacency = matrix(1, one, other, (len(cells),) * 2)
    reached, parent = breadth_first_order(adjacency, ring_cell[0], directed=False)
    leaves_first = reached[:0:-1].astype(np.int64)
    drain_link = np.zeros(len(cells), np.int64)
    for child, above in ((one, other), (other, one)):
        links = np.flatnonzero(parent[child] == above)
        drain_link[child[links]] = links
    drain_link = drain_link[leaves_first]
    return EdgeGraph(
        first=first,
        head=head,
        edge=edge,
        sign=1.0 - 2 * backward,
        twin=np.argsort(arc)[arc ^ 1],
        straight=leaving[head, heading],
        left_cell=left[edge, backward],
        heading=heading,
        diagonal=diagonal[edge],
        root=int(ring_cell[0]),
        drain_order=leaves_first,
        drain_to=parent[leaves_first].astype(np.int64),
        drain_edge=cells.link_edge[drain_link],
        drain_sign=np.where(one[drain_link] == leaves_first, 1.0, -1.0),
        edge_length=cells.edge_nm,
    )


def left_sums(graph: EdgeGraph, load: Floats, area: Floats) -> Floats:
    """Return, for each edge, the load and the area that it puts on its left."""
    flow = np.zeros((len(graph.edge_length), 2))
    _drain(graph, np.column_stack([load, area]), flow)
    return flow


@kernel
def _drain(graph: EdgeGraph, amounts: Floats, flow: Floats) -> None:
    for step in range(len(graph.drain_order)):
        for kind in range(2):
            amount = amounts[graph.drain_order[step], kind]
            amounts[graph.drain_to[step], kind] += amount
            flow[graph.drain_edge[step], kind] += graph.drain_sign[step] * amount
