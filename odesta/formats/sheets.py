"""Finding the tables in a file: text with any usual separator, a workbook, Parquet or Feather."""

import contextlib
import csv
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from odesta.formats.columns import Sheet, array_of, flags
from odesta.formats.headings import heading_of
from odesta.formats.text import FormatError, OtherContent, decoded

REMARK = re.compile(r'^[ "]*#(?![A-Z]+[!?/]|#*(?:[,;\t|"]|$)).*', re.M)
"""A line that starts with a hash, unless that is a spreadsheet's error such as #N/A or ###."""
_TITLE_LINES = 50
_SEPARATORS = ",;\t| "
_MOST_CELLS = 20_000_000
_UNIT_IN_A_TITLE = re.compile(
    r"\b((?i:(kilo)?met(re|er)s|km|radians|local time)|[A-Z]{1,3}[SD]T|[CE]ET|(UTC|GMT)[+-]\d+)\b"
)


def is_stored_table(data: bytes) -> bool:
    """Return whether a file is a workbook, Parquet or Feather, and not text."""
    return data.startswith((b"PK\x03\x04", b"PAR1", b"ARROW1"))


def sheets_in(data: bytes, notes: list[str]) -> list[Sheet]:
    """Return the tables in a file: one for each sheet of a workbook, or for each header in a text."""
    if not is_stored_table(data):
        return text_sheets(decoded(data, notes), notes)
    if data.startswith(b"PK"):
        sheets = [_worksheet(name, rows, notes) for name, rows in workbook_rows(data).items()]
        tables = [sheet for sheet in sheets if sum(bool(each.heading.key) for each in sheet.columns) > 1]
        return tables or sheets[:1]
    from pyarrow import parquet

    file = pa.BufferReader(data)
    try:
        table = parquet.ParquetFile(file).read() if data[0] == ord("P") else pa.ipc.open_file(file).read_all()
    except (pa.ArrowException, OSError) as error:
        reason = " ".join(str(error).split())[:120]
        raise FormatError(f"it is damaged ({reason}); save or download it again") from None
    return [Sheet.of_values(zip(table.column_names, table.columns, strict=True))]


def workbook_rows(data: bytes) -> dict[str, list[tuple[Any, ...]]]:
    """Return the rows of each visible sheet that has any, by the sheet's name. A formula gives its value."""
    import openpyxl

    found, cells = dict[str, list[tuple[Any, ...]]](), 0
    try:
        with warnings.catch_warnings(action="ignore"):  # they are about styles and extensions
            for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
                for row in sheet.iter_rows(values_only=True) if sheet.sheet_state == "visible" else ():
                    found.setdefault(sheet.title, []).append(tuple(row))
                    if (cells := cells + len(row) + 1) > _MOST_CELLS:
                        raise FormatError(f"it has more than {_MOST_CELLS:,} cells; save the table as CSV")
    except FormatError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise FormatError(f"it cannot be read as a workbook ({error!s:.80}); save it as CSV") from None
    if not (found := {name: rows for name, rows in found.items() if any(map(_has_values, rows))}):
        raise FormatError("it is an empty workbook; give one with the table in it")
    return found


def _has_values(row: Sequence[Any]) -> bool:
    return any(cell is not None and str(cell).strip() for cell in row)


def _known_count(headings: Sequence[str]) -> int:
    return len({heading_of(text).key for text in headings[:500]} - {""})


def _fitness(headings: Sequence[str]) -> tuple[int, float]:
    """Return how well some cells would do as a header: by the columns that are known, then by their share."""
    count = _known_count(headings)
    return count, count / max(sum(map(bool, headings)), 1)


def _worksheet(name: str, rows: list[tuple[Any, ...]], notes: list[str]) -> Sheet:
    tops = [["" if cell is None else str(cell) for cell in row] for row in rows[:_TITLE_LINES]]
    first = max(range(len(tops)), key=lambda number: _fitness(tops[number]))
    headings, body = tops[first], list(enumerate(rows, 1))[first + 1 :]
    body = [(n, row) for n, row in body if _has_values(row) and row != rows[first]]
    body = [(n, row) for n, row in body if not REMARK.match(str(row[0]))]
    if body and (with_units := _with_units(headings, body[0][1])):
        headings, body = with_units, body[1:]
    _note_title(" ".join(cell for row in tops[:first] for cell in row), headings, notes)
    cells = [array_of([row[n] if n < len(row) else None for _, row in body]) for n in range(len(headings))]
    return Sheet(headings, cells, np.array([number for number, _ in body], np.int64), name=name)


def _with_units(headings: list[str], below: Sequence[Any]) -> list[str] | None:
    """Return the headings with the row below them as their units, if that row has words and no values."""
    texts = ["" if cell is None else str(cell).strip(" ()[]") for cell in below]
    units = {"deg", "degrees", "degrees_north", "\u00b0", "rad", "m", "km", "nm", "ft", "feet", "s", "utc"}
    if not units & {text.lower() for text in texts} or re.search(r"(?<![\w+-])-?\d", " ".join(texts)):
        return None
    texts += [""] * len(headings)
    return [f"{name} ({unit})" if unit else name for name, unit in zip(headings, texts, strict=False)]


def _note_title(title: str, headings: Sequence[str], notes: list[str]) -> None:
    if (found := _UNIT_IN_A_TITLE.search(title)) and not any(found[0] in heading for heading in headings):
        remedy = "a unit or a zone counts only in a column's heading"
        notes.append(f"the words {found[0]!r} above the header are not applied; {remedy}")


def split_line(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _headings(line: str, separator: str) -> list[str]:
    return split_line(re.sub(r"^\ufeff?#+ +(?=\w)", "", line), separator)


def text_sheets(text: str, notes: list[str]) -> list[Sheet]:
    """Return the tables in a text. Files that were joined with their headers give one each."""
    if not (start := text[:200_000].lstrip()):
        raise OtherContent("it is empty; give a file with a table in it")
    if start[0] in "<{":
        raise OtherContent(f"it is {'XML' if start[0] == '<' else 'JSON'} and no table; save it as CSV")
    tops = text[:200_000].split("\n", _TITLE_LINES)[:_TITLE_LINES]
    choices = [(number, separator) for number, line in enumerate(tops) if line for separator in _SEPARATORS]
    fitness = {(n, separator): _fitness(_headings(tops[n], separator)) for n, separator in choices}
    above, separator = max(choices, key=fitness.__getitem__, default=(0, ","))
    headings = _headings(tops[above], separator)
    if _known_count(headings) < 2:
        return [Sheet(headings, [pa.nulls(0)] * len(headings), np.zeros(0, np.int64), separator)]
    _note_title("\n".join(tops[:above]), headings, notes)
    first = sum(len(line) + 1 for line in tops[:above])
    starts = [*_header_places(text, first, headings, separator), len(text)]
    sheets, line = [], above + 1
    for start_at, end_at in pairwise(starts):
        sheets.append(_text_sheet(text[start_at:end_at], line, separator))
        line += text.count("\n", start_at, end_at) if end_at < len(text) else 0
    return sheets


def _header_places(text: str, first: int, headings: list[str], separator: str) -> Iterator[int]:
    """Yield where each line starts that is a header like the first, in which the columns may have moved."""
    word = max((each.strip() for each in headings if heading_of(each).key), key=len)
    keys, end = {heading_of(each).key for each in headings} - {""}, first
    while (place := text.find(word, end)) >= 0:
        start, end = text.rfind("\n", 0, place) + 1, text.find("\n", place) % (len(text) + 1)
        found = {heading_of(each).key for each in _headings(text[start:end], separator)}
        if start == first or 2 * len(found & keys) > len(keys):
            yield start


def _text_sheet(text: str, line: int, separator: str) -> Sheet:
    """Return the table of a text that starts with its header, which is on a given line of the file."""
    header, _, body = text.partition("\n")
    headings = _headings(header, separator)
    if with_units := _with_units(headings, split_line(body[:10_000].partition("\n")[0], separator)):
        headings, body, line = with_units, body.partition("\n")[2], line + 1
    body = REMARK.sub("", body) if "#" in body else body
    width = max(place for place, heading in enumerate(headings) if heading.strip()) + 1
    cells = _regular_cells(body, separator, headings)
    if cells is None or any(column.null_count < len(column) for column in cells[width:]):
        cells, lines = _irregular_cells(body, separator, width, line)
    else:
        lines = line + 1 + np.arange(len(cells[0]))
    sheet = Sheet(headings[:width], cells[:width], lines, separator)
    if all(column.cells.null_count for column in sheet.columns):
        kept = np.any([flags(column.cells.is_valid()) for column in sheet.columns], axis=0)
        cells = [pc.filter(column, kept) for column in cells[:width]]
        return Sheet(headings[:width], cells, lines[kept], separator)
    return sheet


def _regular_cells(body: str, separator: str, headings: list[str]) -> list[Any] | None:
    """Return the columns of a table whose rows are all alike, or else None. This is the quick way."""
    names, quoted = list(map(str, range(len(headings)))), '"' in body
    if quoted and f'{separator} "' in body:
        return None
    data, as_text = body.encode(errors="replace"), dict.fromkeys(names, pa.large_string())
    plain = _plain_columns(body, headings) if separator == "," else []
    for types in [as_text | {names[place]: pa.float64() for place in plain}] * bool(plain) + [as_text]:
        with contextlib.suppress(pa.ArrowInvalid):
            return pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(column_names=names),
                pyarrow.csv.ParseOptions(
                    delimiter=separator, ignore_empty_lines=False, newlines_in_values=quoted
                ),
                pyarrow.csv.ConvertOptions(column_types=types, null_values=[""], strings_can_be_null=True),
            ).columns
    return None


def _plain_columns(body: str, headings: list[str]) -> list[int]:
    """Return the columns that may be read straight as numbers, which is quicker than by way of text.

    Words such as NaN and angles such as 0175507 would lose their meaning that way.
    """
    if "n" in body or "N" in body:
        return []
    packed = re.search(r"(?<![\d.])(0\d|\d{4})", body[:100_000])
    keys = ("x", "y", "value") + ("latitude", "longitude") * (not packed)
    return [n for n, each in enumerate(map(heading_of, headings)) if each.key in keys and not each.unit]


def _irregular_cells(body: str, separator: str, width: int, header_line: int) -> tuple[list[Any], Any]:
    """Return the columns and the line numbers of a table whose rows may be padded, short or oddly quoted."""
    texts = (line.strip(" ") + "\n" for line in body.split("\n"))
    reader, rows, lines = csv.reader(texts, delimiter=separator, skipinitialspace=True), [], []
    try:
        for row in filter(None, reader):
            lines.append(header_line + reader.line_num)
            rows.append(row + [""] * (width - len(row)))
            if any(map(str.strip, row[width:])):
                remedy = "give it one for each column" + ", and quote any decimal comma" * (separator == ",")
                fault = f"has {len(row)} cells under a header of {width}"
                raise FormatError(f"line {lines[-1]:,} {fault}; {remedy}")
    except csv.Error as error:
        line = header_line + reader.line_num
        raise FormatError(f"line {line:,} cannot be read ({error}); mend its quotes") from None
    columns = islice(zip(*rows, strict=False), width) if rows else [()] * width
    return [pa.array(column, pa.large_string()) for column in columns], np.array(lines, np.int64)
