"""Flights for small cases, and a judge of schedules that flies them point by point."""

import itertools
import math

import numpy as np
import shapely

from odesta.case.traffic_tables import ScheduleSettings


def flights_file(folder, *rows, name="flights.csv"):
    """Write flights, named F1 and on, from their entries, their seconds after 10:00 and their classes."""
    lines = (
        f"F{n},{entry},{1_777_888_800 + seconds},{wake}" for n, (entry, seconds, wake) in enumerate(rows, 1)
    )
    (folder / name).write_text("\n".join(["flight,entry,time,wake", *lines]))
    return folder / name


def random_rows(seed, entries, count, span_s):
    rng = np.random.default_rng(seed)
    return [
        (str(rng.choice(entries)), int(t), str(rng.choice(list("HMML"))))
        for t in np.sort(rng.choice(span_s, count, replace=False))
    ]


def seconds_from_entry(line, wake, nm, settings):
    to_go = np.linspace(line.length, 0, 4001)
    knots = np.interp((to_go[1:] + to_go[:-1]) / 2, *np.transpose(getattr(settings.speeds_kt, wake)))
    return np.interp(nm, line.length - to_go, np.r_[0, np.cumsum(-3600 * np.diff(to_go) / knots)])


def entry_gaps(rows, lines, settings=None):
    """Return, for each leader and follower, the least time between their entries. `lines` is by flight."""
    settings, gaps = settings or ScheduleSettings(), {}
    for one, other in itertools.permutations(range(len(rows)), 2):
        a, b = lines[one], lines[other]
        places = shapely.points(shapely.get_coordinates([a.segmentize(0.5), b, a.intersection(b)]))
        places = places[shapely.dwithin(places, a, 1e-4) & shapely.dwithin(places, b, 1e-4)]
        first, second = (
            seconds_from_entry(lines[n], rows[n][2], lines[n].project(places), settings) for n in (one, other)
        )
        gap_s = max(settings.gap_s, settings.wake_gap_s.get(rows[one][2] + rows[other][2], 0))
        gaps[one, other] = gap_s + (first - second).max(initial=-math.inf)
    return gaps


def keeps_apart(rows, lines, shifts, settings):
    gaps = entry_gaps(rows, lines, settings)
    times = [row[1] + shift for row, shift in zip(rows, shifts, strict=True)]
    in_window = all(-settings.early_s <= shift <= settings.late_s for shift in shifts)
    return in_window and all(
        times[b] - times[a] >= gaps[a, b] - 0.05
        or (rows[a][0] != rows[b][0] and times[a] - times[b] >= gaps[b, a] - 0.05)
        for a, b in itertools.combinations(range(len(rows)), 2)
    )


def has_schedule_by_brute_force(rows, lines, settings):
    """Try every order, with each flight as early as those before it allow."""
    gaps = entry_gaps(rows, lines, settings)
    for order in itertools.permutations(range(len(rows))):
        if not any(a > b and rows[a][0] == rows[b][0] for a, b in itertools.combinations(order, 2)):
            times = {}
            for n in order:
                times[n] = max(
                    [rows[n][1] - settings.early_s, *(times[k] + math.ceil(gaps[k, n] - 0.01) for k in times)]
                )
            if all(times[n] <= rows[n][1] + settings.late_s for n in order):
                return True
    return False
