"""The method `voronoi`: the best routes, if the case has none fixed, and then sectors from their hotspots."""

from odesta.design import Design
from odesta.routes.grid.best_routes import best_routes
from odesta.search.state import Search
from odesta.sectors.voronoi.search import design_by_cells


def design_routes_and_cells(search: Search) -> None:
    """Run the method `voronoi`. Its design is only proven the best if its tree is."""
    if not search.problem.designs_routes:
        design_by_cells(search, Design(search.problem.fixed_routes), routes_proven=True)
    elif (trees := best_routes(search)).tree:
        search.incumbent.origin = trees.tree, None
        design_by_cells(search, trees.tree.design(), trees.proven)
