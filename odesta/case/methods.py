"""The table of methods: one record for each value of a case's `method`.

Checking a case, running a search, scoring a design and writing the report all read these records, and none
of them tests a method's name. A record names its engine and does not import it, so only a search loads one.
"""

from dataclasses import dataclass
from functools import partial
from typing import Literal

from odesta.case import size_limits

RuleGroupName = Literal[
    "tiling",
    "balance",
    "corners",
    "grid",
    "meeting",
    "final_and_sids",
    "close_runs",
    "aspect",
    "convex",
    "flows",
]
ObjectiveName = Literal["cost", "deviation", "peak_spread", "cuts_workload", "workload", "uncovered"]


@dataclass(frozen=True)
class Method:
    """What a method needs, what it designs, and how its designs are judged."""

    name: str
    function: str
    """The function that runs the method on a `Search`, as `module:function` within the package."""
    objective: ObjectiveName = "cost"
    """The key of the method's objective in `rules/objectives.py`."""
    rules: tuple[RuleGroupName, ...] = ()
    """The groups of rules that bind its sectors. The route rules bind every route that is designed."""
    routes: Literal["always", "if_entries", "never"] = "never"
    """When it designs arrival routes. With `if_entries`, a case's fixed routes take their place."""
    sectors: Literal["grid", "chords", "cells", "tracks"] | None = None
    """What its sectors are built from, if it designs any. Chords run from outline to outline."""
    needs_tracks: bool = False
    counts: range = range(1, size_limits.SECTORS + 1)
    """The numbers of sectors that it can make."""
    fewest: Literal["by_trying_counts", "by_itself"] | None = "by_trying_counts"
    """How `sectors.count = "fewest"` is met; None if it is refused."""
    has_program: bool = False
    """Whether `engine = "mip"` has an integer program for it."""
    allows_detours: bool = False
    """Whether its routes may cost more than the best tree, for the sake of the sectors."""
    has_cut_kinds: bool = False
    """Whether `cuts.kind` and `cuts.altitude` choose how it cuts."""
    one_shot: bool = False
    """Whether its first design is also its last, so that a trial is as good as a full search."""
    explains_failure: bool = False
    """Whether it says by itself why it found no sectors, so that no diagnosis is run."""

    def designs_routes(self, has_entries: bool, has_fixed_routes: bool) -> bool:
        """Return whether the method designs the arrival routes of a case that has or lacks these keys."""
        return self.routes == "always" or (self.routes != "never" and has_entries and not has_fixed_routes)

    @property
    def weighs_both_costs(self) -> bool:
        """Whether the objective is the weighted sum of the route cost and the sector cost."""
        return self.routes == "always" and self.sectors is not None

    @property
    def finds_flows_only(self) -> bool:
        """Whether the method's design is the dominant flows of the tracks, with no sectors."""
        return self.needs_tracks and self.sectors is None


_GRID_RULES: tuple[RuleGroupName, ...] = (
    "tiling",
    "balance",
    "corners",
    "grid",
    "meeting",
    "final_and_sids",
    "close_runs",
)
_ON_GRID = partial(Method, rules=_GRID_RULES, sectors="grid", has_program=True)
_TRACK_COUNTS = range(1, size_limits.TRAFFIC_SECTORS + 1)
_FROM_TRACKS = partial(Method, sectors="tracks", needs_tracks=True, counts=_TRACK_COUNTS, fewest=None)
_RECORDS = (
    _ON_GRID("joint", "joint.search:design_together", routes="always", allows_detours=True),
    _ON_GRID("sequential", "joint.sequential:design_in_sequence", routes="always"),
    Method(
        "routes",
        "routes.grid.best_routes:design_routes",
        routes="always",
        fewest="by_itself",
        has_program=True,
    ),
    _ON_GRID("sectors", "sectors.grid.search:design_sectors"),
    Method(
        "topologies",
        "sectors.topologies.search:design_by_topology",
        rules=("tiling", "balance", "corners"),
        sectors="chords",
        counts=range(2, 4),
    ),
    Method(
        "voronoi",
        "joint.voronoi:design_routes_and_cells",
        objective="deviation",
        rules=("tiling",),
        routes="if_entries",
        sectors="cells",
        fewest=None,
        explains_failure=True,
    ),
    _FROM_TRACKS(
        "chord",
        "sectors.tracks.chord:design_by_chords",
        objective="peak_spread",
        rules=("tiling", "convex"),
        one_shot=True,
        explains_failure=True,
    ),
    _FROM_TRACKS(
        "cuts",
        "sectors.tracks.cuts:design_by_cuts",
        objective="cuts_workload",
        rules=("tiling", "aspect", "convex"),
        fewest="by_itself",
        has_cut_kinds=True,
        explains_failure=True,
    ),
    _FROM_TRACKS(
        "conforming", "sectors.tracks.conforming:design_conforming", "workload", ("tiling", "flows")
    ),
    _FROM_TRACKS("flows", "sectors.tracks.flows:design_flows", "uncovered", sectors=None, fewest="by_itself"),
)
GRID_MODELS = ("degree", "levels")
"""The models of taskload that count the points of the route grid, and so need the routes on it."""

METHODS = {method.name: method for method in _RECORDS}
