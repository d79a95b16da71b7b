"""The case file's keys, with their types, ranges and defaults. docs/cases.md explains them."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    PrivateAttr,
    ValidationInfo,
)

from odesta.case import size_limits
from odesta.case.loaded_file import LoadedFile
from odesta.case.methods import METHODS
from odesta.case.named_files import LOADERS, FixedRoutes, HeatTable
from odesta.case.tracks import TrackTable
from odesta.formats.coordinates import EXAMPLE, parse_position
from odesta.formats.text import FormatError

FORMAT = 1
EXACT_CUTS = ("strips", "optimal")
"""The values of `cuts.kind` that are solved exactly, for the workload that `cuts.workload` names."""
HEAVIEST = 9
"""The top of the scale of hotspot weights."""


def _pair(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, list | tuple) and len(value) == 2 and all(isinstance(half, str) for half in value):
        value = " ".join(value)
    if isinstance(value, str) and (info.context or {}).get("latlon", True):
        try:
            return parse_position(value)
        except FormatError as error:
            raise ValueError(f"is {value[:60]!r}, which {error}; {EXAMPLE}") from None
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("must be a pair of numbers, such as [59.65, 17.92]")
    return value


def _text(value: Any) -> Any:
    """Let a runway be named 18 as well as "18"."""
    return str(value) if type(value) is int else value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _span(value: Any) -> Any:
    if not isinstance(value, list | tuple):
        return value, value
    if len(value) != 2:
        raise ValueError("must be one gradient, or the shallowest and the steepest in square brackets")
    return value


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    return min(pair), max(pair)


def _filled(name: str) -> str:
    if not name.strip():
        raise ValueError("is empty; give it some text")
    return name


def _file(place: tuple[str, str]) -> PlainValidator:
    def load(value: Any, info: ValidationInfo) -> LoadedFile | None:
        if value is None or isinstance(value, LoadedFile):
            return value
        context = info.context or {}
        return LOADERS[place](value, context.get("folder", Path()), context.get("latlon", True))

    return PlainValidator(load)


def _moment(value: Any) -> datetime:
    """With no zone, a time is UTC."""
    try:
        if type(value) in (int, float):
            return datetime.fromtimestamp(value, UTC)
        moment = datetime.fromisoformat(str(value))
    except (ValueError, OverflowError, OSError):
        raise ValueError(
            f"is {value!r:.40}; give a time like 2018-08-01T06:00:00, or seconds since 1970"
        ) from None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _count(value: Any) -> Any:
    if value != "fewest" and not (type(value) is int and 1 <= value <= size_limits.TRAFFIC_SECTORS):
        raise ValueError(
            f'is {value!r:.40}; give a whole number from 1 to {size_limits.TRAFFIC_SECTORS}, or "fewest"'
        )
    return value


Number = Annotated[
    float, Field(strict=True, allow_inf_nan=False, ge=-size_limits.MAGNITUDE, le=size_limits.MAGNITUDE)
]
Amount = Annotated[Number, Field(ge=0)]
Distance = Annotated[Number, Field(ge=0, le=size_limits.AIRSPACE_SPAN_NM)]
Length = Annotated[Number, Field(ge=0.01, le=size_limits.AIRSPACE_SPAN_NM)]
Altitude = Annotated[Number, Field(ge=0, le=100_000)]
Minutes = Annotated[Number, Field(ge=0, le=1_000_000)]
Share = Annotated[Number, Field(ge=0, le=1)]
Angle = Annotated[Number, Field(ge=0, le=180)]
Heading = Annotated[Number, Field(ge=0, le=360)]
Switch = Annotated[bool, Field(strict=True)]
Count = Annotated[int, Field(strict=True, ge=1)]
Weight = Annotated[int, Field(strict=True, ge=0, le=HEAVIEST)]
Name = Annotated[str, Field(max_length=200), BeforeValidator(_text), AfterValidator(_filled)]
Pair = Annotated[tuple[Number, Number], BeforeValidator(_pair)]
Line = Annotated[tuple[Pair, ...], Field(min_length=2, max_length=size_limits.SHAPE_POINTS)]
Ring = Annotated[tuple[Pair, ...], Field(min_length=3, max_length=size_limits.SHAPE_POINTS)]
_Slope = Annotated[Number, Field(ge=0.1, le=30)]
Gradients = Annotated[tuple[_Slope, _Slope], BeforeValidator(_span), AfterValidator(_ordered)]
Moment = Annotated[datetime, BeforeValidator(_moment)]
_AS_GIVEN = PlainSerializer(lambda loaded: loaded and loaded.given)


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Area(Table):
    name: Name
    boundary: Ring


class Restricted(Area):
    ceiling_ft: Altitude | None = None


class Special(Area):
    margin_nm: Distance = 0.0


class Airspace(Table):
    boundary: Ring
    floor_ft: Altitude = 0.0
    ceiling_ft: Altitude = 19_500.0
    restricted: Annotated[tuple[Restricted, ...], Field(max_length=size_limits.RESTRICTED_AREAS)] = ()
    special: Annotated[tuple[Special, ...], Field(max_length=size_limits.SPECIAL_AREAS)] = ()


class Runway(Table):
    name: Name
    threshold: Pair
    heading_deg: Heading
    final_nm: Length
    length_nm: Annotated[Length, Field(le=10)] = 1.5
    elevation_ft: Annotated[Number, Field(ge=-1500, le=20_000)] = 0.0


class Entry(Table):
    name: Name
    at: Pair
    demand: Amount


class Sid(Table):
    name: Name
    points: Line
    demand: Amount
    climb_percent: Gradients | None = None


class Routes(Table):
    grid_nm: Length = 5.0
    max_turn_deg: Angle = 45.0
    min_merge_deg: Angle = 20.0
    sid_clear_nm: Distance = 0.0
    flown_weight: Share = 0.9
    refine: Switch = False
    flyable: Switch = False
    min_vertical_ft: Altitude | None = None
    fixed: Annotated[FixedRoutes | None, _file(("routes", "fixed")), _AS_GIVEN] = None


class Flight(Table):
    speed_kt: Annotated[Number, Field(ge=40, le=700)] = 250.0
    bank_deg: Annotated[Number, Field(ge=1, le=60)] = 25.0


class Vertical(Table):
    descent_deg: Gradients = (2.0, 3.0)
    climb_percent: Gradients = (3.3, 7.0)


class Departures(Table):
    straight_nm: Length = 4.0
    apart_nm: Distance = 3.0
    min_crossing_deg: Annotated[Number, Field(ge=1, le=90)] = 40.0


class Levels(Table):
    A: Amount = 4.0
    B: Amount = 1.0
    C: Amount = 9.0
    D: Amount = 6.0
    E: Amount = 3.0


class Taskload(Table):
    heat: Annotated[HeatTable | None, _file(("taskload", "heat")), _AS_GIVEN] = None
    routes: Literal["traffic", "degree", "levels", "none"] = "traffic"
    merge_nm: Amount = 5.0
    levels: Levels = Levels()
    runway_heat: Amount = 0.0
    entry_heat: Amount = 0.0


class Sectors(Table):
    count: Annotated[int | Literal["fewest"], BeforeValidator(_count)] | None = None
    grid_nm: Length = 10.0
    placements: Annotated[Count, Field(le=size_limits.PLACEMENTS)] | None = None
    shape: Literal["any", "convex"] = "any"
    max_reflex_deg: Amount | None = None
    taskload_balance: Share = 0.9
    area_balance: Share = 0.0
    min_area_nm2: Amount = 0.0
    min_taskload: Amount = 0.0
    max_taskload: Annotated[
        tuple[Amount, ...], BeforeValidator(_listed), Field(max_length=size_limits.SECTORS)
    ] = ()
    reflex_cost: Amount = 0.0
    max_edge_heat: Amount | None = None
    length_weight: Share = 1.0
    edge_heat: Literal["ends", "neighbours"] = "ends"
    smooth: Switch = False


class Interaction(Table):
    min_crossing_deg: Annotated[Number, Field(ge=0, le=90)] = 40.0
    clearance_nm: Distance = 2.5
    allow_reentry: Switch = False


class Joint(Table):
    sector_weight: Share = 0.2
    max_detour: Amount = 0.05


class ListedHotspot(Table):
    name: Name
    at: Pair
    weight: Amount


class Weights(Table):
    runway: Weight = HEAVIEST
    merge: Weight = HEAVIEST
    entry: Weight = HEAVIEST
    exit: Weight = HEAVIEST
    crossing: Weight = HEAVIEST
    crossing_step_nm: Length = 5.0


class Voronoi(Table):
    balance: Literal["taskload", "area"] = "taskload"
    alone: Annotated[tuple[Name, ...], BeforeValidator(_listed), Field(max_length=size_limits.HOTSPOTS)] = ()
    join_nm: Distance = 4.0
    busy_share: Share = 0.1
    weights: Weights = Weights()
    alternatives: Annotated[int, Field(strict=True, ge=0, le=size_limits.ALTERNATIVES)] = 0
    tolerance: Share | None = None
    weighted: Switch = False
    nm_per_weight: Length = 1.0
    hard_nm: Distance = 2.0


class TrafficSettings(Table):
    tracks: Annotated[TrackTable | None, _file(("traffic", "tracks")), _AS_GIVEN] = None
    start: Moment | None = None
    end: Moment | None = None
    floor_ft: Altitude | None = None
    ceiling_ft: Altitude | None = None
    short_visit_s: Amount = 120.0
    heat: Switch | None = None
    demand: Switch = False


class Cuts(Table):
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
    kind: Literal["D", "W", "T"] = "T"
    count: Annotated[Count, Field(le=size_limits.FLOWS)] | None = None
    coverage: Annotated[Share, Field(ge=0.01)] = 0.5
    band_nm: Annotated[Length, Field(le=100)] = 5.0
    share: Annotated[Share, Field(ge=0.01)] = 0.7


class Conforming(Table):
    balance: Literal["average", "peak", "handoffs", "blend"] = "average"
    blend: Amount = 0.1
    min_corner_deg: Annotated[Number, Field(ge=0, le=89)] = 45.0
    area_corner_nm: Distance = 3.0
    min_convexity: Share = 0.7


class Plan(Table):
    kind: Literal["clean", "local"] = "clean"
    redesigns: Annotated[int, Field(strict=True, ge=0, le=size_limits.PLAN_STEPS)] = 2
    step_min: Annotated[Minutes, Field(ge=1)] | None = None
    hold_min: Minutes = 60.0
    look_ahead_min: Annotated[Minutes, Field(ge=1)] = 120.0
    moves: Literal["best", "all"] = "all"
    min_gain: Count = 1
    max_peak: Count | None = None
    merge_share: Share = 0.8


class Reschedule(Table):
    kind: Literal["search", "right", "left", "short", "best", "incremental", "rounding"] = "search"
    max_delay_min: Annotated[Minutes, Field(le=1440)] = 60.0
    others_delay_min: Minutes = 2.0
    target_peak: Count = 1
    periodic: Switch = False
    cell_nm: Annotated[Length, Field(ge=0.1)] | None = None
    cell_peak: Count | None = None


class Mip(Table):
    warm_start: Switch = True
    gap: Share = 0.0
    threads: Annotated[Count, Field(le=1024)] | None = None


class Case(Table):
    """A design problem, with one attribute for each key of its file. `load_case` makes one."""

    format: Literal[1] = 1
    name: Name = "Airspace"
    method: Literal[*METHODS] = "joint"  # type: ignore[valid-type]
    engine: Literal["search", "mip"] = "search"
    solver: Literal["auto", "gurobi", "highs"] = "auto"
    coordinates: Literal["latlon", "xy"] = "latlon"
    airspace: Airspace
    runway: Runway | None = None
    entries: Annotated[tuple[Entry, ...], Field(max_length=size_limits.ENTRIES)] = ()
    sids: Annotated[tuple[Sid, ...], Field(max_length=size_limits.SIDS)] = ()
    exits: Annotated[tuple[Entry, ...], Field(max_length=size_limits.ENTRIES)] = ()
    hotspots: Annotated[tuple[ListedHotspot, ...], Field(max_length=size_limits.HOTSPOTS)] = ()
    routes: Routes = Routes()
    departures: Departures = Departures()
    flight: Flight = Flight()
    vertical: Vertical = Vertical()
    taskload: Taskload = Taskload()
    sectors: Sectors = Sectors()
    interaction: Interaction = Interaction()
    joint: Joint = Joint()
    voronoi: Voronoi = Voronoi()
    traffic: TrafficSettings = TrafficSettings()
    cuts: Cuts = Cuts()
    flows: Flows = Flows()
    conforming: Conforming = Conforming()
    plan: Plan = Plan()
    reschedule: Reschedule = Reschedule()
    mip: Mip = Mip()

    _file: Path | None = PrivateAttr(None)
    _maps: tuple[Path, ...] = PrivateAttr(())
    """The files from which boundaries were taken."""
    _remarks: tuple[str, ...] = PrivateAttr(())


def input_files(case: Case) -> list[Path]:
    """The files that a case was read from."""
    named = (
        path
        for loaded in (case.taskload.heat, case.routes.fixed, case.traffic.tracks)
        if loaded
        for path in loaded.paths
    )
    return [*filter(None, [case._file]), *case._maps, *named]


def source_name(case: Case) -> str:
    """What to call a case in a message."""
    return case._file.name if case._file else "the case"
