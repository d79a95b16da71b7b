"""Tables of numbers, as scripts and spreadsheets save them."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import dropwhile
from pathlib import Path

import numpy as np

from odesta.formats.coordinates import parse_angle
from odesta.formats.features import MOST_MB
from odesta.formats.text import FormatError, one_line, read_text
from odesta.geometry.arrays import Floats

_TITLE_LINES = 50
_SEPARATORS = ",;\t| "
_ALIASES = {"lat": "latitude", "lon": "longitude", "long": "longitude", "lng": "longitude", "heat": "value"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_REMARK = re.compile(r"#(?![A-Z]+[!?/]|#+$)")
"""A line that starts with a hash, unless that is a spreadsheet's error such as #N/A."""
_AS_ON_A_CHART = re.compile("^[NSEWnsew] ?[0-9]|[0-9 ][NSEWnsew]$|[\u00b0\u00ba:]")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' \u00a0\u202f\u2019])\d{3}(\1\d{3})*([.,]\d*)?")

_Row = tuple[int, list[str]]


def read_table(path: Path, columns: Sequence[str]) -> tuple[Floats, list[int]]:
    """Return the named columns as an array of finite numbers, and the line number of each row."""
    return parse_table(read_text(path, MOST_MB, fallback="cp1252"), columns)


def parse_table(text: str, columns: Sequence[str]) -> tuple[Floats, list[int]]:
    lines = text.split("\n")
    try:
        start, separator, names = _header(lines, columns)
        rows = list(_rows(lines, start, separator, names, columns))
    except csv.Error as error:
        raise FormatError(f"it is not a table ({error}); save it as CSV") from None
    if not rows:
        raise FormatError("it has no rows below its header; add some")
    angles = list(_take_angles(rows, columns))
    numbers, line_numbers = _numbers(rows, separator)
    for row, column, degrees in angles:
        numbers[row, column] = degrees
    return numbers, line_numbers


def _take_angles(rows: list[_Row], columns: Sequence[str]) -> Iterator[tuple[int, int, float]]:
    """Yield (row, column, degrees) for each coordinate written as on a chart, leaving a 0 in its cell."""
    for column, name in enumerate(columns):
        for row, (line, cells) in enumerate(rows) if name in ("latitude", "longitude") else ():
            if _AS_ON_A_CHART.search(cell := cells[column]):
                try:
                    yield row, column, parse_angle(cell, name == "latitude")
                except FormatError as error:
                    raise FormatError(f"line {line} has {cell[:40]!r}, which {error}; mend it") from None
                cells[column] = "0"


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Return rows as CSV. Text that a spreadsheet would take for a formula gets an apostrophe in front."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_defused, row) for row in rows)
    return text.getvalue()


def _defused(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    text = one_line(cell)
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text


def read_matrix(path: Path) -> tuple[Floats, list[int]]:
    """Return rows of numbers with no header, and the line number of each. A title above them is skipped."""
    texts = read_text(path, MOST_MB, fallback="cp1252").replace("\u2212", "-").split("\n")
    filled = ((number, line) for number, line in enumerate(texts, 1) if line.strip(' \t,;"'))
    lines = [(number, line.strip()) for number, line in filled if not _REMARK.match(line)]
    lines = list(dropwhile(lambda item: _is_title(item[1]), lines))
    if not lines:
        raise FormatError("it has no rows of numbers; add some")
    first = re.sub(r'"[^"]*"', "", lines[0][1])
    fallback = " " if re.search(r"\d +[-+\d]", first) else ","
    separator = next((each for each in ";\t|" if each in first), fallback)
    try:
        cells = [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for _, line in lines]
    except csv.Error as error:
        raise FormatError(f"it is not a matrix ({error}); save it as CSV") from None
    rows = [(number, [cell.strip() for cell in row]) for (number, _), row in zip(lines, cells, strict=True)]
    for number, row in rows:
        if len(row) != len(cells[0]):
            raise FormatError(f"line {number} has {len(row)} cells, not {len(cells[0])}; make all rows alike")
    return _numbers(rows, separator)


def _is_title(line: str) -> bool:
    """Return whether a line starts with a word and has no cell that is a number."""
    cells = (cell.strip(' "') for cell in re.split(r"[,;\t|]", line))
    return line.lstrip('"')[:1].isalpha() and not any(map(_NUMBER.fullmatch, cells))


def _numbers(rows: list[_Row], separator: str) -> tuple[Floats, list[int]]:
    mark = _decimal_mark(rows, separator)
    numbers = [[_number(cell, mark, line) for cell in cells] for line, cells in rows]
    return np.array(numbers), [line for line, _ in rows]


def _name(cell: str) -> str:
    """Return a column's name without case, outer spaces or a unit in brackets."""
    name = re.sub(r"[(\[].*", "", cell).strip().strip("#'\" ").lower()
    return _ALIASES.get(name, name)


def _header(lines: list[str], columns: Sequence[str]) -> tuple[int, str, list[str]]:
    """Return the header's line number, its separator and the names of its columns."""
    for number, line in enumerate(lines[:_TITLE_LINES], 1):
        for separator in _SEPARATORS:
            cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), [])
            names = [_name(cell) for cell in cells]
            if all(column in names for column in columns):
                if twice := [column for column in columns if names.count(column) > 1]:
                    raise FormatError(f"line {number} has two columns named {twice[0]}; keep one")
                return number, separator, names
    raise FormatError(f"it has no header row with the columns {', '.join(columns)}; add one")


def _rows(
    lines: list[str], start: int, separator: str, names: list[str], columns: Sequence[str]
) -> Iterator[_Row]:
    places = [names.index(column) for column in columns]
    width = max(place for place, name in enumerate(names) if name) + 1
    body = (line.strip(" ") + "\n" for line in lines[start:])
    reader = csv.reader(body, delimiter=separator, skipinitialspace=True)
    for row in reader:
        line, cells = start + reader.line_num, [cell.strip() for cell in row]
        repeats_header = cells and cells[0][:1].isalpha() and [_name(cell) for cell in cells] == names
        if not any(cells) or _REMARK.match(cells[0]) or repeats_header:
            continue
        if any(cells[width:]) or len(cells) <= max(places):
            remedy = "give it one for each column, and quote any decimal comma"
            raise FormatError(f"line {line} has {len(cells)} cells under a header of {width}; {remedy}")
        yield line, [cells[place].replace("\u2212", "-") for place in places]


def _decimal_mark(rows: list[_Row], separator: str) -> str:
    """Return the table's decimal mark, going by the first number that can be read in only one way."""
    doubtful = None
    for line, cells in rows:
        for cell in cells:
            if _EITHER_WAY.fullmatch(cell):
                if "," in cell or separator == ";":
                    doubtful = doubtful or (line, cell)
            elif marks := re.findall("[.,]", cell):
                return marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")
    if doubtful:
        line, cell = doubtful
        remedy = f"write {cell}0 or {re.sub('[.,]', '', cell)}"
        raise FormatError(f"line {line} has {cell}, which may be a decimal or thousands; {remedy}")
    return "."


def _number(cell: str, mark: str, line: int) -> float:
    text = cell
    if (groups := _GROUPED.fullmatch(cell)) and groups[1] != mark:
        text = text.replace(groups[1], "")
    if mark == ",":
        text = text.translate(str.maketrans(",.", ".,"))
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        found = repr(cell[:40]) if cell else "an empty cell"
        raise FormatError(f"line {line} has {found} where a number belongs; write one like 1{mark}5")
    return float(text)
