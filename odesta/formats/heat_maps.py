"""Reading heat maps: tables of positions with their values, or matrices of values alone."""

import re
from collections.abc import Callable
from itertools import dropwhile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from odesta.formats.archives import Content, Member, read_members
from odesta.formats.columns import Sheet, array_of
from odesta.formats.features import MOST_MB
from odesta.formats.numbers import decimal_mark, numbers, require_numbers
from odesta.formats.positions import missing_position_columns, position_columns, positions
from odesta.formats.sheets import REMARK, sheets_in, split_line, workbook_rows
from odesta.formats.text import FormatError, decoded
from odesta.geometry.arrays import Floats

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_LEAST_COUNTED = 5
"""A first row or column of a matrix that counts up over this many cells is taken for a numbering."""


class Numbers(NamedTuple):
    """Rows of numbers, and a function that says where in its file a row is."""

    rows: Floats
    place: Callable[[int], str]


def _only_member(path: Path, read: Callable[[Member], Content], notes: list[str]) -> Content:
    first, *others = read_members(path, MOST_MB, read, "CSV or .xlsx", notes)
    if others:
        raise FormatError(f"it holds {len(others) + 1} tables; unpack it, and name one or list them")
    return first


def read_heat_table(path: Path, latlon: bool, notes: list[str]) -> Numbers:
    """Return rows of two coordinates, in a case's order, and a value."""

    def read(member: Member) -> Numbers:
        sheets = sheets_in(member.data, notes)
        usable = [sheet for sheet in sheets if not (sheet.name and _missing(sheet, latlon))] or sheets
        if len(names := [repr(sheet.name) for sheet in usable if sheet.name]) > 1:
            raise FormatError(f"its sheets {', '.join(names[:9])} each hold a table; hide all but one")
        parts = [_rows(sheet, latlon) for sheet in usable]
        if not (ends := np.cumsum([len(part) for part in parts]))[-1]:
            raise FormatError("it has no rows below its header; add some")

        def place(row: int) -> str:
            number = int(np.searchsorted(ends, row, "right"))
            return usable[number].place(row - ends[number] + len(parts[number]))

        return Numbers(np.vstack(parts), place)

    return _only_member(path, read, notes)


def _missing(sheet: Sheet, latlon: bool) -> list[str]:
    return missing_position_columns(sheet, latlon) + ["value"] * (not sheet.get("value"))


def _rows(sheet: Sheet, latlon: bool) -> Floats:
    if missing := _missing(sheet, latlon):
        raise sheet.lacks(missing)
    columns = [*position_columns(sheet, latlon), sheet.all("value")[0]]
    for column in columns:
        same = [each for each in sheet.all(column.heading.key) if each.heading.unit == column.heading.unit]
        if same[1:] or (column is columns[-1] and sheet.all("value")[1:]):
            raise FormatError(f"it has two columns for the {column.heading.key}; keep one")
    mark = decimal_mark(columns)
    places, values = positions(sheet, latlon, mark), numbers(columns[-1], mark)
    require_numbers(columns[-1], values, None, f"1{mark}5")
    return np.column_stack([places, values])


def read_heat_matrix(path: Path, notes: list[str]) -> Numbers:
    """Return rows of numbers that have no header. A title above them is skipped."""
    sheet = _only_member(path, lambda member: _matrix_sheet(member.data, notes), notes)
    mark = decimal_mark(sheet.columns[:200])
    values = np.column_stack([numbers(column, mark) for column in sheet.columns])
    if np.isnan(values).any():
        place = int(np.isnan(values)[np.isnan(values).any(axis=1).argmax()].argmax())
        require_numbers(sheet.columns[place], values[:, place], None, f"1{mark}5")
    for what, lines in (("row", values), ("column", values.T)):
        counts = len(lines[0]) >= _LEAST_COUNTED and lines[0, 0] in (0, 1) and (np.diff(lines[0]) == 1).all()
        if counts and len(lines) > 1 and np.diff(lines[1], 2).any():
            raise FormatError(f"its first {what} only counts up, as a numbering does; remove that {what}")
    return Numbers(values, sheet.place)


def _matrix_sheet(data: bytes, notes: list[str]) -> Sheet:
    separator = ""
    if data.startswith(b"PK"):
        if len(book := workbook_rows(data)) > 1:
            raise FormatError(f"its sheets {', '.join(map(repr, book))} each hold cells; hide all but one")
        cells = (list(dropwhile(lambda cell: cell is None, row[::-1]))[::-1] for row in book.popitem()[1])
        rows: list[tuple[int, list[Any]]] = [(number, row) for number, row in enumerate(cells, 1) if row]
        rows = list(dropwhile(lambda item: _is_title(",".join(map(str, item[1]))), rows))
    else:
        texts = enumerate(REMARK.sub("", decoded(data, notes)).split("\n"), 1)
        filled = ((number, line.strip()) for number, line in texts if line.strip(' \t,;"'))
        lines = list(dropwhile(lambda item: _is_title(item[1]), filled))
        first = re.sub(r'"[^"]*"', "", lines[0][1] if lines else "")
        fallback = " " if re.search(r"\d +[-+\d]", first) else ","
        separator = next((each for each in ";\t|" if each in first), fallback)
        rows = [(number, split_line(line, separator)) for number, line in lines]
    if not rows or not rows[0][1]:
        raise FormatError("it has no rows of numbers; add some")
    width = len(rows[0][1])
    for number, row in rows:
        if len(row) != width:
            raise FormatError(f"line {number} has {len(row)} cells, not {width}; make all rows alike")
    columns = [array_of(list(column)) for column in zip(*(row for _, row in rows), strict=True)]
    headings = [f"column {number}" for number in range(1, width + 1)]
    return Sheet(headings, columns, np.array([number for number, _ in rows]), separator)


def _is_title(line: str) -> bool:
    """Return whether a line starts with a word and has no cell that is a number."""
    cells = (cell.strip(' "') for cell in re.split(r"[,;\t|]", line))
    return line.lstrip('"')[:1].isalpha() and not any(map(_NUMBER.fullmatch, cells))
