"""What figures and outcomes are called, in the terminal and on pages alike."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from odesta.case.cones import NO_UPPER_LIMIT_FT
from odesta.formats.text import one_line
from odesta.rules.rule import Violation

_FIGURES = {
    "objective": ("Objective", ".2f"),
    "bound": ("Bound", ".2f"),
    "gap": ("Gap", ".1%"),
    "seconds": ("Seconds", ".1f"),
    "violations": ("Broken rules", "d"),
    "route_cost": ("Route cost", ".2f"),
    "sector_cost": ("Sector cost", ".2f"),
    "flown_nm": ("Mean distance flown, NM", ".1f"),
    "tree_nm": ("Length of the tree, NM", ".1f"),
    "sharpest_turn_deg": ("Sharpest turn, degrees", ".0f"),
    "boundary_nm": ("Inner boundary, NM", ".1f"),
    "hard_boundary_nm": ("Hard boundary, NM", ".1f"),
    "deviation": ("Greatest deviation", ".1%"),
    "taskload_balance": ("Least taskload / mean", ".3f"),
    "area_balance": ("Least area / mean", ".3f"),
    "least_clearance_nm": ("Least clearance, NM", ".1f"),
    "flattest_crossing_deg": ("Flattest crossing, degrees", ".0f"),
    "handoffs": ("Hand-offs", "d"),
    "reentries": ("Re-entries", "d"),
    "length_nm": ("Length, NM", ".1f"),
    "vectored_nm": ("Assumed vectors, NM", ".1f"),
    "unvectored_flown_nm": ("Flown without the vectored routes, NM", ".1f"),
    "direct_nm": ("Direct, NM", ".1f"),
    "detour": ("Detour", ".1%"),
    "detour_nm": ("Beyond the shortest way, NM", ".1f"),
    "greatest_detour_nm": ("Greatest detour, NM", ".1f"),
    "least_area_margin_nm": ("Least margin to an area, NM", ".1f"),
    "close_to_routes_nm": ("Close along routes or the outline, NM", ".1f"),
    "close_to_boundaries_nm": ("Close along boundaries, NM", ".1f"),
    "longest_close_nm": ("Longest close run, NM", ".1f"),
    "taskload": ("Taskload", ",.1f"),
    "share": ("Share of the time", ".0%"),
    "taskload_share": ("Share", ".1%"),
    "area_nm2": ("Area, NM\u00b2", ",.0f"),
    "reflex_deg": ("Reflex, degrees", ".0f"),
    "convexity": ("Convexity", ".2f"),
    "clearance_nm": ("Clearance, NM", ".1f"),
    "radius_nm": ("Disc, NM", ".1f"),
    "slack_nm": ("Slack, NM", ".1f"),
    "track_deg": ("True track", "05.1f"),
    "turn_deg": ("Turn at its end", "+.0f"),
    "to_go_nm": ("To go, NM", ".1f"),
    "path_nm": ("Flown path, NM", ".1f"),
    "least_leg_margin_nm": ("Least spare leg, NM", ".1f"),
    "least_gap_ft": ("Least room at a SID, ft", ",.0f"),
    "gap_ft": ("Most room, ft", ",.0f"),
    "apart_ft": ("Apart, ft", ",.0f"),
    "least_apart_ft": ("Least gap to a SID, ft", ",.0f"),
    "least_runways_apart_ft": ("Least gap between runways' routes, ft", ",.0f"),
    "max_demand": ("Most demand", "g"),
    "upper_nm": ("Upper to go, NM", ".1f"),
    "lower_nm": ("Lower to go, NM", ".1f"),
    "upper_ft": ("Upper at, ft", ",.0f"),
    "lower_ft": ("Lower at, ft", ",.0f"),
    "route_ft": ("Route at, ft", ",.0f"),
    "sid_ft": ("SID at, ft", ",.0f"),
    "altitude_ft": ("Altitude, ft", ",.0f"),
    "at_or_above_ft": ("At or above, ft", ",.0f"),
    "at_or_below_ft": ("At or below, ft", ",.0f"),
    "entry_ft": ("Enters at, ft", ",.0f"),
    "level_nm": ("Flown level, NM", ".1f"),
    "fuel_kg": ("Fuel for an arrival, kg", ",.1f"),
    "co2_kg": ("CO2 for an arrival, kg", ",.1f"),
    "fuel_saving": ("Fuel saved", "+.1%"),
    "fuel_saving_kg": ("Fuel saved, kg", "+,.1f"),
    "co2_saving_kg": ("CO2 saved, kg", "+,.1f"),
    "low_ft": ("Lowest, ft", ",.0f"),
    "high_ft": ("Highest, ft", ",.0f"),
    "sid": ("SID", ""),
    "sid_nm": ("Along the SID, NM", ".1f"),
    "sid_low_ft": ("SID's lowest, ft", ",.0f"),
    "sid_high_ft": ("SID's highest, ft", ",.0f"),
    "departure_flown_nm": ("Mean departure, NM", ".1f"),
    "departure_tree_nm": ("Length of the SIDs' tree, NM", ".1f"),
    "average_count": ("Average count", ".2f"),
    "peak_count": ("Peak count", "d"),
    "imbalance": ("Greatest average / mean", ".4f"),
    "track_handoffs": ("Tracks' hand-offs", ",d"),
    "mean_dwell_s": ("Mean dwell, s", ".0f"),
    "short_visits": ("Short visits", ",d"),
    "aspect": ("Aspect", ".2f"),
    "floor_ft": ("Floor, ft", ",.0f"),
    "ceiling_ft": ("Ceiling, ft", ",.0f"),
    "coverage": ("Flows' coverage", ".1%"),
    "one_way": ("One way", ".0%"),
    "speed_kt": ("Speed, kt", ".0f"),
    "phi_deg": ("Phi, degrees", ".0f"),
    "delta_nm": ("Delta, NM", ".1f"),
    "bearing_deg": ("Bearing", ".2f"),
    "ranges_deg": ("Ranges of bearing", ""),
    "peak_before": ("Peak before", "d"),
    "mean_peak_before": ("Sectors' mean peak before", ".2f"),
    "mean_peak": ("Sectors' mean peak", ".2f"),
    "simple_bound": ("Simple bound", ".3g"),
    "lp_bound": ("LP bound", ".3g"),
    "cell_peak_before": ("Peak in a cell before", "d"),
    "cell_peak": ("Peak in a cell", "d"),
    "flights": ("Flights", ",d"),
    "delayed_flights": ("Delayed flights", ",d"),
    "mean_delay_s": ("Mean delay, s", ",.0f"),
    "longest_delay_s": ("Longest delay, s", ",d"),
    "delay_s": ("Delay, s", ",d"),
    "mean_step_peak": ("Mean of each step's peak", ".2f"),
    "mean_sectors": ("Mean number of sectors", ".2f"),
    "handed_nm2": ("Handed over, NM\u00b2", ",.0f"),
    "handed_aircraft": ("Aircraft handed over", ",d"),
    "scheduled_flights": ("Flights", ",d"),
    "shifted_flights": ("Shifted flights", ",d"),
    "total_shift_s": ("Total shift, s", ",d"),
    "mean_shift_s": ("Mean shift, s", ",.0f"),
    "greatest_shift_s": ("Greatest shift, s", ",d"),
    "shift_s": ("Shift, s", "+d"),
    "capacity_per_hour": ("Capacity, arrivals an hour", ".1f"),
    "random_per_hour": ("Arrivals in a random hour", "d"),
    "hours_carried": ("Random hours carried", ".0%"),
    "random_shift_s": ("Mean shift in random hours, s", ".0f"),
    "random_peak_count": ("Peak in random hours", ".1f"),
    "random_handoffs": ("Hand-offs in random hours", ".1f"),
    "changed_legs": ("Changed legs", "d"),
    "latitude": ("Latitude", ".5f"),
    "longitude": ("Longitude", ".5f"),
    "value": ("Found", ",.5g"),
}
"""The heading and the number format of each figure, by its key."""
HEADLINES = (
    *("objective", "flown_nm", "tree_nm", "sharpest_turn_deg", "boundary_nm", "hard_boundary_nm"),
    *("deviation", "taskload_balance", "area_balance", "least_clearance_nm", "least_leg_margin_nm"),
    *("least_gap_ft", "least_runways_apart_ft", "departure_flown_nm", "departure_tree_nm"),
    *("average_count", "imbalance"),
    *("peak_count", "track_handoffs", "mean_dwell_s", "coverage", "phi_deg", "delta_nm"),
)
"""The figures that sum up a design, in the order shown."""
OF_PROFILES = ("entry_ft", "level_nm", "fuel_kg", "co2_kg")
"""The figures that follow from the profiles, of a design and of its routes."""
FUEL_CAVEAT = "Fuel and CO2 are estimates by OpenAP. They compare designs, and are no absolute figures."
_TURNS = ("turns", "sharpest_turn_deg", "least_leg_margin_nm")
_MARGINS = ("least_clearance_nm", "flattest_crossing_deg")
PER_PART = {
    "runways": ("entries", "demand", "max_demand", "flown_nm", "tree_nm"),
    "routes": ("runway", "demand", "length_nm", "vectored_nm", "detour", *_TURNS, "handoffs"),
    "sectors": (
        "taskload",
        "random_peak_count",
        "random_handoffs",
        "area_nm2",
        "convexity",
        "reentries",
        *_MARGINS,
    ),
}
"""The columns of the tables of runways, of routes and of sectors."""
ROOM = (
    *("greatest_detour_nm", "least_area_margin_nm", "longest_close_nm"),
    *("detour_nm", "close_to_routes_nm", "close_to_boundaries_nm"),
)
"""The figures of the optional rules on room, of a design and of its routes. Only pages show them."""
_WORKLOADS = ("average_count", "peak_count", "track_handoffs", "mean_dwell_s", "short_visits")
COUNTS = ("floor_ft", "ceiling_ft", *_WORKLOADS)
"""The columns for a sector in which recorded traffic is counted."""
OF_DELAYS = (
    *("peak_before", "peak_count", "simple_bound", "lp_bound", "mean_peak_before", "mean_peak"),
    *("cell_peak_before", "cell_peak", "flights", "delayed_flights", "mean_delay_s", "longest_delay_s"),
)
OF_SHIFTS = ("scheduled_flights", "shifted_flights", "total_shift_s", "mean_shift_s", "greatest_shift_s")
OF_CAPACITY = (
    "capacity_per_hour",
    "random_per_hour",
    "hours_carried",
    "random_shift_s",
    "random_peak_count",
    "random_handoffs",
)
OF_PLAN = ("peak_count", "mean_step_peak", "mean_sectors", "changes", "handed_nm2", "handed_aircraft")
MORE_IS_BETTER = ("capacity_per_hour", "mean_dwell_s", "taskload_balance", "area_balance", *_MARGINS)


def label(key: str) -> str:
    """Return the heading for a figure's key. A dotted key of a case stays as it is."""
    return _FIGURES[key][0] if key in _FIGURES else key if "." in key else key.replace("_", " ").capitalize()


def shown(key: str, value: Any) -> str:
    """Return a figure's value as text, in the number format of its key."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return format(value, _FIGURES.get(key, (key, "g"))[1])
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return "-" if value is None else str(value)


def labelled(figures: Mapping[str, Any], keys: Sequence[str]) -> list[tuple[str, str]]:
    """Return the heading and the text of each of the named figures that has a value."""
    return [(label(key), shown(key, figures[key])) for key in keys if figures.get(key) is not None]


def shorten(text: str, most: int) -> str:
    """Return a user's text on one line, cut to at most `most` characters."""
    line = one_line(text)
    return line if len(line) <= most else line[: most - 1] + "\u2026"


def levels_text(floor_ft: float | None, ceiling_ft: float | None) -> str:
    """Return a floor and a ceiling in hundreds of feet, such as `095-UNL`."""
    return f"{(floor_ft or 0) / 100:03.0f}-" + ("UNL" if ceiling_ft is None else f"{ceiling_ft / 100:03.0f}")


def window_text(low_ft: float, high_ft: float) -> str:
    """Return an entry's altitudes in hundreds of feet, such as `140-150`, `080`, or `120+` with no top."""
    if high_ft >= NO_UPPER_LIMIT_FT > low_ft:
        return f"{low_ft / 100:03.0f}+"
    return levels_text(low_ft, high_ft) if low_ft < high_ft else f"{low_ft / 100:03.0f}"


def violation_text(violation: Violation) -> str:
    """Return a violation on one line, with its rule and any limit that says something."""
    is_telling = violation.limit and violation.rule not in ("count", "touch", "ends", "polygon")
    limit = f" (limit {violation.limit:g})" if is_telling else ""
    return f"{violation.rule}: {one_line(violation.message)}{limit}"


def rules_broken(count: int) -> str:
    return f"{count} breach{'es' * (count > 1)} of the rules" if count else "every rule holds"


def clock_text(moment: str, times: Sequence[str]) -> str:
    """Return an ISO time as hours and minutes, with the date too if `times` span over 30 hours."""
    long = np.datetime64(times[-1][:-1]) - np.datetime64(times[0][:-1]) > np.timedelta64(30, "h")
    return moment[5 if long else 11 : 16].replace("T", " ")
