"""The tables of a case file that are about flights: recorded ones, and those that are to be scheduled."""

from itertools import pairwise
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from odesta.case import size_limits
from odesta.case.flight_table import FlightTable
from odesta.case.named_files import file_validator
from odesta.case.table import AS_GIVEN, Table
from odesta.case.tracks import TrackTable
from odesta.case.value_types import (
    Altitude,
    Amount,
    Count,
    Distance,
    Heading,
    Length,
    Minutes,
    Moment,
    Number,
    Share,
    Speed,
    Switch,
)
from odesta.formats.wake_classes import WAKES, Wake


class TrafficSettings(Table):
    """The recorded tracks, the selection from them, and what they are used for."""

    tracks: Annotated[TrackTable | None, file_validator(("traffic", "tracks")), AS_GIVEN] = None
    start: Moment | None = None
    end: Moment | None = None
    floor_ft: Altitude | None = None
    ceiling_ft: Altitude | None = None
    short_visit_s: Amount = 120.0
    heat: Switch | None = None
    demand: Switch = False


class Cuts(Table):
    """The settings for cutting the airspace by its tracks."""

    kind: Literal["mixed", "binary", "pie", "wheel", "strips", "optimal"] = "mixed"
    min_aspect: Share = 0.3
    altitude: Switch = False
    level_tolerance: Share = 0.1
    workload: Literal["average", "peak"] = "average"
    bearing_deg: Heading | None = None
    directions: Annotated[Count, Field(le=8)] = 4
    steps: Annotated[int, Field(strict=True, ge=2, le=24)] = 8
    junction_nm: Distance = 5.0


class Flows(Table):
    """The settings for finding the dominant flows of the tracks."""

    kind: Literal["D", "W", "T"] = "T"
    count: Annotated[Count, Field(le=size_limits.FLOWS)] | None = None
    coverage: Annotated[Share, Field(ge=0.01)] = 0.5
    band_nm: Annotated[Length, Field(le=100)] = 5.0
    share: Annotated[Share, Field(ge=0.01)] = 0.7


class Conforming(Table):
    """The settings of the method `conforming`."""

    balance: Literal["average", "peak", "handoffs", "blend"] = "average"
    blend: Amount = 0.1
    min_corner_deg: Annotated[Number, Field(ge=0, le=89)] = 45.0
    area_corner_nm: Distance = 3.0
    min_convexity: Share = 0.7


class Plan(Table):
    """The settings for planning sectors over a day."""

    kind: Literal["clean", "local"] = "clean"
    redesigns: Annotated[int, Field(strict=True, ge=0, le=size_limits.PLAN_STEPS)] = 2
    step_min: Annotated[Minutes, Field(ge=1)] | None = None
    hold_min: Minutes = 60.0
    look_ahead_min: Annotated[Minutes, Field(ge=1)] = 120.0
    moves: Literal["best", "all"] = "all"
    min_gain: Count = 1
    max_peak: Count | None = None
    merge_share: Share = 0.8
    max_changed_legs: Annotated[int, Field(strict=True, ge=0)] = 10


class Reschedule(Table):
    """The settings for moving flights in time to lower the peak counts."""

    kind: Literal["search", "right", "left", "short", "best", "incremental", "rounding"] = "search"
    max_delay_min: Annotated[Minutes, Field(le=1440)] = 60.0
    others_delay_min: Minutes = 2.0
    target_peak: Count = 1
    periodic: Switch = False
    cell_nm: Annotated[Length, Field(ge=0.1)] | None = None
    cell_peak: Count | None = None


def _outwards(speeds: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if any(near[0] >= far[0] for near, far in pairwise(speeds)):
        raise ValueError("is out of order; give pairs of NM to go and knots, the nearest first")
    return speeds


def _by_pairs(gaps: dict[str, float]) -> dict[str, float]:
    for pair in (key for key in gaps if len(key) != 2 or not set(key) <= set(WAKES)):
        raise ValueError(f"has the key {pair[:20]!r}; give two of H, M and L, the leader's first, as in HM")
    return gaps


def _not_all_zero(shares: dict[Wake, float]) -> dict[Wake, float]:
    if not any(shares.values()):
        raise ValueError("has no share above 0; give one, as in {H = 1, M = 9}")
    return shares


_Seconds = Annotated[Amount, Field(le=size_limits.SHIFT_S)]
_SpeedTable = Annotated[
    tuple[tuple[Annotated[Distance, Field(le=500)], Speed], ...],
    Field(min_length=1, max_length=100),
    AfterValidator(_outwards),
]


class Speeds(Table):
    """The ground speed of each wake class, as pairs of NM to go and knots."""

    H: _SpeedTable = ((0, 150), (6, 170), (14, 200), (25, 240), (45, 300))
    M: _SpeedTable = ((0, 140), (6, 160), (14, 190), (25, 230), (45, 280))
    L: _SpeedTable = ((0, 110), (6, 130), (14, 160), (25, 190), (45, 220))


class ScheduleSettings(Table):
    """The flights that the routes must carry, how far they may be shifted, and the gaps between them."""

    flights: Annotated[FlightTable | None, file_validator(("schedule", "flights")), AS_GIVEN] = None
    from_tracks: Switch = False
    early_s: Annotated[_Seconds, Field(le=1800)] = 60.0
    late_s: _Seconds = 300.0
    gap_s: Annotated[_Seconds, Field(ge=5)] = 90.0
    wake_gap_s: Annotated[dict[str, _Seconds], AfterValidator(_by_pairs)] = Field(
        default={
            "HM": 120.0,
            "HL": 180.0,
            "ML": 180.0,
        }
    )
    speeds_kt: Speeds = Speeds()
    capacity: Switch = False
    per_hour: Annotated[Amount, Field(ge=1, le=800)] | None = None
    mix: Annotated[dict[Wake, Amount], AfterValidator(_not_all_zero)] = Field(
        default={"H": 0.1, "M": 0.85, "L": 0.05}
    )
