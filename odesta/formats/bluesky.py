"""Writing scenarios for the BlueSky air traffic simulator."""

import json
import re
import unicodedata
from collections.abc import Sequence

from odesta.formats.features import Points

_DIGITS = ("ZERO", "ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE")
_AIRCRAFT = "A320"
_Profile = Sequence[tuple[str, float, float]]


class Scenario:
    """A scenario being written. Points have the longitude first. Names reach a command only as capitals."""

    def __init__(self, title: str) -> None:
        self._lines = [f"# {json.dumps(title)}, by odesta. For study, not for navigation."]
        self._taken: set[str] = set()
        self._flights = 0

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
        self._lines.append(f"{stamp}>{command} {','.join(map(str, arguments))}")

    def look_at(self, point: tuple[float, float]) -> None:
        self._command(0, "PAN", _listed([point]))

    def volume(self, name: str, ring: Points, floor_ft: float, ceiling_ft: float) -> None:
        letters = self._name("SECTOR", name)
        self._command(0, "POLYALT", letters, round(ceiling_ft), round(floor_ft), _listed(ring))

    def waypoint(self, name: str, point: tuple[float, float]) -> str:
        self._command(0, "DEFWPT", letters := self._name("WPT", name), _listed([point]), "FIX")
        return letters

    def flight(self, seconds: int, start: tuple[float, float], track_deg: float, profile: _Profile) -> None:
        """Add an aircraft that flies a profile of (waypoint, feet, knots), starting at the first."""
        self._flights += 1
        callsign, (_, feet, knots) = f"ODS{self._flights:03}", profile[0]
        state = map(round, (track_deg, feet, knots))
        self._command(seconds, "CRE", callsign, _AIRCRAFT, _listed([start]), *state)
        for waypoint, feet, knots in profile[1:]:
            self._command(seconds, "ADDWPT", callsign, waypoint, round(feet), round(knots))
        self._command(seconds, "LNAV", callsign, "ON")
        self._command(seconds, "VNAV", callsign, "ON")

    def text(self) -> str:
        return "\n".join(self._lines) + "\n"


def _listed(points: Points) -> str:
    return ",".join(f"{y:.7f},{(x + 180) % 360 - 180:.7f}" for x, y in points)
