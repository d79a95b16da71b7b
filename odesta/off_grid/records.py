"""The records that the kernels of the search off the grid work on. Points are complex numbers, x + iy.

A `Sketch` is one design with all that has been measured of it. Its routes are a tree of nodes, and its inner
boundaries a planar graph of corners and edges. The graph does not say which sector lies where: that is traced
from the geometry, so a move may change the graph in any way.

A fault is the amount by which a rule is missed, in NM or its like. It shrinks as a design nears the rule.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from odesta.case import size_limits
from odesta.case.cones import Cone

Record: TypeAlias = Any
"""One record, or an array of them. Its fields are attributes."""

MOST_NODES = MOST_CORNERS = MOST_EDGES = MOST_FENCES = 1000
MOST_CONTACTS, MOST_CROSSINGS, MOST_ENCOUNTERS = 5000, 500, 2000
MOST_RINGS = 1 + 4 * size_limits.SPECIAL_AREAS
MOST_FACES = 2 * size_limits.SECTORS + MOST_RINGS
TURN_STEPS, TURN_STEP_NM = 128, 2.0
"""The radius of a turn and its roll are tabled for so many distances from the runway, so far apart."""
THRESHOLD, NONE = 0, -1
UPPER, LOW = 0, 1
"""The layers. Sectors that are not in layers are all upper ones."""
GROUP, RIM, AIRSPACE, AREA, OPPOSING, PROTECTED, SID = range(7)
"""The kinds of wall. The rim is the outline of what is divided into sectors, with any holes in it."""


def _record(points: str = "", numbers: str = "", counts: str = "", flags: str = "", **others: Any) -> Any:
    """Return a type of record. Each of `others` is a record's type, or a type and the length of its list."""
    kinds = (points, "c16"), (numbers, "f8"), (counts, "i8"), (flags, "?")
    fields: list[Any] = [(name, kind) for names, kind in kinds for name in names.split()]
    return np.dtype([*fields, *others.items()], align=True)


NODE = _record(
    "at tail head way anchor",
    "demand flow length to_go fault straight_nm needed_nm entered_nm stay_nm low_ft high_ft rise_nm "
    "flat_cap_ft steep_cap_ft",
    "onward feeders feeder sibling first_pass end_pass first_meeting end_meeting "
    "runway sector visited upper lower layer",
    "straight phantom on_axis moved locked leg_locked",
)
"""A waypoint, with the leg from it (the tail) to its `onward` node (the head). `way` points to the tail.

Node 0 stands for every threshold: a last leg names its `runway`, and the legs before it inherit that. The
entries of free routes follow node 0. A `straight` leg is held in line with the leg after it.
A `locked` node stays at its `anchor`, and a leg that is `leg_locked` gets no bend and merges nowhere else.
A `phantom` leg is not flown, and only links a given route's loose end to the threshold.
The fields from `sector` on, `entered_nm` and `stay_nm` are the state of a walk outwards, at the tail.
"""
PASS = _record("at", "from_head along sign", "wall")
"""A place where a leg crosses a wall, `along` that wall. `sign` is 1 if the leg's tail is on its left."""
MEETING = _record(numbers="from_head fault", counts="side")
"""A leg near an edge. If it crosses, `side` is the side that its tail is on; else `from_head` is negative."""
CONE = _record(numbers=" ".join(Cone._fields))
WINDOW = _record(numbers="along low_ft high_ft")
CROSSING = _record(counts="node wall on_top", nm=("f8", 2), low_ft=("f8", 2), high_ft=("f8", 2))
"""A pass over opposing traffic, with the NM from the runway and the window of both the leg and the wall."""
ENCOUNTER = _record("at", "near_nm", "upper lower", from_nm=("f8", 2), least_ft=("f8", (2, 2)))
"""Two legs to different runways that need a gap, each `from_nm` out from its head."""
STOP = _record(numbers="along", counts="mark")
CORNER = _record("at", "along", "rim_side leaving layer", "locked")
"""A corner or a junction. One on the rim ends one edge, and is `along` the rim. Others have no `rim_side`."""
EDGE = _record(
    "start end way",
    "length area load doubt fault",
    "layer",
    flags="moved meets_sid locked",
    corners=("i8", 2),
    faces=("i8", 2),
    fan=("i8", 2),
)
"""An inner edge. Its side 2e runs from its start to its end and 2e + 1 back, each with its face on the left.

`area` and `load` are what the edge adds to its left face and takes from its right one. `doubt` is the heat
that lies so near to it that it may count for either side.
"""
FENCE = _record("start end way", counts="layer")
TRACK = _record(
    "start end", "rate heat clear_nm reach_nm", "layer", "starts_path enters left counts one_visit"
)
"""A segment or a point of fixed traffic in one layer, or in both, for sectors in layers.

Fences keep `clear_nm` from it, and cross it steeply within `reach_nm`. If it `counts`, it gives its sector
`heat`, and `rate` for each NM. It `enters` where it does not go on from the last, which may have `left`.
"""
FACE = _record("lowest", "area fixed_load load doubt reflex_deg", "sector")
SKETCH = _record(
    numbers="route_cost boundary_nm reflex_deg slight_turns touch_fault route_fault corner_fault "
    "edge_fault area_fault cost price_of_shape fault balance_fault",
    counts="node_count pass_count meeting_count corner_count edge_count end_count fence_count "
    "encounter_count junction_count",
    first_sectors=("i8", (size_limits.RUNWAYS, 2)),
    nodes=(NODE, MOST_NODES),
    outwards=("i8", MOST_NODES),
    passes=(PASS, MOST_CONTACTS),
    meetings=(MEETING, MOST_CONTACTS),
    stops=(STOP, 2 * MOST_CONTACTS),
    crossings=(CROSSING, MOST_CROSSINGS),
    encounters=(ENCOUNTER, MOST_ENCOUNTERS),
    junctions=("c16", MOST_ENCOUNTERS),
    corners=(CORNER, MOST_CORNERS),
    ends=("i8", MOST_CORNERS),
    edges=(EDGE, MOST_EDGES),
    fences=(FENCE, MOST_FENCES),
    faces=(FACE, MOST_FACES),
    walker=NODE,
    sectors=(FACE, size_limits.SECTORS + 1),
    ring_faces=("i8", 2 * MOST_RINGS),
)
"""`outwards` lists each node after its onward one, and `ends` the corners on the rim. `first_sectors` hold
the thresholds, in each layer, and `junctions` are where routes to different runways cross. `stops`,
`crossings`, `encounters`, `faces` and `walker` are only room to work in."""

WALL = _record(
    "start end centre",
    "radius along least_ft sid_end",
    "kind skip rim_side sid first_window end_window",
    cone=CONE,
)
"""A segment that matters to legs or edges, or a circle round the walls that follow it, up to `skip`.

An area or the outside of the airspace lies on a wall's left, and may be entered at `least_ft` or above.
 An opposing segment starts `along` its route, and has that route's number, cone and range
of windows. A segment of a `SID` has that SID's number, and how far along it ends.
"""
RIM_SIDE = _record("start way", "length along area_before load_before", "ring")
RING = _record("lowest", "along length area load", "first_side end_side")
HEAT_POINT = _record("at", "value total_below")
HEAT_COLUMN = _record(numbers="west east", counts="first end")
HEAT_LINE = _record("west east", "value")
_BY_ENTRY, _BY_RUNWAY = ("f8", size_limits.ALL_ENTRIES + 1), ("f8", size_limits.RUNWAYS)
RUNWAY = _record(
    "threshold axis inside_threshold",
    "final_nm intercept_nm separated_nm most_demand",
    "airport",
    cone=CONE,
    radius_nm=("f8", TURN_STEPS),
    roll_nm=("f8", TURN_STEPS),
    longest_nm=_BY_ENTRY,
    exempt_nm=_BY_RUNWAY,
    least_nm=_BY_RUNWAY,
)
"""The limits that belong to one runway. `longest_nm` is negative for an entry that may not use it."""
LIMITS = _record(
    "raster_origin raster_turn",
    "flown_price tree_price route_weight length_price heat_price reflex_price fixed_cost most_route_cost "
    "spacing_nm turn_chord merge_chord least_turn_tangent "
    "intercept_chord merge_margin_nm corner_chord most_close_nm close_width_nm "
    "gap_ft guarded_nm apart_nm alongside_sine runways_apart_nm "
    "clearance_nm crossing_sine heat_per_nm heat_per_merge neck_nm sector_nm "
    "balance min_load least_area area_balance low_reach_nm most_reflex_deg most_edge_heat",
    "entries runway_count sectors low_sectors rings heat_reach sids",
    "free_routes free_sectors outbound flyable one_visit load_is_area counts_reflex watches_sids has_heights",
    runways=(RUNWAY, size_limits.RUNWAYS),
    rise_nm=_BY_ENTRY,
    lowest_ft=_BY_ENTRY,
    highest_ft=_BY_ENTRY,
    reach_nm=_BY_ENTRY,
    timed_nm=_BY_ENTRY,
    timed_play_nm=_BY_ENTRY,
    most_loads=("f8", size_limits.SECTORS),
)
"""A case's prices and limits. `odesta/off_grid/scenery.py` fills them in from the rules.

Unless it is 0, `timed_nm` is the length that a route needs for a schedule, give or take `timed_play_nm`.
"""


class FixedHeat(NamedTuple):
    """The heat that no move changes. Its points are in columns, each sorted from south to north."""

    points: Record
    columns: Record
    lines: Record


class Rim(NamedTuple):
    """The sides of the rim, ring by ring with the inside on the left, and the same sides as walls."""

    sides: Record
    rings: Record
    walls: Record


def records(kind: Any, count: int, /, **fields: Any) -> Record:
    """Return an array of records in which all but the given fields are 0."""
    made = np.zeros(count, kind)
    for name, values in fields.items():
        made[name] = values
    return made
