"""A table as columns of cells, whichever format it came from. Its errors name the line and the cell."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from odesta.formats.headings import Heading, heading_of
from odesta.formats.text import FormatError, OtherContent
from odesta.geometry.arrays import Flags, Ints

_BLANKS = " \t\n\u00a0\u202f\u200b\ufeff"
_NOTHING = ["null", "none", "nan", "nat", "na", "n/a", "#n/a", "<na>", "-", "--", "?", "\\n"]
"""The words by which programs mark a value as missing."""


def flags(values: Any) -> Flags:
    """Return Arrow's booleans as NumPy's, with False for a missing one."""
    return pc.fill_null(values, False).to_numpy(zero_copy_only=False)


@dataclass(frozen=True, eq=False)
class Column:
    """One column. Its cells are an Arrow array of text, or of the numbers or times that its format stores."""

    heading: Heading
    stored: Any
    sheet: "Sheet" = field(repr=False)

    @cached_property
    def cells(self) -> Any:
        """The cells, with text trimmed and empty text missing."""
        cells = self.stored.combine_chunks() if isinstance(self.stored, pa.ChunkedArray) else self.stored
        cells = cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells
        if pa.types.is_nested(cells.type):
            raise self.heading_error("holds lists; give one value in each row")
        if pa.types.is_floating(cells.type) or pa.types.is_decimal(cells.type):
            return pc.if_else(pc.is_nan(cells := cells.cast(pa.float64())), None, cells)
        if pa.types.is_integer(cells.type) or pa.types.is_timestamp(cells.type):
            return cells
        if pa.types.is_duration(cells.type):
            return pc.divide(cells.cast(pa.duration("ns")).cast(pa.int64()).cast(pa.float64(), False), 1e9)
        text = pc.utf8_trim(cells.cast(pa.large_string()), _BLANKS)
        empty = pc.equal(pc.binary_length(text), 0)
        return pc.if_else(empty, None, text) if pc.any(empty).as_py() else text

    @property
    def is_text(self) -> bool:
        return pa.types.is_large_string(self.cells.type)

    @cached_property
    def filled(self) -> Flags:
        """Which cells hold a value, and not nothing or a word for nothing."""
        return flags(self.cells.is_valid()) & ~self.is_among(_NOTHING)

    def is_among(self, words: Iterable[str]) -> Flags:
        """Return which cells are one of some words in lower case."""
        if not self.is_text:
            return np.zeros(len(self.cells), bool)
        return flags(pc.is_in(pc.utf8_lower(self.cells), pa.array(words, pa.large_string())))

    def mapped(self, read: Callable[[str], Any], missing: Any, among: Flags | None = None) -> Any:
        """Return an array of what `read` makes of each filled cell's text, calling it once for equal cells.

        A `FormatError` of `read` has words to follow the cell.
        """
        rows = np.flatnonzero(self.filled if among is None else self.filled & among)
        coded, values = self.cells.take(rows).dictionary_encode(), []
        codes = coded.indices.to_numpy()
        for code, cell in enumerate(coded.dictionary.to_pylist()):
            try:
                values.append(read(_text_of(cell)))
            except FormatError as error:
                raise self.error(int(rows[(codes == code).argmax()]), f", which {error}") from None
        chosen = np.full(len(self.cells), len(values))
        chosen[rows] = codes
        return np.array([*values, missing], object if isinstance(missing, str) else None)[chosen]

    def with_cells(self, cells: Any) -> "Column":
        return replace(self, stored=cells)

    def followed_by(self, other: "Column") -> "Column":
        """Return this column with the other's text after each cell's, such as a unit after a number."""
        own, more = (pa.array(each.mapped(str, ""), pa.large_string()) for each in (self, other))
        joined = pc.binary_join_element_wise(own, more, pa.scalar(" ", pa.large_string()))
        return self.with_cells(pc.if_else(pa.array(self.filled), joined, None))

    def error(self, row: int, words: str) -> FormatError:
        """Return an error that shows a cell with its line and column, and then says some words about it."""
        cell = self.cells.slice(row, 1).cast(pa.large_string())[0].as_py()
        shown = "an empty cell" if cell is None else repr(cell[:40])
        return FormatError(f"{self.sheet.place(row)} has {shown} under {self.heading.text[:40]!r}{words}")

    def heading_error(self, words: str) -> FormatError:
        return FormatError(f"its column {self.heading.text[:60]!r} {words}")

    def unit(self, read: Callable[[str], Any]) -> Any:
        """Return what `read` makes of the heading's unit. One that it refuses is refused by name."""
        try:
            return read(self.heading.unit)
        except FormatError as error:
            raise self.heading_error(str(error)) from None


class Sheet:
    """The columns under one header. `lines` has the number of each row's line, or row, in its file."""

    def __init__(
        self, headings: Sequence[str], cells: Sequence[Any], lines: Ints, separator: str = "", name: str = ""
    ) -> None:
        self.lines, self.separator, self.name = lines, separator, name
        pairs = zip(headings, cells, strict=True)
        self.columns = [Column(heading_of(heading), stored, self) for heading, stored in pairs]

    @classmethod
    def of_values(cls, columns: Iterable[tuple[Any, Any]]) -> "Sheet":
        """Return the sheet of some (heading, values), whose values are Python's, pandas's or Arrow's."""
        pairs = [(str(heading), array_of(values)) for heading, values in columns]
        count = len(pairs[0][1]) if pairs else 0
        return cls([heading for heading, _ in pairs], [cells for _, cells in pairs], np.arange(count) + 1)

    def place(self, row: int) -> str:
        where = f"{'line' if self.separator else 'row'} {self.lines[row]:,}"
        return f"{where} of the sheet {self.name[:40]!r}" if self.name else where

    def all(self, key: str) -> list[Column]:
        """Return the columns of one quantity, the likeliest first."""
        own = (column for column in self.columns if column.heading.key == key)
        return sorted(own, key=lambda column: (column.heading.rank, bool(column.heading.unit)))

    def get(self, key: str) -> Column | None:
        return next(iter(self.all(key)), None)

    def lacks(self, missing: Sequence[str]) -> OtherContent:
        """Return the error for a sheet that lacks some columns."""
        if not any(column.heading.key for column in self.columns):
            return OtherContent(f"it has no header row with the columns {', '.join(missing)}; add one")
        there = ", ".join(column.heading.text[:30] for column in self.columns[:20])
        return OtherContent(
            f"it has no column {' and no '.join(missing)}; rename some of its columns: {there}"
        )


def array_of(values: Any) -> Any:
    """Return values as an Arrow array. Those of mixed types become text."""
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        texts = (None if value is None else _text_of(value).encode(errors="replace") for value in values)
        return pa.array(texts, pa.large_binary()).cast(pa.large_string())


def _text_of(value: Any) -> str:
    """Return a value as text. A number's text cannot be taken for one that is grouped in thousands."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else re.sub(r"\.\d{3}$", r"\g<0>0", str(value))
    return str(value)
