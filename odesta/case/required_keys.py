"""Checks that a case has the keys that its method needs, and none that exclude each other."""

from collections import Counter
from collections.abc import Iterator

from odesta.case import schema, size_limits
from odesta.case.cones import THRESHOLD_FT
from odesta.case.configuration_keys import configuration_faults
from odesta.case.error_messages import item_at
from odesta.case.methods import GRID_MODELS
from odesta.case.raw_case import RawCase
from odesta.case.runway_keys import runway_faults

_Faults = Iterator[tuple[str, str]]
"""Dotted keys, each with what is wrong with it and the remedy."""
_NAMED_LISTS = {
    "configurations": size_limits.CONFIGURATIONS,
    "runways": size_limits.RUNWAYS,
    "entries": size_limits.ALL_ENTRIES,
    "exits": size_limits.ALL_ENTRIES,
    "sids": size_limits.SIDS,
    "hotspots": size_limits.HOTSPOTS,
}
_KEPT_IN_LAYERS: dict[str, tuple[object, ...]] = {
    "engine": ("search",),
    "taskload.routes": ("traffic",),
    "taskload.heat": (),
    "traffic.heat": (False,),
    "sectors.length_weight": (1,),
    "sectors.max_edge_heat": (),
    "interaction.max_close_nm": (),
}
"""The keys that sectors in layers cannot honour, each with the values that they can."""


def check_required_keys(raw: RawCase) -> None:
    """Report to `raw` every key that is missing, or that does not go with the method or another key."""
    for check in (
        _missing_keys,
        _against_method,
        _rules_not_kept,
        _against_layers,
        _against_other_keys,
        _faults_in_lists,
        runway_faults,
        configuration_faults,
    ):
        for key, fault in check(raw):
            raw.report(tuple(key.split(".")), fault)


def _missing_keys(raw: RawCase) -> _Faults:
    method, needed_by = f'method = "{raw.method.name}"', {}
    if raw.has_routes:
        needed_by["runway"] = needed_by["entries"] = "routes.fixed" if raw.has("routes", "fixed") else method
    if raw.method.sectors:
        needed_by["sectors.count"] = method
    if raw.method.needs_tracks or item_at(raw.data, ("traffic", "demand")) is True:
        needed_by["traffic.tracks"] = method if raw.method.needs_tracks else "traffic.demand"
    for key, why in needed_by.items():
        if not (raw.runways if key == "runway" else raw.has(*key.split("."))):
            yield key, f"is missing; add it, as {why} needs it"


def _against_method(raw: RawCase) -> _Faults:
    method, count = raw.method, item_at(raw.data, ("sectors", "count"))
    kind, in_layers = (item_at(raw.data, ("cuts", key)) for key in ("kind", "altitude"))
    if type(count) is int and count not in method.counts and 1 <= count <= size_limits.TRAFFIC_SECTORS:
        if method.sectors == "chords":
            yield "sectors.count", f'is {count}; give 2 or 3, or set method = "sectors"'
        else:
            yield "sectors.count", f"is {count}; give {method.counts[-1]} or less, or use the cuts of tracks"
    if raw.data.get("engine") == "mip" and not method.has_program:
        yield "engine", f'is "mip", but {method.name} has no integer program; set it to "search"'
    if count == "fewest" and not method.fewest:
        yield "sectors.count", f'is "fewest", which {method.name} does not offer; give a number'
    if method.sectors == "cells" and not (raw.has_routes or raw.has("hotspots")):
        yield "hotspots", "is missing; list some, or give a runway and entries to derive them"
    if raw.has("routes", "fixed") and method.routes == "always":
        yield "routes.fixed", f'is given, but method = "{method.name}" designs routes; set method = "sectors"'
    if raw.has("routes", "fixed") and method.needs_tracks:
        yield "routes.fixed", f"is given, but {method.name} works from tracks alone; leave it out"
    if method.has_cut_kinds and in_layers is True and kind in schema.EXACT_CUTS:
        yield "cuts.altitude", f'is true, but cuts.kind = "{kind}" has no layers; choose another kind'


def _rules_not_kept(raw: RawCase) -> _Faults:
    method = raw.method
    if method.sectors == "tracks" and raw.get(("sectors", "min_corner_deg"), "Angle"):
        other = "set conforming.min_corner_deg" if "flows" in method.rules else "leave it out"
        yield "sectors.min_corner_deg", f"is given, but {method.name} cannot keep it; {other}"
    if raw.has_routes and raw.has("interaction", "max_close_nm"):
        needed = {("routes", "refine"): raw.designs_routes, ("sectors", "smooth"): method.sectors == "grid"}
        if off := [
            ".".join(key) for key, needs in needed.items() if needs and item_at(raw.data, key) is not True
        ]:
            yield "interaction.max_close_nm", f"can only be kept off the grid; set {' and '.join(off)}"


def _against_layers(raw: RawCase) -> _Faults:
    if not (low_count := raw.get(("sectors", "low_count"), "Count")) or not raw.method.sectors:
        return
    count = item_at(raw.data, ("sectors", "count"))
    low_ceiling = raw.get(("sectors", "low_ceiling_ft"), "Altitude")
    ceiling = (
        raw.get(("airspace", "ceiling_ft"), "Altitude") or schema.Airspace.model_fields["ceiling_ft"].default
    )
    levels = [raw.get((*runway, "elevation_ft"), "Number") or 0 for runway in raw.runways]
    ground = max([*levels, raw.get(("airspace", "floor_ft"), "Altitude") or 0])
    if raw.method.sectors != "grid" or not raw.has_routes:
        remedy = 'set method = "joint", or "sectors" with routes.fixed'
        yield "sectors.low_count", f"is {low_count}, but layers follow the profiles of routes; {remedy}"
    if not raw.has("sectors", "low_ceiling_ft"):
        yield "sectors.low_ceiling_ft", "is missing; add it, as sectors.low_count needs it"
    elif low_ceiling is not None and not ground + THRESHOLD_FT < low_ceiling < ceiling:
        between = f"between {ground + THRESHOLD_FT:,.0f} and {ceiling:,.0f}"
        yield "sectors.low_ceiling_ft", f"is {low_ceiling:g}; give feet above sea level, {between}"
    if count == "fewest" or (type(count) is int and count <= low_count):
        yield "sectors.count", f"is {count}, and includes the low sectors; give a number above {low_count}"
    for key, usable in _KEPT_IN_LAYERS.items():
        if (value := item_at(raw.data, tuple(key.split(".")))) not in (None, *usable):
            given = f'is "{value[:40]}", which ' if isinstance(value, str) else ""
            yield key, f"{given}cannot be kept in layers; leave it out, or set sectors.low_count = 0"


def _against_other_keys(raw: RawCase) -> _Faults:
    if raw.has("flight", "indicated_kt") and item_at(raw.data, ("flight", "speed_kt")) not in (
        None,
        schema.Flight().speed_kt,
    ):
        yield "flight.speed_kt", "is given as well as flight.indicated_kt; keep one of them"
    count, most = (item_at(raw.data, ("sectors", key)) for key in ("count", "max_taskload"))
    most = list(most) if isinstance(most, list | tuple) else [most]
    if count == "fewest" and raw.method.fewest and (len(most) != 1 or not most[0]):
        yield "sectors.count", 'is "fewest", which needs one sectors.max_taskload above 0; give it'
    if raw.get(("sectors", "count"), "Count") and len(most) not in (0, 1, count):
        remedy = f"give one, or one for each of the {count} sectors"
        yield "sectors.max_taskload", f"has {len(most)} values; {remedy}"
    if raw.has("exits") and raw.has("sids"):
        yield "exits", "are given as well as sids; keep the exits to have the SIDs designed, or the sids"
    if (model := item_at(raw.data, ("taskload", "routes"))) in GRID_MODELS:
        if raw.designs_routes and item_at(raw.data, ("routes", "refine")) is True:
            yield "taskload.routes", f'is "{model}", which routes.refine leaves no grid for; use "traffic"'
        if raw.has("routes", "fixed"):
            yield "taskload.routes", f'is "{model}", which fixed routes have no grid for; use "traffic"'
    if raw.has("reschedule", "cell_peak") and not raw.has("reschedule", "cell_nm"):
        yield "reschedule.cell_peak", "needs cells; give their side as reschedule.cell_nm"
    floor, ceiling = (raw.get(("airspace", key), "Altitude") for key in ("floor_ft", "ceiling_ft"))
    if ceiling is None:
        ceiling = schema.Airspace.model_fields["ceiling_ft"].default
    if (floor or 0) >= ceiling:
        yield "airspace.ceiling_ft", f"is {ceiling:g}, which is not above the floor; raise it"


def _faults_in_lists(raw: RawCase) -> _Faults:
    items = {key: raw.items((key,), most) for key, most in _NAMED_LISTS.items()}
    names = {key: Counter(raw.get((*item, "name"), "Name") for item in own) for key, own in items.items()}
    for name in sorted(names["entries"].keys() & names["exits"].keys() - {None}):
        yield "exits", f"has {name!r}, which is also an entry's name; give each its own"
    for key in ("entries", "exits"):
        demands = [raw.get((*fix, "demand"), "Amount") for fix in items[key]]
        if demands and None not in demands and max(demands) < 1 / size_limits.MAGNITUDE:
            yield key, "all have a demand of 0; give at least one some traffic"
    for key, counts in names.items():
        for name, count in counts.items():
            if name and count > 1:
                yield key, f"has {count} named {name!r}; give each its own name"
