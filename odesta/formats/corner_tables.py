"""Tables whose rows are the corners of areas. Further columns may name the areas and number the corners."""

from collections import defaultdict
from functools import partial

import numpy as np

from odesta.formats.columns import Column, Sheet
from odesta.formats.features import Feature, polygons_of_corners
from odesta.formats.numbers import decimal_mark, numbers
from odesta.formats.positions import missing_position_columns, position_columns, positions
from odesta.formats.sheets import sheets_in
from odesta.formats.text import FormatError
from odesta.geometry.arrays import Floats, Ints


def corner_table_features(data: bytes, latlon: bool, notes: list[str]) -> list[Feature]:
    """Return a feature for each area of a file's tables. In a workbook, a sheet's name is its area's."""
    sheets = sheets_in(data, notes)
    sheets = [each for each in sheets if not (each.name and missing_position_columns(each, latlon))] or sheets
    found: dict[tuple[str, str], list[tuple[float, float]]] = {}
    for sheet in sheets:
        if missing := missing_position_columns(sheet, latlon):
            raise sheet.lacks(missing)
        mark = decimal_mark(position_columns(sheet, latlon))
        corners = positions(sheet, latlon, mark)[:, :: -1 if latlon else 1].tolist()
        names, parts = _area_names(sheet, notes), _blocks(sheet.get("part")) or [""] * len(corners)
        counters = {column.heading.text: numbers(column, ".") for column in sheet.all("order")}
        areas = defaultdict(list)
        for row, area in enumerate(zip(names, parts, strict=True)):
            areas[area].append(row)
        for (name, part), rows in areas.items():
            for lap, own in enumerate(_in_order(counters, np.array(rows), notes)):
                found.setdefault((name, f"{part} {lap}"), []).extend(tuple(corners[row]) for row in own)
    if not found:
        raise FormatError("it has no rows below its header; add some")
    if strays := [name for (name, _), ring in found.items() if len(ring) < 3 and len(found) > 1]:
        notes.append(f"the name {strays[0][:40]!r} has under three corners; check its spelling")
    return [Feature(name, "area", partial(polygons_of_corners, ring)) for (name, _), ring in found.items()]


def _blocks(column: Column | None) -> list[str] | None:
    """Return a column's words, if most stand for three rows or more. An empty cell repeats the one above."""
    if column is None or not len(column.cells) or not column.filled[0]:
        return None
    words = column.mapped(str, "")[np.maximum.accumulate(np.arange(len(column.filled)) * column.filled)]
    _, group, sizes = np.unique(words.astype(str), return_inverse=True, return_counts=True)
    return words.tolist() if (sizes[group] >= 3).mean() > 0.7 else None


def _area_names(sheet: Sheet, notes: list[str]) -> list[str]:
    """Return the name of each row's area. A column whose names differ row by row names the corners."""
    named = [words for column in sheet.all("area") if (words := _blocks(column))]
    if several := [words for words in named if len(set(words)) > 1]:
        return several[0]
    for column in sheet.columns:
        words = _blocks(column) if not column.heading.key and column.is_text and column.filled.all() else None
        if words and 1 < len(set(words)) == 1 + sum(map(str.__ne__, words, words[1:])):
            remedy = "if it names several areas, call it name"
            notes.append(f"all rows are one area, whatever {column.heading.text[:40]!r} says; {remedy}")
    return named[0] if named else [sheet.name] * len(sheet.lines)


def _in_order(counters: dict[str, Floats], rows: Ints, notes: list[str]) -> list[Ints]:
    """Return an area's rows by their numbers, if they have any. Numbers that start again start a new ring."""
    for heading, values in counters.items():
        if np.isnan(counts := values[rows]).any():
            continue
        starts = np.flatnonzero(np.diff(counts) <= 0) + 1
        if len(set(counts)) == len(counts) and len(starts):
            notes.append(f"the corners are put in the order of the column {heading[:40]!r}")
            return [rows[np.argsort(counts)]]
        if (counts[starts] == counts[0]).all() and min(map(len, laps := np.split(rows, starts))) >= 3:
            return laps
    return [rows]
