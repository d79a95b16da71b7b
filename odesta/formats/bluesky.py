"""Writing scenarios for the BlueSky air traffic simulator."""

import json
import re
import unicodedata
from collections.abc import Sequence

from odesta.formats.features import Points

_DIGITS = ("ZERO", "ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE")
_AIRCRAFT = "A320"


class Scenario:
    """Points have the longitude first. Users' names reach a command only as capital letters."""

    def __init__(self, title: str) -> None:
        self._lines = [f"# {json.dumps(title)}, by odesta. For study, not for navigation."]
        self._taken: set[str] = set()
        self._flights = 0

    def _name(self, prefix: str, name: str) -> str:
        """The prefix keeps it from being read as a real fix, an airport or a keyword."""
        spelt = re.sub(
            "[0-9]", lambda digit: _DIGITS[int(digit[0])], unicodedata.normalize("NFKD", name).upper()
        )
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
        self._command(
            0, "POLYALT", self._name("SECTOR", name), round(ceiling_ft), round(floor_ft), _listed(ring)
        )

    def waypoint(self, name: str, point: tuple[float, float]) -> str:
        self._command(0, "DEFWPT", letters := self._name("WPT", name), _listed([point]), "FIX")
        return letters

    def flight(
        self,
        seconds: int,
        start: tuple[float, float],
        track_deg: float,
        profile: Sequence[tuple[str, float, float]],
    ) -> None:
        """An aircraft along (waypoint, feet, knots), of which the first is where it starts."""
        self._flights += 1
        callsign, (_, feet, knots) = f"ODS{self._flights:03}", profile[0]
        self._command(
            seconds, "CRE", callsign, _AIRCRAFT, _listed([start]), round(track_deg), round(feet), round(knots)
        )
        for waypoint, feet, knots in profile[1:]:
            self._command(seconds, "ADDWPT", callsign, waypoint, round(feet), round(knots))
        self._command(seconds, "LNAV", callsign, "ON")
        self._command(seconds, "VNAV", callsign, "ON")

    def text(self) -> str:
        return "\n".join(self._lines) + "\n"


def _listed(points: Points) -> str:
    return ",".join(f"{y:.7f},{(x + 180) % 360 - 180:.7f}" for x, y in points)
