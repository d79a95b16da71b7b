"""Reading the airspace records of ARINC 424: controlled (UC) and restrictive (UR) airspace, and FIRs (UF)."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import shapely

from odesta.formats.arcs import arc_points
from odesta.formats.features import Drawing, Feature, line_of, polygon_of
from odesta.formats.navigation.airports import Position
from odesta.formats.navigation.arinc_records import Record, Records
from odesta.formats.text import FormatError, OtherContent
from odesta.geometry.projection import Projection

_STEP_DEG = 0.1
"""A rhumb line gets corners this far apart."""
_KINDS = {"A": "Class C", "C": "CTA", "M": "TMA", "R": "radar area", "T": "Class B", "Z": "Class D"}
_KEPT_OUT_OF = ("P", "R")


class _Layout(NamedTuple):
    """Where a section has its fields, by their first columns."""

    sequence: int
    via: int
    name: int


_LAYOUTS = {"UC": _Layout(21, 31, 94), "UR": _Layout(21, 31, 94), "UF": _Layout(16, 33, 99)}


def parse_arinc_airspace(text: str) -> Drawing:
    records = Records(text)
    if not (features := [each for section in _LAYOUTS for _, each in _features(records, section)]):
        raise OtherContent("it is ARINC 424 with no airspace records; give a file that has some")
    return Drawing(features)


def restricted_features(records: Records) -> list[Feature]:
    """Return the prohibited and the restricted areas, without military, warning and danger areas."""
    return [feature for first, feature in _features(records, "UR") if first.field(9) in _KEPT_OUT_OF]


def _features(records: Records, section: str) -> Iterator[tuple[Record, Feature]]:
    """Yield each area with its first record. All the areas of one airspace share an alias."""
    layout, areas = _LAYOUTS[section], list[list[Record]]()
    latest: dict[str, list[Record]] = {}
    for record in records.of(section):
        own = latest.get(key := record.field(7, layout.sequence - 1))
        # Some files give several areas one key. Each then starts with its name, after a closed ring.
        if not own or (own[-1].field(layout.via + 1) == "E" and record.field(layout.name, 123)):
            areas.append(own := [])
        own.append(record)
        latest[key] = own
    for own in areas:
        first = own[0]
        if section == "UC":
            aliases = (f"{first.field(10, 14)} {_KINDS.get(first.field(9), 'airspace')}",)
        else:
            aliases = (first.field(7, 10) if section == "UF" else f"{first.field(9)}-{first.field(10, 19)}",)
        levels = {} if section == "UF" else {"floor": _level(first, 82), "ceiling": _level(first, 88)}
        shapes = partial(_polygons, records, own, layout)
        yield first, Feature(first.field(layout.name, 123) or aliases[0], "area", shapes, aliases, levels)


def _level(record: Record, first: int) -> str | None:
    """Return a limit as the text that `level_of` reads."""
    if (text := record.field(first, first + 4)) in ("", "NOTSP", "NOTAM"):
        return None
    return f"{text} ft{' AGL' * (record.field(first + 5) == 'A')}" if text.isdigit() else text


def _polygons(records: Records, own: list[Record], layout: _Layout) -> list[shapely.Geometry]:
    """Return an area's polygons. An E after a record's way of going on closes a ring."""
    rings: list[list[Record]] = [[]]
    for record in map(records.checked, own):
        rings[-1].append(record)
        if record.field(layout.via + 1) == "E":
            rings.append([])
    return [
        polygon_of(
            [
                [
                    point
                    for pair in zip(ring, [*ring[1:], ring[0]], strict=True)
                    for point in _side(*pair, layout)
                ]
            ]
        )
        for ring in rings
        if ring
    ]


def _side(record: Record, following: Record, layout: _Layout) -> list[tuple[float, float]]:
    """Return the points from one record's corner up to the next one's, longitude first."""
    via, corner_at, centre_at = record.field(layout.via), layout.via + 2, layout.via + 21
    if via == "C":
        radius_nm = record.number("radius", centre_at + 19, centre_at + 22, 0.1) or 0
        return _arc(record, record.position(centre_at), (radius_nm, radius_nm), 0, 360)
    start, end = record.position(corner_at), following.position(corner_at)
    if via in ("L", "R"):
        centre = record.position(centre_at)
        (x, y), (end_x, end_y) = Projection(centre).to_plane([start, end]).tolist()
        start_deg, way = math.degrees(math.atan2(x, y)), 1 if via == "R" else -1
        sweep_deg = way * (way * (math.degrees(math.atan2(end_x, end_y)) - start_deg) % 360)
        radii_nm = math.hypot(x, y), math.hypot(end_x, end_y)
        return [start[::-1], *_arc(record, centre, radii_nm, start_deg, sweep_deg)[1:-1]]
    if via not in ("G", "H"):
        raise record.fault(f"goes on by {via!r} in column {layout.via}", "give one of G, H, L, R and C there")
    if via == "H" and start != end and abs(start[1] - end[1]) < 180:
        return list(line_of([start[::-1], end[::-1]]).segmentize(_STEP_DEG).coords)[:-1]
    return [start[::-1]]


def _arc(
    record: Record, centre: Position, radii_nm: tuple[float, float], start_deg: float, sweep_deg: float
) -> list[tuple[float, float]]:
    try:
        return list(arc_points(centre, radii_nm, start_deg, sweep_deg))
    except FormatError as error:
        raise record.fault(f"has an arc that {error}") from None
