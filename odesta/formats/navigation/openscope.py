"""Reading an airport file of the openScope simulator."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import shapely

from odesta.formats.features import Feature, polygon_of
from odesta.formats.geojson import parse_json
from odesta.formats.navigation.airports import (
    Airport,
    Leg,
    NavigationData,
    Position,
    Procedure,
    RunwayEnd,
    heading_between,
    joined,
    runway_name,
)
from odesta.formats.text import FormatError, OtherContent
from odesta.formats.units import METRES_PER_FOOT

_NUMBER = r"([0-9]{1,3}(?:\.[0-9]*)?)"
_ANGLE = re.compile(rf"([NSEW]) ?{_NUMBER}(?:[d° ]{_NUMBER}?(?:[m' ]{_NUMBER}?[s\"]?)?)?", re.I)
"""An angle such as N47d26m59.4. Each of its parts may have decimals."""


def parse_openscope(text: str) -> NavigationData:
    data = parse_json(text, "an airport file of openScope")
    if not (isinstance(data, dict) and "runways" in data and isinstance(data.get("icao"), str)):
        raise OtherContent('it is JSON with no "icao" and "runways"; give an airport file of openScope')
    airac = f", AIRAC {data['airac']}" if type(data.get("airac")) is int else ""
    return NavigationData(
        f"the openScope project's airport file{airac}",
        {data["icao"].upper(): partial(_OpenScopeAirport, data)},
        list(_areas(data, "airspace")),
        lambda: list(_areas(data, "restricted")),
    )


def openscope_areas(whole: Mapping[str, Any]) -> list[Feature]:
    """Return the airspace and the restricted areas, if a JSON object is an airport file of openScope."""
    if not {"icao", "runways"} <= whole.keys():
        return []
    airspace = (replace(each, name=str(whole["icao"])) for each in _areas(dict(whole), "airspace"))
    return [*airspace, *_areas(dict(whole), "restricted")]


def _member(holder: Any, key: str, kind: type, where: str = "") -> Any:
    """Return an object's member, or an empty one of its kind if it is missing."""
    if not isinstance(holder, dict):
        raise FormatError(f"{where.rstrip('.')} is not an object; put its members in curly brackets")
    if not isinstance(value := holder.get(key) or kind(), kind):
        raise FormatError(f"{where}{key} is {value!r:.40}; give {'a list' if kind is list else 'an object'}")
    return value


def _position(pair: Any, where: str) -> Position:
    angles = []
    for given, letters in zip(pair if isinstance(pair, list) else (), ("NS", "EW"), strict=False):
        if type(given) in (int, float):
            angles.append(given)
        elif (found := _ANGLE.fullmatch(str(given).strip())) and found[1].upper() in letters:
            degrees = sum(float(part or 0) / 60**power for power, part in enumerate(found.groups()[1:]))
            angles.append(-degrees if found[1].upper() == letters[1] else degrees)
    if len(angles) < 2 or not (abs(angles[0]) <= 90 and abs(angles[1]) <= 180):
        raise FormatError(f'{where} has the position {pair!r:.60}; write one like ["N55d37m04", "E12d39m21"]')
    return float(angles[0]), float(angles[1])


def _elevation_ft(position: Any) -> float | None:
    text = str(position[2]) if isinstance(position, list) and position[2:] else ""
    found = re.fullmatch(r"(-?[0-9]{1,5}(?:\.[0-9]*)?) ?(ft|m)?", text.strip())
    return float(found[1]) / (METRES_PER_FOOT if found[2] == "m" else 1) if found else None


def _areas(data: dict[str, Any], key: str) -> Iterator[Feature]:
    def shapes(area: Any, where: str) -> list[shapely.Geometry]:
        corners = _member(area, "poly", list, f"{where}.") or _member(area, "coordinates", list, f"{where}.")
        return [polygon_of([[_position(corner, where)[::-1] for corner in corners]])]

    for number, area in enumerate(_member(data, key, list)):
        about = area if isinstance(area, dict) else {}
        ceiling = f"FL{about['ceiling']}" if "ceiling" in about else about.get("height")
        where = f"{key}[{number}]"
        yield Feature(
            str(about.get("name") or where), "area", partial(shapes, area, where), (), {"ceiling": ceiling}
        )


class _OpenScopeAirport(Airport):
    def __init__(self, data: dict[str, Any]) -> None:
        self._data = data
        self._fixes = {name.upper(): pair for name, pair in _member(data, "fixes", dict).items()}
        self._ends: dict[str, list[Any]] = {}
        for runway in _member(data, "runways", list):
            names, ends = (_member(runway, key, list, "runways.") for key in ("name", "end"))
            for name, both in zip(names, (ends, ends[::-1]), strict=False):
                self._ends[runway_name(str(name))] = both

    def runway_names(self) -> list[str]:
        return list(self._ends)

    def runway(self, name: str) -> RunwayEnd:
        ends = [_position(end, f"the runway {name}") for end in self._ends[name]]
        if len(ends) != 2 or (heading_deg := heading_between(*ends)) is None:
            raise FormatError(f'the runway {name} lacks two ends a runway apart; give them under "end"')
        elevations = (_elevation_ft(each) for each in (self._ends[name][0], self._data.get("position")))
        elevation_ft = next((feet for feet in elevations if feet is not None), 0.0)
        remark = (
            "The file's end of the runway is taken as the threshold, and the true heading from both ends."
        )
        return RunwayEnd(name, ends[0], heading_deg, elevation_ft, ends[1], remark)

    def stars(self, runway: str) -> list[Procedure]:
        return [
            Procedure(name, transition, joined(*parts[::-1]))
            for name, transition, parts in self._ways("stars", "entryPoints", runway)
        ]

    def sids(self, runway: str) -> list[Procedure]:
        return [
            Procedure(name, transition, joined(*parts))
            for name, transition, parts in self._ways("sids", "exitPoints", runway)
        ]

    def _ways(self, kind: str, transitions: str, runway: str) -> Iterator[tuple[str, str, list[list[Leg]]]]:
        """Yield each way's name and transition, and its legs at the runway, in common and en route."""
        for name, procedure in sorted(_member(self._data, kind, dict).items(), key=lambda each: each[0]):
            where = f"{kind}.{name}."
            runways = _member(procedure, "rwy", dict, where)
            keys = {runway_name(key.upper().removeprefix(self._data["icao"].upper())): key for key in runways}
            if runway in keys or not keys:
                own = self._legs(_member(runways, keys.get(runway, ""), list, f"{where}rwy."), where)
                body = self._legs(_member(procedure, "body", list, where), where)
                for transition in sorted(listed := _member(procedure, transitions, dict, where)) or [""]:
                    en_route = _member(listed, transition, list, f"{where}{transitions}.")
                    yield name, transition, [own, body, self._legs(en_route, where)]

    def _legs(self, items: list[Any], where: str) -> list[Leg]:
        legs = []
        for item in items:
            name, *limits = item if isinstance(item, list) and item else [item]
            try:
                legs.append(self._leg(str(name).upper(), "|".join(map(str, limits)), where.rstrip(".")))
            except FormatError as error:
                legs.append(Leg("", fault=str(error)))
        return legs

    def _leg(self, name: str, limits: str, where: str) -> Leg:
        """Return a leg. `#340` is a heading; `^` marks a fly-over, `@` a hold and `_` a made-up fix."""
        if re.fullmatch(r"#[0-9]{1,3}", name):
            variation = self._data.get("magnetic_north", 0)
            if type(variation) not in (int, float) or not abs(variation) <= 180:
                raise FormatError(f"magnetic_north is {variation!r:.20}; give degrees east")
            return Leg("VM", course_deg=(int(name[1:]) + variation) % 360)
        if (name := name.lstrip("^@")) not in self._fixes:
            raise FormatError(f'{where} names the fix {name[:40]!r}, which is not in "fixes"; add it there')
        low_ft, high_ft = 0.0, math.inf
        for limit in (each.strip() for each in limits.upper().split("|") if each.strip().startswith("A")):
            if not (found := re.fullmatch(r"A([0-9]{1,3})([+-]?)", limit)):
                raise FormatError(f"{where} has the restriction {limit[:20]!r}; write one like A120 or A50+")
            low_ft = low_ft if found[2] == "-" else 100.0 * int(found[1])
            high_ft = high_ft if found[2] == "+" else 100.0 * int(found[1])
        at = _position(self._fixes[name], f"the fix {name[:40]}")
        return Leg("TF", "" if name.startswith("_") else name, at, low_ft=low_ft, high_ft=high_ft)
