"""The case file's keys, with their types, ranges and defaults. docs/reference/case-keys.md explains them."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, PrivateAttr

from odesta.case import size_limits
from odesta.case.floor_files import FloorFiles
from odesta.case.loaded_file import LoadedFile
from odesta.case.methods import METHODS
from odesta.case.named_files import FixedRoutes, HeatTable, file_validator
from odesta.case.table import AS_GIVEN, Table
from odesta.case.traffic_tables import (
    Conforming,
    Cuts,
    Flows,
    Plan,
    Reschedule,
    ScheduleSettings,
    TrafficSettings,
)
from odesta.case.value_types import (
    ONE_OR_LIST,
    Altitude,
    AltitudeWindow,
    Amount,
    Angle,
    Bank,
    Count,
    Distance,
    Gradients,
    Heading,
    Length,
    Line,
    Name,
    Number,
    Pair,
    Ring,
    SectorCount,
    Share,
    Speed,
    Switch,
)
from odesta.formats.flights import PlannedFlight

FORMAT = 1
EXACT_CUTS = ("strips", "optimal")
"""The values of `cuts.kind` that are solved exactly, for the workload that `cuts.workload` names."""
HEAVIEST = 9
"""The top of the scale of hotspot weights."""

Weight = Annotated[int, Field(strict=True, ge=0, le=HEAVIEST)]


class Area(Table):
    """A named polygon."""

    name: Name
    boundary: Ring


class Restricted(Area):
    """An area that routes keep out of. If it has a ceiling, they may pass over it."""

    ceiling_ft: Altitude | None = None


class Special(Area):
    """A special-use area, which with its margin is a fixed sector."""

    margin_nm: Distance = 0.0


class Airspace(Table):
    """The outline and the vertical limits of the airspace, and the areas in it."""

    boundary: Ring
    floor_ft: Altitude = 0.0
    ceiling_ft: Altitude = 19_500.0
    floors: Annotated[FloorFiles | None, file_validator(("airspace", "floors")), AS_GIVEN] = None
    restricted: Annotated[tuple[Restricted, ...], Field(max_length=size_limits.RESTRICTED_AREAS)] = ()
    special: Annotated[tuple[Special, ...], Field(max_length=size_limits.SPECIAL_AREAS)] = ()


class Runway(Table):
    """A runway, with its heading of landing and the length of its straight final."""

    name: Name
    threshold: Pair
    heading_deg: Heading
    final_nm: Length
    length_nm: Annotated[Length, Field(le=10)] = 1.5
    elevation_ft: Annotated[Number, Field(ge=-1500, le=20_000)] = 0.0
    max_demand: Amount | None = None
    airport: Name | None = None


class Fix(Table):
    """A fix at which arrivals enter or departures leave, with its demand."""

    name: Name
    at: Pair
    demand: Amount


class Entry(Fix):
    """A fix at which arrivals enter, the altitudes at which they may, and the runways that they may use."""

    altitude_ft: AltitudeWindow | None = None
    runways: Annotated[tuple[Name, ...], ONE_OR_LIST, Field(max_length=size_limits.RUNWAYS)] = ()


class Exit(Fix):
    """A fix at which departures leave, and the runway from which they take off."""

    runway: Name | None = None


class SidAltitude(Table):
    """The altitudes at which a SID may pass one of its points. The first point has the number 1."""

    point: Count
    altitude_ft: AltitudeWindow


class Sid(Table):
    """A given departure route. Its points run from the runway outwards."""

    name: Name
    points: Line
    demand: Amount
    climb_percent: Gradients | None = None
    altitudes: Annotated[tuple[SidAltitude, ...], Field(max_length=100)] = ()


class Configuration(Table):
    """The runways and the given SIDs that are in use together, with their share of the time."""

    name: Name
    runways: Annotated[tuple[Name, ...], ONE_OR_LIST, Field(max_length=size_limits.RUNWAYS)]
    sids: Annotated[tuple[Name, ...], ONE_OR_LIST, Field(max_length=size_limits.SIDS)] | None = None
    share: Annotated[Amount, Field(ge=1e-6)] = 1.0


class Routes(Table):
    """The grid, rules and costs of routes, or a file of fixed ones."""

    grid_nm: Length = 5.0
    max_turn_deg: Angle = 45.0
    min_merge_deg: Angle = 20.0
    sid_clear_nm: Distance = 0.0
    flown_weight: Share = 0.9
    refine: Switch = False
    flyable: Switch = False
    max_intercept_deg: Angle | None = None
    merge_margin_nm: Distance | None = None
    area_margin_nm: Distance = 0.0
    max_detour_nm: Distance | None = None
    min_vertical_ft: Altitude | None = None
    apart_nm: Annotated[Distance, Field(le=20)] = 3.0
    fixed: Annotated[FixedRoutes | None, file_validator(("routes", "fixed")), AS_GIVEN] = None


class Flight(Table):
    """The speed and the bank angle at which turns are flown."""

    speed_kt: Speed = 250.0
    indicated_kt: Annotated[Speed, Field(le=400)] | None = None
    bank_deg: Bank = 25.0
    departure_bank_deg: Bank | None = None


class Fuel(Table):
    """The mix of aircraft types whose fuel is estimated."""

    types: Annotated[dict[Name, Amount], Field(max_length=size_limits.AIRCRAFT_TYPES)] | None = None


class Vertical(Table):
    """The shallowest and the steepest gradients of descent and of climb, and whether flight may be level."""

    descent_deg: Gradients = (2.0, 3.0)
    climb_percent: Gradients = (3.3, 7.0)
    level_flight: Switch | None = None


class Departures(Table):
    """The rules for the SIDs that are designed for a case's exits."""

    straight_nm: Length = 4.0
    apart_nm: Distance = 3.0
    min_crossing_deg: Annotated[Number, Field(ge=1, le=90)] = 40.0


class Levels(Table):
    """The heat of each level in the taskload model `levels`."""

    A: Amount = 4.0
    B: Amount = 1.0
    C: Amount = 9.0
    D: Amount = 6.0
    E: Amount = 3.0


class Taskload(Table):
    """The sources of heat, from which a sector's taskload is added up."""

    heat: Annotated[HeatTable | None, file_validator(("taskload", "heat")), AS_GIVEN] = None
    routes: Literal["traffic", "degree", "levels", "none"] = "traffic"
    merge_nm: Amount = 5.0
    levels: Levels = Levels()
    runway_heat: Amount = 0.0
    entry_heat: Amount = 0.0


class Sectors(Table):
    """The number, grid, rules and costs of sectors."""

    count: SectorCount | None = None
    grid_nm: Length = 10.0
    placements: Annotated[Count, Field(le=size_limits.PLACEMENTS)] | None = None
    shape: Literal["any", "convex"] = "any"
    max_reflex_deg: Amount | None = None
    min_corner_deg: Annotated[Number, Field(ge=0, le=90)] | None = None
    taskload_balance: Share = 0.9
    area_balance: Share = 0.0
    min_area_nm2: Amount = 0.0
    min_taskload: Amount = 0.0
    max_taskload: Annotated[tuple[Amount, ...], ONE_OR_LIST, Field(max_length=size_limits.SECTORS)] = ()
    reflex_cost: Amount = 0.0
    max_edge_heat: Amount | None = None
    length_weight: Share = 1.0
    edge_heat: Literal["ends", "neighbours"] = "ends"
    smooth: Switch = False
    low_count: Annotated[int, Field(strict=True, ge=0, le=size_limits.SECTORS)] = 0
    low_ceiling_ft: Altitude | None = None


class Interaction(Table):
    """The rules on how routes and sector boundaries may meet."""

    min_crossing_deg: Annotated[Number, Field(ge=0, le=90)] = 40.0
    clearance_nm: Distance = 2.5
    allow_reentry: Switch = False
    protect_final: Switch | None = None
    climb_out_nm: Distance | None = None
    sids: Switch | None = None
    max_close_nm: Distance | None = None


class Joint(Table):
    """The trade between the route cost and the sector cost."""

    sector_weight: Share = 0.2
    max_detour: Amount = 0.05


class ListedHotspot(Table):
    """A hotspot that the case gives for the method `voronoi`."""

    name: Name
    at: Pair
    weight: Amount


class Weights(Table):
    """The weight of each kind of hotspot that is derived from routes."""

    runway: Weight = HEAVIEST
    merge: Weight = HEAVIEST
    entry: Weight = HEAVIEST
    exit: Weight = HEAVIEST
    crossing: Weight = HEAVIEST
    crossing_step_nm: Length = 5.0


class Voronoi(Table):
    """The settings of the method `voronoi`."""

    balance: Literal["taskload", "area"] = "taskload"
    alone: Annotated[tuple[Name, ...], ONE_OR_LIST, Field(max_length=size_limits.HOTSPOTS)] = ()
    join_nm: Distance = 4.0
    busy_share: Share = 0.1
    weights: Weights = Weights()
    alternatives: Annotated[int, Field(strict=True, ge=0, le=size_limits.ALTERNATIVES)] = 0
    tolerance: Share | None = None
    weighted: Switch = False
    nm_per_weight: Length = 1.0
    hard_nm: Distance = 2.0


class Mip(Table):
    """The settings of the solver of the integer programs."""

    warm_start: Switch = True
    gap: Share = 0.0
    threads: Annotated[Count, Field(le=1024)] | None = None


class Case(Table):
    """A design problem: an airspace, its traffic, the rules to keep and the method to use.

    `load_case` makes one. It is frozen, and has an attribute for each key of a case file, such as
    `case.sectors.count`; docs/reference/case-keys.md lists them. A key that follows the `preset` is None.
    """

    format: Literal[1] = 1
    name: Name = "Airspace"
    method: Literal[*METHODS] = "joint"  # type: ignore[valid-type]
    preset: Literal["paper", "operational"] = "paper"
    engine: Literal["search", "mip"] = "search"
    solver: Literal["auto", "gurobi", "highs"] = "auto"
    coordinates: Literal["latlon", "xy"] = "latlon"
    airspace: Airspace
    runway: Runway | None = None
    runways: Annotated[tuple[Runway, ...], Field(max_length=size_limits.RUNWAYS)] = ()
    entries: Annotated[tuple[Entry, ...], Field(max_length=size_limits.ALL_ENTRIES)] = ()
    sids: Annotated[tuple[Sid, ...], Field(max_length=size_limits.SIDS)] = ()
    exits: Annotated[tuple[Exit, ...], Field(max_length=size_limits.ALL_ENTRIES)] = ()
    configurations: Annotated[tuple[Configuration, ...], Field(max_length=size_limits.CONFIGURATIONS)] = ()
    configuration: Name | None = None
    hotspots: Annotated[tuple[ListedHotspot, ...], Field(max_length=size_limits.HOTSPOTS)] = ()
    routes: Routes = Routes()
    departures: Departures = Departures()
    flight: Flight = Flight()
    vertical: Vertical = Vertical()
    fuel: Fuel = Fuel()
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
    schedule: ScheduleSettings = ScheduleSettings()
    mip: Mip = Mip()

    _file: Path | None = PrivateAttr(None)
    _maps: tuple[Path, ...] = PrivateAttr(())
    """The files from which boundaries were taken."""
    _remarks: tuple[str, ...] = PrivateAttr(())
    _flights: tuple[PlannedFlight, ...] = PrivateAttr(())
    """The flights of the schedule, from its table or from the tracks."""


def loaded_files(case: Case) -> list[LoadedFile]:
    named = (
        case.airspace.floors,
        case.taskload.heat,
        case.routes.fixed,
        case.traffic.tracks,
        case.schedule.flights,
    )
    return [each for each in named if each]


def input_files(case: Case) -> list[Path]:
    """Return the files that a case was read from."""
    named = [path for each in loaded_files(case) for path in each.paths]
    return [*filter(None, [case._file]), *case._maps, *named]


def source_name(case: Case) -> str:
    """Return what to call a case in a message."""
    return case._file.name if case._file else "the case"
