"""Reading and writing OpenAir, as Naviter's specification 2.1 describes it."""

import contextlib
import re
from collections.abc import Iterable
from functools import partial

import numpy as np
import shapely

from odesta.formats.arcs import arc_points
from odesta.formats.coordinates import LETTERED_POSITION, parse_position, position_text
from odesta.formats.features import MOST_POINTS, Drawing, Feature, Points, polygon_of
from odesta.formats.text import FormatError, one_line
from odesta.geometry.projection import Projection

MOST_LINES = 1_000_000
_COMMAND = re.compile(r"(A[A-Z]|D[ABCPY]|S[BP]|T[CO]|V)(?:[\s:]+|(?=[0-9]|[XD]=)|$)(.*)", re.I | re.S)
_LEVEL_KEYS = {"AL": "floor_ft", "AH": "ceiling_ft"}
_DRAWING = {"DA", "DB", "DC", "DP", "DY"}
_TERRAIN = {"TO", "TC"}
_MEANT_TO_DRAW = re.compile(r"\d\d(:[\d:.]+|\d\d[\d.]*) ?[NSEW]\b|^\W*(D[A-Z]?|C?D|[PBC]|V ?\w?)[ =:]+[-+\d]")
_OTHER_CODE_PAGES = ("utf-8", "cp1250", "cp1251", "cp850", "cp852", "mac_roman")

_Line = tuple[int, str, str]
"""A line's number, its command in capitals, and the rest."""


def is_openair(text: str) -> bool:
    return bool(re.search(r"^[ \t]*(AC|AN)[ \t]", text, re.M | re.I))


def parse_openair(text: str) -> Drawing:
    if text.count("\n") > MOST_LINES:
        raise FormatError(f"it has more than {MOST_LINES:,} lines; keep only the part that is needed")
    records: list[list[_Line]] = []
    seen: set[str] = set()
    for number, line in enumerate(text.split("\n"), 1):
        if not (content := line.partition("*")[0].replace("\ufeff", "").strip()) or content[0] == "#":
            continue
        found = _COMMAND.fullmatch(content)
        command, rest = (found[1].upper(), found[2]) if found else ("", content)
        # AC starts a record. So does AN where the AC is missing, or comes after it. Terrain has its own.
        restarts = command in ("AC", "AN") and (command in seen or seen & (_DRAWING | _TERRAIN))
        if not records or restarts or command in _TERRAIN:
            records.append([])
            seen = set()
        records[-1].append((number, command, rest))
        seen.add(command)
    named = [record for record in records if any(line[1] in ("AC", "AN") for line in record)]
    return Drawing([_feature(record) for record in named])


def _feature(record: list[_Line]) -> Feature:
    name = next((rest for _, command, rest in record if command == "AN"), "")
    # The file does not say which code page it is in, so a name answers to its reading in each.
    raw = b"" if name.isascii() else name.encode("cp1252", "ignore")
    aliases = tuple(raw.decode(page, "ignore") for page in _OTHER_CODE_PAGES if raw)
    levels = {_LEVEL_KEYS[command]: rest for _, command, rest in record if command in _LEVEL_KEYS}
    return Feature(name, "area", partial(_shapes, record), aliases, levels)


def _shapes(record: list[_Line]) -> list[shapely.Geometry]:
    pen = _Pen()
    for number, command, rest in record:
        # A line that is no command is some program's own, or prose, unless it looks like a mistyped point.
        if not command and not (_MEANT_TO_DRAW.search(rest) or LETTERED_POSITION.search(rest)):
            continue
        try:
            pen.follow(command, rest.partition(";")[0].strip() if command != "DB" else rest)
        except FormatError as error:
            raise FormatError(f"line {number} has {rest[:60]!r}, which {error}; mend it") from None
    rings = [*pen.circles, pen.points] if pen.points or not pen.circles else pen.circles
    return [polygon_of([ring]) for ring in rings]


class _Pen:
    """Follows the drawing commands of one record. Its points have the longitude first."""

    def __init__(self) -> None:
        self.points: list[tuple[float, float]] = []
        self.circles: list[Points] = []
        self._centre: tuple[float, float] | None = None
        self._clockwise = True
        self._drawn = 0

    def follow(self, command: str, rest: str) -> None:
        if command == "DP":
            self.points.append(parse_position(rest)[::-1])
        elif command == "V":
            self._assign(*(part.strip() for part in rest.partition("=")[::2]))
        elif command == "DC":
            (radius,) = _numbers(rest, 1)
            self.circles.append(self._arc((radius, radius), 0, 0)[:-1])
        elif command == "DA":
            radius, start, end = _numbers(rest, 3)
            self.points += self._arc((radius, radius), start, end)
        elif command == "DB":
            self._arc_between(_two_positions(rest))
        elif command == "DY":
            raise FormatError("is an airway, where DP lines are needed")
        elif not command:
            raise FormatError("is no OpenAir command")

    def _assign(self, variable: str, value: str) -> None:
        if variable.upper() == "X":
            self._centre = parse_position(value)
        elif variable.upper() == "D" and value in ("+", "-", "\u2212"):
            self._clockwise = value == "+"
        elif variable.upper() not in ("W", "Z"):
            raise FormatError("should be X= with a centre, D=+ or D=-")

    @property
    def _known_centre(self) -> tuple[float, float]:
        if self._centre is None:
            raise FormatError("has no centre, as no V X= comes before it")
        return self._centre

    def _arc_between(self, ends: list[tuple[float, float]]) -> None:
        east, north = Projection(self._known_centre).to_plane(ends).T
        start, end = np.degrees(np.arctan2(east, north))
        near, far = np.hypot(east, north)
        self.points += [ends[0][::-1], *self._arc((near, far), start, end)[1:-1], ends[1][::-1]]

    def _arc(self, radii: tuple[float, float], start: float, end: float) -> Points:
        """Return an arc between two bearings, or all round if they are equal. Its radius changes evenly."""
        side = 1 if self._clockwise else -1
        points = arc_points(self._known_centre, radii, start, side * ((side * (end - start)) % 360 or 360))
        self._drawn += len(points)
        if self._drawn > MOST_POINTS:
            raise FormatError(f"takes the record past {MOST_POINTS:,} points")
        return points


def _numbers(text: str, count: int) -> list[float]:
    text = re.sub(r"(?i)nm", "", text[:100])
    parts = [text.strip().replace(",", ".")] if count == 1 else text.replace(",", " ").split()
    if len(parts) != count or not all(re.fullmatch(r"-?([0-9]+\.?[0-9]*|\.[0-9]+)", part) for part in parts):
        raise FormatError("is not a radius in NM" + (" and two bearings" if count > 1 else ""))
    return [float(part) for part in parts]


def _two_positions(text: str) -> list[tuple[float, float]]:
    """Return the two positions in a text. A comma may also stand within one, so each split is tried."""
    for comma in re.finditer(r"[,;]|(?<=[EWew])\s", text[:200]):
        with contextlib.suppress(FormatError):
            return [parse_position(text[: comma.start()]), parse_position(text[comma.end() :].split(";")[0])]
    raise FormatError("is not two positions")


def openair_text(areas: Iterable[tuple[str, Points, float, float]]) -> str:
    """Return an OpenAir file with a record for each (name, closed ring longitude first, floor, ceiling)."""
    lines = ["*VERSION: 2.1", "*WRITTEN_BY: odesta", "* For study, not for navigation."]
    for name, ring, floor_ft, ceiling_ft in areas:
        floor = f"{floor_ft:.0f}ft AMSL" if floor_ft else "GND"
        lines += ["", "AC UNC", "AY TMA", f"AN {one_line(name).replace('*', '_')}"]
        lines += [f"AL {floor}", f"AH {ceiling_ft:.0f}ft AMSL"]
        lines += (f"DP {position_text(y, x, ':', 3)}" for x, y in ring)
    return "\n".join(lines) + "\n"
