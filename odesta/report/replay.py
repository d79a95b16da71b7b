"""What a page needs to replay a schedule on its map, and to draw the time-distance diagram of each runway."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from odesta.case.tracks import moment_text
from odesta.geometry.segments import stops_of
from odesta.report.charts import DayFrame
from odesta.report.drawing import ENTRY_COLOURS
from odesta.report.labels import shorten
from odesta.report.timed_flights import TimedFlight

_STEP_NM = 3
"""A flight's speed is taken as even over so many NM."""
_PX_PER_S, _LEAST_PX, _MOST_PX, _HIGH_PX = 0.2, 760, 20_000, 300


def replay(flights: Sequence[TimedFlight]) -> dict[str, Any] | None:
    """Return the data of `templates/replay.html`, or None if there are no flights."""
    if not flights:
        return None
    start_s, end_s = min(each.enters_s for each in flights), max(each.lands_s for each in flights) + 1
    entries = list(dict.fromkeys(sorted(each.planned.entry for each in flights)))
    colours = {name: ENTRY_COLOURS[number % len(ENTRY_COLOURS)] for number, name in enumerate(entries)}
    ways: dict[tuple[shapely.LineString, str], int] = {}
    tracks, shown = list[list[list[float]]](), list[list[Any]]()
    for each in flights:
        if (way := (each.route.line, each.planned.wake)) not in ways:
            ways[way] = len(tracks)
            tracks.append(_track(each))
        label = f"{shorten(each.planned.name, 10)} {each.planned.wake}"
        shown.append(
            [each.enters_s - start_s, ways[way], label, colours[each.planned.entry], each.period or 0]
        )
    times = [moment_text(start_s), moment_text(end_s)]
    width = int(np.clip(_PX_PER_S * (end_s - start_s), _LEAST_PX, _MOST_PX))
    diagrams = []
    for runway in dict.fromkeys(each.runway for each in flights):
        own = [each for each in flights if each.runway == runway]
        frame = DayFrame(width, _HIGH_PX, times, max(each.route.line.length for each in own))
        lines = [(_line(each, frame, start_s), colours[each.planned.entry], _tip(each)) for each in own]
        diagrams.append({"runway": runway, "frame": frame, "lines": lines})
    data = {"start": start_s, "tracks": tracks, "flights": shown}
    return {
        "data": data,
        "seconds": int(end_s - start_s),
        "diagrams": diagrams,
        "colours": colours,
        "size": (width, _HIGH_PX),
    }


def _track(flight: TimedFlight) -> list[list[float]]:
    """Return the seconds since its entry, x and y of a flight at points along its route, with y down."""
    points = np.array(flight.route.line.segmentize(_STEP_NM).coords)[:, :2]
    flown_s = flight.flown_s(np.maximum(flight.route.line.length - stops_of(points), 0))
    return np.column_stack([flown_s, points * (1, -1)]).round(2).tolist()


def _line(flight: TimedFlight, frame: DayFrame, start_s: int) -> str:
    to_go_nm = flight.route.line.length * np.linspace(1, 0, 9) ** 1.5
    return frame.path(zip(flight.enters_s - start_s + flight.flown_s(to_go_nm), to_go_nm, strict=True))


def _tip(flight: TimedFlight) -> list[str]:
    name, entry, _, wake = flight.planned
    passes, lands = (moment_text(round(each))[11:19] for each in (flight.enters_s, flight.lands_s))
    return [
        f"{name} ({wake})",
        f"Passes {entry} at {passes}, shifted by {flight.shift_s:+d} s",
        f"Lands at {lands}",
    ]
