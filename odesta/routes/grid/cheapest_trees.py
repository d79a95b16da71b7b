"""Listing the trees of a table in order of cost."""

import math
from itertools import islice
from typing import NamedTuple

from odesta.routes.grid.enumerate_trees import TreeEnumerator
from odesta.routes.grid.search import TIE
from odesta.routes.grid.steiner_table import SteinerTable
from odesta.routes.grid.trees import GridTree
from odesta.search.clock import Clock

_LISTING_WORK = 2e6


class Listed(NamedTuple):
    """Some trees in order of cost, legal or not, and the cost up to which they are all."""

    trees: list[GridTree]
    complete_to: float


def cheapest_trees(table: SteinerTable, count: int, most_cost: float, clock: Clock) -> Listed:
    """List trees with ever more slack, until there are `count`, or all up to a cost, or too many to list."""
    listed, slack = Listed([], -math.inf), TIE
    while len(listed.trees) < count and listed.complete_to < most_cost:
        enumerator = TreeEnumerator(table, slack)
        batches = enumerator.batches(_LISTING_WORK, 64)
        trees = list(islice((each[n] for each in batches for n in range(len(each))), 10 * count))
        if not enumerator.complete:
            break
        listed = Listed(sorted(trees, key=lambda tree: tree.cost), table.bound + slack)
        slack = max(2 * slack, table.bound / 500) if slack < 2 * table.bound else math.inf
        clock.check()
    return listed
