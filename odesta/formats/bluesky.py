"""Writing scenarios for the BlueSky air traffic simulator."""

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from odesta.formats.features import Points

_DIGITS = ("ZERO", "ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE")


class Stop(NamedTuple):
    """A waypoint of an aircraft's route, by name or by place, with any altitude and indicated speed."""

    where: str | tuple[float, float]
    feet: float | None = None
    knots: float | None = None


class Scenario:
    """A scenario being written. Points have the longitude first. Names reach a command only as capitals."""

    def __init__(self, title: str) -> None:
        self._lines = [f"# {json.dumps(title)}, by odesta. For study, not for navigation."]
        self._taken: set[str] = set()
        self._commands: list[tuple[int, str]] = []
        self._flights = Counter[str]()

    def _name(self, prefix: str, name: str) -> str:
        """Return a new name in capitals. Its prefix keeps it from being a real fix, airport or keyword."""
        capitals = unicodedata.normalize("NFKD", name).upper()
        spelt = re.sub("[0-9]", lambda digit: _DIGITS[int(digit[0])], capitals)
        letters = prefix + (re.sub("[^A-Z]", "", spelt)[:20] or "POINT")
        while letters in self._taken:
            letters += "X"
        self._taken.add(letters)
        self._lines.append(f"# {letters} is {json.dumps(name)}")
        return letters

    def _command(self, seconds: int, command: str, *arguments: object) -> None:
        stamp = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.00"
        self._commands.append((seconds, f"{stamp}>{command} {','.join(map(str, arguments))}"))

    def look_at(self, point: tuple[float, float]) -> None:
        self._command(0, "PAN", _listed([point]))

    def volume(self, name: str, ring: Points, floor_ft: float, ceiling_ft: float) -> None:
        letters = self._name("SECTOR", name)
        self._command(0, "POLYALT", letters, round(ceiling_ft), round(floor_ft), _listed(ring))

    def waypoint(self, name: str, point: tuple[float, float]) -> str:
        self._command(0, "DEFWPT", letters := self._name("WPT", name), _listed([point]), "FIX")
        return letters

    def watch_separation(self) -> None:
        """Have the simulator report aircraft that are within 3 NM and 1,000 ft, but not steer them."""
        for command, value in (("CDMETHOD", "ON"), ("RESO", "OFF"), ("ZONER", 3), ("ZONEDH", 1000)):
            self._command(0, command, value)

    def callsign(self, prefix: str, name: str = "") -> str:
        """Return the next callsign with a prefix. A comment says which name it stands for."""
        self._flights[prefix] += 1
        callsign = f"{prefix}{self._flights[prefix]:03}"
        self._lines += [f"# {callsign} is {json.dumps(name)}"] * bool(name)
        return callsign

    def flight(
        self,
        seconds: int,
        callsign: str,
        aircraft: str,
        start: tuple[float, float],
        track_deg: float,
        stops: Sequence[Stop],
        ends: bool = False,
    ) -> None:
        """Add an aircraft at the first of some stops. One that `ends` is removed at the last."""
        state = (round(each or 0) for each in (track_deg, *stops[0][1:]))
        self._command(seconds, "CRE", callsign, aircraft, _listed([start]), *state)
        for where, *limits in stops[1:]:
            place = where if isinstance(where, str) else _listed([where])
            self._command(
                seconds, "ADDWPT", callsign, place, *(round(each) for each in limits if each is not None)
            )
        self._command(seconds, "LNAV", callsign, "ON")
        if stops[-1].feet is not None:
            self._command(seconds, "VNAV", callsign, "ON")
        if ends:  # the simulator names a place after the aircraft, with a number from the second on
            last = stops[-1].where
            name = last if isinstance(last, str) else f"{callsign}{len(stops) - 1:03}"
            self._command(seconds, "AT", callsign, name, "DO", "DEL", callsign)

    def order(self, seconds: int, callsign: str, knots: float, feet: float, feet_a_minute: float) -> None:
        """Tell an aircraft an indicated speed, and an altitude to reach at some rate."""
        self._command(seconds, "SPD", callsign, f"{knots:.1f}")
        self._command(seconds, "ALT", callsign, round(feet), max(round(abs(feet_a_minute)), 100))

    def text(self) -> str:
        commands = (line for _, line in sorted(self._commands, key=lambda each: each[0]))
        return "\n".join([*self._lines, *commands]) + "\n"


def _listed(points: Points) -> str:
    return ",".join(f"{y:.7f},{(x + 180) % 360 - 180:.7f}" for x, y in points)
