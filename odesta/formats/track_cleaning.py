"""Cleaning rows of positions, as recorders leave them, into flights."""

import math
from collections import Counter
from collections.abc import Callable
from itertools import groupby

import numpy as np
import pandas as pd

from odesta.formats.flights import Flights
from odesta.geometry.arrays import Flags, Floats, Ints

GAP_S = 600
"""Without a `flight_id`, a longer silence starts a new flight."""
_STOP_S, _STOP_KT, _LONGEST_SILENCE_S = 3600, 60, 6 * 3600
"""With one, it takes an hour over which the aircraft cannot have been flying, or else six hours."""
_STALE_S = 15
"""OpenSky repeats a last position for minutes. Its documents advise dropping those older than this."""
_FASTEST_NM_S = 1200 / 3600
_FASTER_THAN_USUAL = 4
_JITTER_NM, _JITTER_FT = 2, 3000
_STEEPEST_FT_S = 250
_LOWEST_FT, _HIGHEST_FT = -2000, 100_000
_LONGEST_WILD_RUN, _LOOK_BACK = 5, 10
_JUMP_PRICE = _LONGEST_WILD_RUN + 0.5


def flights_of(rows: pd.DataFrame, latlon: bool, notes: list[str]) -> Flights:
    """Return the flights in the rows that `track_rows` gives, without the rows that cannot be right."""
    dropped: Counter[str] = Counter()
    a, b, seconds = (rows[key].to_numpy() for key in ("a", "b", "seconds"))
    most_a, most_b = (90, 360) if latlon else (1e6, 1e6)
    kept = np.ones(len(rows), bool)
    for what, bad in (
        ("rows without a time", np.isnan(seconds)),
        ("rows without a position", ~((np.abs(a) <= most_a) & (np.abs(b) <= most_b))),
        ("stale rows", seconds - np.fmin(rows["last_position"], rows["last_contact"]).to_numpy() > _STALE_S),
        ("rows on the ground", rows["onground"].to_numpy()),
        ("rows of no flight", (rows[["flight_id", "icao24", "callsign"]] == "").to_numpy().all(axis=1)),
    ):
        dropped[what], kept = int((kept & bad).sum()), kept & ~bad
    rows = rows[kept]
    group, labels, splits = _groups(rows)
    order = np.lexsort((rows["seconds"].to_numpy(), group))
    group = group[order]
    seconds, a, b, feet = (rows[key].to_numpy()[order] for key in ("seconds", "a", "b", "feet"))
    at = np.arange(len(group))

    def drop(what: str, bad: Flags) -> Ints:
        dropped[what] += int(bad.sum())
        return at[~bad]

    at = drop("repeated rows", np.r_[False, (np.diff(group) == 0) & (np.diff(seconds) == 0)][: len(at)])
    reported = rows["last_position"].to_numpy()[order]
    at = drop("stale rows", np.r_[False, (np.diff(group[at]) == 0) & (np.diff(reported[at]) == 0)][: len(at)])
    flight, points = np.zeros(len(group), np.int64), _in_nm(a, b) if latlon else np.column_stack([a, b])
    same, silences, by_gaps = np.diff(group[at]) == 0, np.diff(seconds[at]), splits[group[at][1:]]
    stopped = np.linalg.norm(np.diff(points[at], axis=0), axis=1) < _STOP_KT * silences / 3600
    returns = same & ~by_gaps & (silences > np.where(stopped, _STOP_S, _LONGEST_SILENCE_S))
    if returns.any():
        notes.append(f"ids that come back after a silence of hours make {returns.sum():,} more flights")
    breaks = ~same | returns | (by_gaps & (silences > GAP_S))
    flight[at] = np.cumsum(np.r_[False, breaks])[: len(at)]
    names = _names(labels, group[at][np.unique(flight[at], return_index=True)[1]])
    at = drop("wild positions", _wild(flight[at], seconds[at], points[at], _JITTER_NM, _FASTEST_NM_S))
    at = drop("flights of one point", np.bincount(flight[at], minlength=len(names))[flight[at]] == 1)
    used, flight = np.unique(flight[at], return_inverse=True)
    feet = _mended_altitudes(flight, seconds[at], feet[at], dropped)
    pairs = np.column_stack([a[at], b[at]])
    types = rows["type"].fillna("").to_numpy()[order][at] if "type" in rows else []
    said = {number: text for number, text in zip(flight.tolist(), types, strict=False) if text}
    each = tuple(said.get(number, "") for number in range(len(used) if said else 0))
    return Flights(
        tuple(names[number] for number in used), flight, seconds[at], pairs, feet, dict(+dropped), each
    )


def _groups(rows: pd.DataFrame) -> tuple[Ints, list[str], Flags]:
    """Return each row's group, each group's name, and whether gaps split each group into flights."""
    own, named = pd.factorize(rows["flight_id"], sort=True)
    loose = (rows["flight_id"] == "").to_numpy()
    rest = rows.loc[loose, ["icao24", "callsign", "seconds"]]
    if (rest["callsign"] == "").any():  # a callsign is often missing from a few of an aircraft's rows
        known = rest.sort_values(["icao24", "seconds"])
        known["callsign"] = known["callsign"].mask(known["callsign"] == "")
        stays = ((known["icao24"] != known["icao24"].shift()) | (known["seconds"].diff() > GAP_S)).cumsum()
        filled = known.groupby(stays)["callsign"].ffill().groupby(stays).bfill()
        rest = rest.assign(callsign=filled.where(filled.notna(), ""))
    both, labels = pd.factorize((rest["icao24"] + "_" + rest["callsign"]).astype(object), sort=True)
    group = own.astype(np.int64)
    group[loose] = len(named) + both
    names = [*named, *(label.strip("_") for label in labels)]
    return group, names, np.arange(len(names)) >= len(named)


def _names(labels: list[str], groups: Ints) -> list[str]:
    """Return each flight's name. A group's later flights end in _2, _3 and so on, where that is free."""
    seen, taken, names = Counter[int](), set(labels), []
    for group in groups.tolist():
        seen[group] += 1
        while seen[group] > 1 and f"{labels[group]}_{seen[group]}" in taken:
            seen[group] += 1
        names.append(labels[group] + (f"_{seen[group]}" if seen[group] > 1 else ""))
    return names


def _in_nm(latitude: Floats, longitude: Floats) -> Floats:
    """Return positions as points on a globe, in NM, so that distances hold anywhere."""
    north, east = np.radians(latitude), np.radians(longitude)
    return 3440 * np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def _wild(flight: Ints, seconds: Floats, points: Floats, jitter: float, fastest: float) -> Flags:
    """Flag wild rows. Jumps too fast to fly cut a flight into runs; short runs that do not fit are wild."""
    wild = np.zeros(len(flight), bool)
    same, times = np.diff(flight) == 0, np.diff(seconds)
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    if not same.any():
        return wild
    fastest = max(fastest, _FASTER_THAN_USUAL * float(np.median(steps[same] / times[same])))
    jumps = same & (steps > jitter + fastest * times)
    starts = np.flatnonzero(np.r_[True, jumps | ~same])
    runs = np.column_stack([starts, np.r_[starts[1:], len(flight)]])
    runs = runs[np.isin(flight[starts], flight[1:][jumps])]

    def fits(row: int, later: int) -> bool:
        return math.dist(points[row], points[later]) <= jitter + fastest * (seconds[later] - seconds[row])

    for _, own in groupby(runs.tolist(), lambda run: flight[run[0]]):
        for start, end in _misfits(list(own), fits):
            wild[start:end] = True
    return wild


def _misfits(runs: list[list[int]], fits: Callable[[int, int], bool]) -> list[list[int]]:
    """Return the runs to drop so as to keep most rows, at a price for each jump left. Long runs all stay."""
    best: list[tuple[float, int]] = []
    last_long = -1
    for number, (start, end) in enumerate(runs):
        earlier = range(max(last_long, number - _LOOK_BACK, 0), number)
        ways = [(best[n][0] - (0 if fits(runs[n][1] - 1, start) else _JUMP_PRICE), n) for n in earlier]
        rows, before = max([*ways, *[(0.0, -1)] * (last_long < 0)])
        best.append((rows + end - start, before))
        last_long = number if end - start > _LONGEST_WILD_RUN else last_long
    kept, number = set(), max(range(max(last_long, 0), len(runs)), key=lambda n: best[n][0])
    while number >= 0:
        kept.add(number)
        number = best[number][1]
    return [run for number, run in enumerate(runs) if number not in kept]


def _mended_altitudes(flight: Ints, seconds: Floats, feet: Floats, dropped: Counter[str]) -> Floats:
    """Return the altitudes, with missing and wild ones interpolated from the others of their flight."""
    good = np.flatnonzero((feet >= _LOWEST_FT) & (feet <= _HIGHEST_FT))
    good = good[~_wild(flight[good], seconds[good], feet[good, None], _JITTER_FT, _STEEPEST_FT_S)]
    if len(good) in (0, len(feet)):
        return feet if len(good) else np.full(len(feet), np.nan)
    every = np.arange(len(feet))
    before = good[np.maximum(np.searchsorted(good, every, "right") - 1, 0)]
    after = good[np.minimum(np.searchsorted(good, every), len(good) - 1)]
    own_before, own_after = flight[before] == flight, flight[after] == flight
    before, after = np.where(own_before, before, after), np.where(own_after, after, before)
    gap_s = np.maximum(seconds[after] - seconds[before], 1e-9)
    share = (seconds - seconds[before]) / gap_s * (after > before)
    mended = np.where(flight[before] == flight, feet[before] + share * (feet[after] - feet[before]), np.nan)
    dropped["missing or wild altitudes"] = len(feet) - len(good)
    return mended
