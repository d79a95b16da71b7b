"""A design in the formats that other tools open."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import shapely

from odesta.case.schema import Case
from odesta.design import Sector, blocks_of
from odesta.errors import InputError
from odesta.formats.csv_output import csv_text
from odesta.formats.features import Points
from odesta.formats.kml import Placemark, kml_text
from odesta.formats.openair import openair_text
from odesta.geometry.pieces import keyhole
from odesta.report.arinc_export import arinc_text
from odesta.report.bluesky_export import scenario_text
from odesta.report.drawing import HOTSPOT, INK, ROUTE, SID, colours_by_name, rendered, route_colours
from odesta.report.labels import levels_text
from odesta.report.records import features
from odesta.report.timed_flights import TimedFlight
from odesta.report.waypoints import leg_table, waypoint_table
from odesta.rules.assessment import Assessment

EXPORTS = {
    "kml": ("design.kml",),
    "openair": ("design.openair",),
    "csv": ("waypoints.csv", "legs.csv"),
    "svg": ("design.svg",),
    "pdf": ("design.pdf",),
    "bluesky": ("design.scn",),
    "arinc424": ("design.arinc424.txt",),
}
_ON_EARTH = ("kml", "openair", "bluesky", "arinc424")
_KML_FOLDERS = {
    "sector": ("Sectors", SID),
    "route": ("Routes", ROUTE),
    "flown": ("Flown paths", ROUTE),
    "flow": ("Flows", ROUTE),
    "sid": ("SIDs", SID),
    "waypoint": ("Waypoints", "#FFFFFF"),
    "hotspot": ("Hotspots", HOTSPOT),
}


def chosen_exports(case: Case, export: str | Iterable[str]) -> tuple[str, ...]:
    """Return the formats named in a list or between commas. `all` means every one that suits the case."""
    names = [export] if isinstance(export, str) else export
    words = " ".join(map(str, names)).lower().replace(",", " ").split()
    suited = [form for form in EXPORTS if case.coordinates == "latlon" or form not in _ON_EARTH]
    problems = [
        f'{word} needs latitudes and longitudes, but the case has coordinates = "xy"; leave it out'
        if word in EXPORTS
        else f"{word!r} is no format; give all, or some of {', '.join(EXPORTS)}"
        for word in words
        if word not in (*suited, "all")
    ]
    if problems:
        raise InputError("--export", problems)
    return tuple(form for form in suited if form in words or "all" in words)


def exported(
    form: str, assessed: Assessment, figure: Any, flights: Sequence[TimedFlight]
) -> dict[str, bytes]:
    """Return the files of one format, by name. `figure` is the design's picture."""
    if form in ("svg", "pdf"):
        return {EXPORTS[form][0]: rendered(figure, form)}
    if form == "bluesky":
        return {EXPORTS[form][0]: scenario_text(assessed, _rings(assessed), flights).encode()}
    if form == "arinc424":
        return {EXPORTS[form][0]: arinc_text(assessed).encode("ascii")}
    texts = {"kml": _kml, "openair": _openair, "csv": _tables}[form](assessed)
    encoding = "utf-8-sig" if form == "csv" else "utf-8"  # spreadsheets need the byte-order mark
    return {name: text.encode(encoding) for name, text in zip(EXPORTS[form], texts, strict=True)}


def _kml(assessed: Assessment) -> list[str]:
    problem, fills = assessed.problem, colours_by_name(assessed.design.sectors)
    strokes = route_colours(assessed.forest)
    folders: dict[str, list[Placemark]] = defaultdict(list)
    outline = ("airspace", {"name": problem.case.name}, problem.airspace.exterior)
    for kind, about, shape in (*features(assessed), outline):
        if kind in (*_KML_FOLDERS, "airspace"):
            folder, colour = _KML_FOLDERS.get(kind, ("Airspace", INK))
            data = {key: round(value, 4) for key, value in about.items() if type(value) in (int, float)}
            if "runway" in about:
                folder, data = f"{folder}, {about['runway']}", data | {"runway": about["runway"]}
            data |= {"profile": json.dumps(about["profile"])} if "profile" in about else {}
            if kind == "sector" and assessed.layers.dividing_ft and not about.get("special"):
                folder += f", {levels_text(about.get('floor_ft'), about.get('ceiling_ft'))}"
            shape = shapely.LineString(shape) if kind == "airspace" else shape
            written = shapely.transform(shape, problem.projection.to_written)
            colour = {"sector": fills, "route": strokes, "flown": strokes}.get(kind, {}).get(
                about["name"], colour
            )
            folders[folder].append((about["name"], {"kind": kind, **data}, written, colour))
    return [kml_text(problem.case.name, folders)]


def _rings(assessed: Assessment) -> Iterator[tuple[str, Points, float, float]]:
    """Yield the name, closed ring, floor and ceiling of each sector's parts, or else of the airspace."""
    problem, design, limits = assessed.problem, assessed.design, assessed.case.airspace
    blocks = blocks_of(*design.sectors, *design.special_sectors)
    top = limits.ceiling_ft
    if problem.method.needs_tracks:  # the tracks may lie above the default ceiling
        top = max(top, 1000 * (float(problem.traffic.segments.ends[:, :, 2].max()) // 1000 + 1))
    for block in blocks or [Sector(problem.case.name, problem.airspace)]:
        floor = limits.floor_ft if block.floor_ft is None else block.floor_ft
        for part in shapely.get_parts(block.polygon):
            ring = [(x, y) for x, y in problem.projection.to_written(keyhole(part)).tolist()]
            yield block.name, ring, floor, block.ceiling_ft or top


def _openair(assessed: Assessment) -> list[str]:
    return [openair_text(_rings(assessed))]


def _tables(assessed: Assessment) -> list[str]:
    tables = {"name": waypoint_table(assessed), "route": leg_table(assessed)}
    return [
        csv_text([rows[0] if rows else [key], *(row.values() for row in rows)])
        for key, rows in tables.items()
    ]
