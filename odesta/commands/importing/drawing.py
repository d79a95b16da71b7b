"""Drawing a procedure's legs as a line in the plane. Legs that do not end at a fix can only be estimated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

import numpy as np
import shapely

from odesta.case.cones import FEET_PER_NM
from odesta.case.schema import Vertical
from odesta.formats.navigation.airports import Leg, Position, Procedure, RunwayEnd
from odesta.formats.text import FormatError
from odesta.geometry.arrays import Floats
from odesta.geometry.projection import Projection
from odesta.geometry.segments import along, spot, stops_of, turn

_CLIMB_PERCENT = Vertical().climb_percent[1]
_TURN_RADIUS_NM, _TURN_STEP_DEG, _DRAWN_TURN_DEG = 1.5, 30, 60
_ARC_STEP_DEG = 10
_VECTOR_NM = 5.0
_LEAST_LEG_NM, _MOST_LEG_NM = 0.5, 30.0
"""The shortest leg that is estimated, and how far ahead its end is looked for."""
_SAME_POINT_NM = 0.02
_OFF_COURSE_DEG = 15
APPROXIMATIONS = {
    "altitude": f"a leg to an altitude ends where a climb of {_CLIMB_PERCENT:g}% reaches it",
    "heading": "a heading is drawn as a track, with no wind",
    "vectors": f"a leg that ends in vectors is drawn for {_VECTOR_NM:g} NM, and then direct to any next fix",
    "start": "a SID that has no leg from the runway starts with vectors straight ahead",
    "turn": f"a turn of over {_DRAWN_TURN_DEG} degrees off a heading has a radius of {_TURN_RADIUS_NM} NM",
    "course": "a course to a fix is joined at 30 degrees",
    "arc": f"an arc has a corner every {_ARC_STEP_DEG} degrees",
    "hold": "a hold or a procedure turn is left out",
    "missed": f"a leg that meets its end nowhere ahead is drawn for {_LEAST_LEG_NM} NM",
}
"""Words for each way in which a drawn line may differ from the procedure."""


class PathPoint(NamedTuple):
    """A corner of a drawn procedure, with the name of its fix and its altitudes if it has any."""

    at: tuple[float, float]
    fix: str = ""
    low_ft: float = 0.0
    high_ft: float = math.inf


@dataclass(frozen=True, eq=False)
class DrawnPath:
    """A procedure as a line in the plane."""

    name: str
    transition: str
    points: tuple[PathPoint, ...]
    approximations: frozenset[str] = frozenset()
    ends_in_vectors: bool = False

    @property
    def xy(self) -> Floats:
        return np.array([point.at for point in self.points])

    @property
    def stops_nm(self) -> Floats:
        """The distance of each point from the first, along the path."""
        return stops_of(self.xy)

    @property
    def shape(self) -> shapely.Geometry:
        return shapely.LineString(self.xy) if self.points[1:] else shapely.Point(self.xy[0])


def draw_inbound(procedure: Procedure, plane: Projection, needed: shapely.Polygon) -> DrawnPath | None:
    """Return a STAR or an approach from its first fix to its last, or None if it has no fix.

    A bad leg only matters if the legs after it start within the area `needed`.
    """
    legs = list(takewhile(lambda leg: not leg.fault, reversed(procedure.legs)))[::-1]
    _check_rest(procedure, [leg.at for leg in legs if leg.at][:1], plane, needed)
    if not (fixed := [number for number, leg in enumerate(legs) if leg.at]):
        return None
    pen = _Pen(plane, legs[fixed[0]].at or (0, 0), None, 0)
    pen.fly(legs[fixed[0] : fixed[-1] + 1], True)
    vectors = legs[-1].terminator in ("FM", "VM") or not legs[-1].at
    return DrawnPath(*procedure[:2], tuple(pen.points), frozenset(pen.approximations), vectors)


def draw_sid(
    procedure: Procedure, runway: RunwayEnd, plane: Projection, needed: shapely.Polygon
) -> DrawnPath:
    """Return a SID from the far end of its runway. A bad leg only matters within the area `needed`."""
    legs = list(takewhile(lambda leg: not leg.fault, procedure.legs))
    _check_rest(procedure, [leg.at for leg in legs if leg.at][-1:], plane, needed)
    pen = _Pen(plane, runway.far_end, runway.heading_deg, runway.elevation_ft)
    # Some files start a SID at the runway's own threshold, which lies behind its start here.
    legs = [leg for leg in legs if leg.fix or leg.at != runway.threshold]
    if legs and legs[0].terminator == "IF" and legs[0].at:
        offset = Projection(runway.far_end).to_plane(legs[0].at)[0]
        if (
            np.hypot(*offset) > 1
            and abs(turn(runway.heading_deg, _bearing(0 * offset, offset))) > _OFF_COURSE_DEG
        ):
            pen.approximations.add("start")
            # A first fix at the airport only marks where the radials of the SID start.
            legs[: int(np.hypot(*offset) < _VECTOR_NM)] = [Leg("VM", course_deg=runway.heading_deg)]
    pen.fly(legs, False)
    return DrawnPath(*procedure[:2], tuple(pen.points), frozenset(pen.approximations))


def _check_rest(
    procedure: Procedure, nearest: list[Position], plane: Projection, needed: shapely.Polygon
) -> None:
    """Raise the fault of a bad leg, unless the sound fix next to the bad part is outside the needed area."""
    faults = [leg.fault for leg in procedure.legs if leg.fault]
    if faults and (not nearest or needed.contains(shapely.Point(plane.to_plane(nearest)[0]))):
        raise FormatError(f"in {procedure.name[:20]}, {faults[0]}")


def _bearing(start: Floats, end: Floats) -> float:
    return math.degrees(math.atan2(*(end - start))) % 360


def _cross(first: Floats, second: Floats) -> float:
    return float(first[0] * second[1] - first[1] * second[0])


class _Pen:
    """Follows legs one by one. It knows its heading only while it is not free to turn at a fix."""

    def __init__(self, plane: Projection, start: Position, heading_deg: float | None, feet: float) -> None:
        self._plane, self._feet = plane, feet
        self._heading = None if heading_deg is None else plane.bearing_deg(start, heading_deg)
        self.points = [PathPoint(spot(plane.to_plane(start)[0]))]
        self.approximations: set[str] = set()

    @property
    def _here(self) -> Floats:
        return np.array(self.points[-1].at)

    def _place(self, position: Position | None) -> Floats:
        assert position is not None, "the readers refuse a leg that lacks a place that it needs"
        return self._plane.to_plane(position)[0]

    def fly(self, legs: Sequence[Leg], stops_at_last_fix: bool) -> None:
        for leg, following in zip(legs, [*legs[1:], None], strict=False):
            if leg.at:
                self._to_fix(leg)
            if leg.terminator[0] in "HP":
                self.approximations.add("hold")
            elif leg.terminator[1] != "F" and (following or not stops_at_last_fix):
                self._on_course(leg, following)
            if leg.terminator[0] != "H" and leg.terminator[1] != "A":  # those altitudes are at no one place
                last = self.points[-1]
                low_ft, high_ft = max(last.low_ft, leg.low_ft), min(last.high_ft, leg.high_ft)
                self.points[-1] = last._replace(low_ft=min(low_ft, high_ft), high_ft=high_ft)

    def _add(self, place: Floats, fix: str = "") -> None:
        if (nm := math.dist(place, self._here)) > _SAME_POINT_NM:
            self._feet += nm * FEET_PER_NM * _CLIMB_PERCENT / 100
            self.points.append(PathPoint(spot(place), fix))
        elif fix:
            self.points[-1] = self.points[-1]._replace(at=spot(place), fix=fix)

    def _in_plane(self, true_deg: float, near: Position | None) -> float:
        longitude, latitude = self._plane.to_written(self._here[None])[0].tolist()
        return self._plane.bearing_deg(near or (latitude, longitude), true_deg)

    def _to_fix(self, leg: Leg) -> None:
        fix = self._place(leg.at)
        if math.dist(fix, self._here) > _SAME_POINT_NM:
            if leg.terminator in ("RF", "AF"):
                self._arc_to(fix, self._place(leg.centre), leg.turn)
            else:
                self._turn(leg.turn, fix)
            if leg.terminator == "CF" and leg.course_deg is not None:
                self._join_course(fix, self._in_plane(leg.course_deg, leg.at))
        self._add(fix, leg.fix)
        self._heading = None

    def _join_course(self, fix: Floats, course_deg: float) -> None:
        way, offset = along(course_deg), fix - self._here
        before_nm = float(way @ offset) - abs(_cross(way, offset)) / math.tan(math.radians(30))
        if abs(turn(_bearing(self._here, fix), course_deg)) > _OFF_COURSE_DEG and before_nm > _LEAST_LEG_NM:
            self.approximations.add("course")
            self._add(fix - before_nm * way)

    def _arc_to(self, end: Floats, centre: Floats, way: int) -> None:
        start_deg, end_deg = _bearing(centre, self._here), _bearing(centre, end)
        sweep_deg = way * (way * (end_deg - start_deg) % 360) if way else float(turn(start_deg, end_deg))
        radii = math.dist(centre, self._here), math.dist(centre, end)
        self.approximations.add("arc")
        for share in np.linspace(0, 1, math.ceil(abs(sweep_deg) / _ARC_STEP_DEG) + 1)[1:-1]:
            self._add(centre + np.interp(share, (0, 1), radii) * along(start_deg + share * sweep_deg))

    def _turn(self, way: int, goal: Floats | float) -> None:
        """Draw a large turn from the present heading, towards a place or onto a bearing."""

        def left_deg() -> float:
            wanted = goal if isinstance(goal, float) else _bearing(self._here, goal)
            shorter = float(turn(self._heading or 0, wanted))
            return shorter + 360 * way * (shorter * way < -_DRAWN_TURN_DEG)

        if self._heading is None or abs(left_deg()) <= _DRAWN_TURN_DEG:
            return
        way = int(np.sign(left_deg()))
        centre = self._here + _TURN_RADIUS_NM * along(self._heading + 90 * way)
        if not isinstance(goal, float) and math.dist(goal, centre) < 1.2 * _TURN_RADIUS_NM:
            return  # the turn would circle round its goal
        self.approximations.add("turn")
        for _ in range(360 // _TURN_STEP_DEG):
            if way * left_deg() > _TURN_STEP_DEG:
                self._heading += way * _TURN_STEP_DEG
                self._add(centre + _TURN_RADIUS_NM * along(self._heading - 90 * way))

    def _on_course(self, leg: Leg, following: Leg | None) -> None:
        """Fly a course or a heading until the leg's end, which is no fix."""
        assert leg.course_deg is not None, "the readers refuse such a leg with no course"
        bearing_deg = float(self._in_plane(leg.course_deg, None))
        self._turn(leg.turn, bearing_deg)
        nm = self._length_nm(leg, following, along(bearing_deg))
        self.approximations |= {"heading"} if leg.terminator[0] == "V" else set()
        if leg.terminator[1] in "IRD" and not 0 <= nm <= _MOST_LEG_NM:
            self.approximations.add("missed")
            nm = 0
        self._add(self._here + max(nm, _LEAST_LEG_NM) * along(bearing_deg))
        self._heading = bearing_deg

    def _length_nm(self, leg: Leg, following: Leg | None, way: Floats) -> float:
        """Return how far ahead a leg ends. That is negative or infinite if it never does."""
        ending = leg.terminator[1]
        if ending == "A":
            self.approximations.add("altitude")
            return (leg.low_ft - self._feet) / (FEET_PER_NM * _CLIMB_PERCENT / 100)
        if ending == "M":
            self.approximations.add("vectors")
            return _VECTOR_NM
        if ending == "C":
            return leg.distance_nm or 0
        if ending == "D":
            offset = self._place(leg.centre) - self._here
            room = (leg.distance_nm or 0) ** 2 - _cross(way, offset) ** 2
            ahead = [float(way @ offset) + side * math.sqrt(max(room, 0)) for side in (-1, 1)]
            return next((nm for nm in ahead if nm >= 0 and room >= 0), math.inf)
        line = (
            (leg.centre, leg.radial_deg)
            if ending == "R"
            else following and (following.at, following.course_deg)
        )
        if not line or line[0] is None or line[1] is None:
            return math.inf
        place, course = self._place(line[0]), along(self._in_plane(line[1], line[0]))
        if abs(sine := _cross(way, course)) < 0.02:
            return 0  # it is already on that course, or beside it
        nm = _cross(place - self._here, course) / sine
        passes_fix = ending == "I" and course @ (self._here + nm * way - place) > 0
        return math.inf if passes_fix else nm
