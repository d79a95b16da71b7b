"""From a map file to a design in a case's plane. Nothing is judged here."""

import contextlib
import json
import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from odesta.case.problem import Problem
from odesta.commands.given.marks import locks_in, names_in_design
from odesta.design import Design, Profile, Route, Sector
from odesta.errors import InputError
from odesta.formats.feature_choice import OWN_KINDS, encloses, folded, of_kind, route_line, shapes_of
from odesta.formats.features import Feature
from odesta.formats.levels import level_of
from odesta.formats.maps import read_map
from odesta.formats.text import FormatError, sentences
from odesta.geometry.degree_edges import fitted_in_plane
from odesta.geometry.grid import Grid
from odesta.geometry.pieces import joined, mended
from odesta.geometry.projection import METRES_PER_NM
from odesta.geometry.segments import spot

_NAMED_JOINS = 3
_UNNAMED = "Untitled "
"""How Google Earth starts the name of a shape that was given none."""


@dataclass(frozen=True)
class GivenDesign:
    """A design as a user gave it, with notes on how its file was read."""

    design: Design
    exact: bool = True
    """Whether a program made the design, so that its routes need no snapping."""
    notes: tuple[str, ...] = ()


def given_design(
    problem: Problem, design: Design | str | os.PathLike[str]
) -> tuple[GivenDesign, Path | None]:
    """Return a design that is given as an object or as a map file, and the file's path if there is one."""
    if isinstance(design, Design):
        return GivenDesign(design), None
    if not isinstance(design, str | os.PathLike):
        raise TypeError(f"a design is a file's name or a result's .design, not a {type(design).__name__}")
    return read_design(problem, Path(design)), Path(design)


def name_of(file: Path | None) -> str:
    return file.name.encode(errors="replace").decode() if file else "the design"


def read_design(problem: Problem, path: Path) -> GivenDesign:
    """Read a map file. Polygons of one name become one sector; the case's special-use ones are left out."""
    if problem.configurations:
        parts = [read_design(part, path) for part in problem.configurations]
        return replace(parts[0], design=problem.joining([each.design for each in parts]))
    notes: list[str] = []
    try:
        drawing = read_map(path, problem.case.coordinates == "latlon")
        chosen = [of_kind(drawing.features, kind) for kind in ("route", "sid", "sector")]
        used = problem.configuration
        own = dict.fromkeys(
            each
            for each in drawing.features
            if not used or str(each.properties.get("configuration") or used.name) == used.name
        )
        chosen[:2] = ([each for each in lines if each in own] for lines in chosen[:2])
        in_plane = partial(_in_plane, problem)
        locks = tuple(locks_in(list(own), chosen[0] + chosen[1] * bool(problem.case.exits), in_plane))
        names = tuple(names_in_design(list(own), in_plane))
        routes, sids = (
            tuple(
                Route(each.name, _in_plane(problem, route_line(each)), _profile(each), _vectored_nm(each))
                for each in lines
            )
            for lines in (chosen[0], chosen[1] if problem.case.exits else [])
        )
        climbs = () if problem.case.exits else tuple((each.name, _profile(each)) for each in chosen[1])
        blocks = _blocks(problem, chosen[2], not drawing.by_odesta, notes)
    except FormatError as error:
        raise InputError(str(path), [str(error)]) from None
    joins = {name: len(parts) for name, parts in blocks.items() if parts[1:] and not _has_steps(parts)}
    if len(joins) > _NAMED_JOINS:
        notes.append(f"{len(joins)} sectors are each joined from the polygons of one name.")
    else:
        notes += [f"The {count} polygons named {name!r} are one sector." for name, count in joins.items()]
    taken = {feature for features in chosen for feature in features}
    unused = [each for each in drawing.features if each.form != "other" and each not in taken]
    if others := [each for each in unused if each.properties.get("kind") not in OWN_KINDS]:
        reason = 'only others have the kind "route" or "sector"'
        notes.append(f"{len(others)} lines or polygons are left out, as {reason}.")
    sectors = tuple(_joined_sector(parts) for parts in _with_full_height(problem, blocks) if parts)
    design = Design(
        routes,
        sectors,
        sector_grid=_grid(problem, drawing.extras),
        departures=sids,
        sid_profiles=climbs,
        locks=locks,
        waypoint_names=names,
    )
    return GivenDesign(
        design, drawing.by_odesta, (*sentences(name_of(path), drawing.notes), *dict.fromkeys(notes))
    )


def _in_plane(problem: Problem, shape: shapely.Geometry) -> shapely.Geometry:
    if problem.projection.centre and (np.abs(shapely.get_coordinates(shape)) > (360, 90)).any():
        raise FormatError("its coordinates are not longitude and latitude, in that order; save it in WGS 84")
    return shapely.transform(shape, problem.projection.from_written)


def _profile(feature: Feature) -> Profile:
    """Return a line's profile, which a GIS or KML holds as the text of its list."""
    if (given := feature.properties.get("profile")) in (None, "", []):
        return ()
    with contextlib.suppress(ValueError, TypeError, OverflowError, RecursionError):
        pairs = np.array(json.loads(given) if isinstance(given, str) else given, float)
        if pairs.ndim == 2 and pairs.shape[1] == 2 and (np.abs(pairs) < 1e6).all():
            return tuple(map(spot, pairs))
    remedy = "give pairs of NM from the runway and feet, such as [[0, 50], [30, 9600]], or leave it out"
    raise FormatError(f"its line {feature.name[:60]!r} has the profile {given!r:.40}; {remedy}")


def _vectored_nm(feature: Feature) -> float:
    with contextlib.suppress(ValueError, TypeError, OverflowError):
        if 0 <= (nm := float(feature.properties.get("vectored_nm") or 0)) < 1e6:
            return nm
    given = feature.properties["vectored_nm"]
    raise FormatError(
        f"its line {feature.name[:60]!r} has vectored_nm = {given!r:.40}; give a length, or leave it out"
    )


def _blocks(
    problem: Problem, features: Sequence[Feature], from_gis: bool, notes: list[str]
) -> dict[str, list[Sector]]:
    """Return the polygons of the features as blocks, by sector name. Unnamed sectors become S1, S2 and on."""
    special = {folded(area.name) for area in problem.case.airspace.special}
    taken = {each.name for each in features}
    spare = (name for number in range(1, 2 * len(features) + 1) if (name := f"S{number}") not in taken)
    written: list[Sector] = []
    for feature in features:
        if not encloses(feature):
            raise FormatError(f"its sector {feature.name} is not a polygon; draw it as one")
        if folded(feature.name) not in special or feature.properties.get("special", True) is not True:
            name = feature.name if feature.name and not feature.name.startswith(_UNNAMED) else next(spare)
            levels = _levels(problem, feature, notes)
            written += [Sector(name, shapely.Polygon(shape), *levels) for shape in shapes_of(feature)]
    polygons = [_in_plane(problem, block.polygon) for block in written]
    if from_gis and written and problem.projection.centre:
        polygons = _fitted_together(problem, [block.polygon for block in written], notes)
    blocks: dict[str, list[Sector]] = defaultdict(list)
    for block, polygon in zip(written, polygons, strict=True):
        blocks[block.name].append(replace(block, polygon=polygon))
    return blocks


def _fitted_together(
    problem: Problem, polygons: list[shapely.Polygon], notes: list[str]
) -> list[shapely.Polygon]:
    """Return polygons in the plane that meet each other and the airspace's outline as they do in degrees."""
    airspace = problem.case.airspace
    rings = airspace.boundary, *(area.boundary for area in airspace.special)
    outlines = [shapely.Polygon(np.array(ring)[:, ::-1]) for ring in rings]
    fitted, moved_nm = fitted_in_plane(polygons, outlines, problem.projection)
    if (metres := moved_nm * METRES_PER_NM) >= 1:
        notes.append(f"Corners that a GIS put on long edges are moved by up to {metres:.0f} m onto them.")
    return fitted


def _levels(problem: Problem, feature: Feature, notes: list[str]) -> tuple[float | None, float | None]:
    """Return a feature's floor and ceiling in feet. The ground is taken to be at the runway's elevation."""
    try:
        levels = [level_of(feature.properties, which) for which in ("floor", "ceiling")]
    except FormatError as error:
        raise FormatError(f"its sector {feature.name} {error}") from None
    ground_ft = problem.ground_ft
    if any(level.above_ground for level in levels):
        notes.append(f"Some levels are heights above the ground, which is taken as {ground_ft:,.0f} ft.")
    if any(level.guessed_unit for level in levels):
        notes.append("Some levels have no unit, and are taken as feet.")
    floor, ceiling = (feet and feet + ground_ft * above_ground for feet, above_ground, _ in levels)
    if ceiling is not None and (floor or 0) > ceiling:
        raise FormatError(f"its sector {feature.name} has its ceiling below its floor; swap them")
    if ceiling and floor == ceiling:
        raise FormatError(f"its sector {feature.name} has its ceiling at its floor; correct one of them")
    return floor, ceiling


def _with_full_height(problem: Problem, named: Mapping[str, list[Sector]]) -> list[list[Sector]]:
    """Return each sector's blocks. One that lacks a level gets that of others which reach the airspace's."""
    airspace, blocks = problem.case.airspace, [block for own in named.values() for block in own]
    if problem.case.traffic.tracks:  # those may fly above or below the airspace
        return list(named.values())
    floors = [each.floor_ft for each in blocks if each.floor_ft and each.floor_ft <= airspace.floor_ft]
    tops = [each.ceiling_ft for each in blocks if each.ceiling_ft and each.ceiling_ft >= airspace.ceiling_ft]

    def filled(block: Sector) -> Sector:
        floor_ft = min(floors, default=None) if block.floor_ft is None else block.floor_ft
        ceiling_ft = max(tops, default=None) if block.ceiling_ft is None else block.ceiling_ft
        return replace(block, floor_ft=floor_ft, ceiling_ft=ceiling_ft)

    return [list(map(filled, own)) for own in named.values()]


def _has_steps(blocks: list[Sector]) -> bool:
    return len({(block.floor_ft, block.ceiling_ft) for block in blocks}) > 1


def as_one_shape(parts: Sequence[shapely.Polygon]) -> shapely.Geometry:
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)


def _joined_sector(blocks: list[Sector]) -> Sector:
    """Return one sector made of the blocks of one name. It keeps the blocks only if their levels differ."""
    parts = joined([block.polygon for block in blocks]) if blocks[1:] else [blocks[0].polygon]
    sector = replace(blocks[0], polygon=as_one_shape(parts))
    if not _has_steps(blocks):
        return sector
    tops = [block.ceiling_ft for block in blocks]
    valid = tuple(replace(block, polygon=part) for block in blocks for part in mended(block.polygon))
    ceiling = None if None in tops else max(top or 0 for top in tops)
    floor = min(block.floor_ft or 0 for block in blocks)
    return replace(sector, floor_ft=floor, ceiling_ft=ceiling, blocks=valid)


def _grid(problem: Problem, extras: Mapping[str, Any]) -> Grid | None:
    """Return the sector grid of a design that odesta wrote, on which the heat of its edges was measured."""
    with contextlib.suppress(KeyError, TypeError, ValueError, OverflowError):
        grid = extras["sector_grid"]
        origin = problem.projection.from_written(np.array([grid["origin"]], float))[0]
        found = Grid(float(grid["pitch_nm"]), spot(origin), float(grid["rotation_deg"]))
        plausible = np.abs([*origin, found.rotation_deg]).max() < 1e4
        if plausible and found.pitch_nm == problem.case.sectors.grid_nm:
            return found
    return None
