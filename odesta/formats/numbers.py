"""The numbers in a column of text, with decimal commas, grouped thousands, and units in the cells."""

import contextlib
import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from odesta.formats.columns import Column, flags
from odesta.formats.text import FormatError
from odesta.geometry.arrays import Floats

_SPACES = "' \u00a0\u202f\u2019"
"""The signs that group thousands whatever the decimal mark is."""
_EITHER_WAY = r"^\D{0,4}[1-9]\d{0,2}[.,]\d{3}\D{0,12}$"
_FIRST_ROWS = 200


def _digits(mark: str) -> str:
    """Return the pattern of an unsigned number with one decimal mark."""
    group = "[" + ".,".replace(mark, "") + _SPACES + "]"
    whole = rf"(?:[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}}|\d+)"
    return rf"(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"


def decimal_mark(columns: Sequence[Column]) -> str:
    """Return the decimal mark of some columns, going by a number that can be read in only one way."""
    texts, doubt = [column for column in columns if column.is_text], None
    for size in (_FIRST_ROWS, None):
        for column in texts:
            cells = column.cells.slice(0, size)
            rows = np.flatnonzero(_has(cells, ".") | _has(cells, ","))
            marked = cells.take(rows)
            point, comma = (_matches(marked, rf"^[^\d.,]{{0,4}}{_digits(m)}\D{{0,12}}$") for m in ".,")
            if (sure := point != comma).any():
                return "." if point[sure.argmax()] else ","
            if column.heading.key in ("latitude", "longitude") and point.any():  # these have no thousands
                return "," if "," in marked[int(point.argmax())].as_py() else "."
            doubtful = _matches(marked, _EITHER_WAY) & (_has(marked, ",") | (column.sheet.separator == ";"))
            doubt = doubt or (doubtful.any() and (column, int(rows[doubtful.argmax()])))
    if doubt:
        digits = re.sub(r"[^\d.,]", "", doubt[0].cells[doubt[1]].as_py())
        remedy = f"write {digits}0 or {re.sub('[.,]', '', digits)}"
        raise doubt[0].error(doubt[1], f", which may be a decimal or thousands; {remedy}")
    return "."


def _has(cells: Any, sign: str) -> Any:
    return flags(pc.match_substring(cells, sign))


def _matches(cells: Any, pattern: str) -> Any:
    return flags(pc.match_substring_regex(cells, pattern))


def _floats(cells: Any) -> Floats:
    values = cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return np.where(np.isfinite(values), values, np.nan)


def numbers(column: Column, mark: str, scale: Callable[[str], float | None] | None = None) -> Floats:
    """Return a column's numbers, with NaN for each cell that has none. Brackets make a number negative.

    `scale` gives the factor for the unit that a cell has, which may be "". Without it, cells may have none.
    """
    cells, plain = column.cells, (scale("") if scale else 1) or math.nan
    if pa.types.is_timestamp(cells.type):
        return np.full(len(cells), np.nan)
    with contextlib.suppress(pa.ArrowInvalid):
        if mark == "." or not column.is_text:
            return _floats(cells) * plain
        if not _has(cells, ".").any():
            return _floats(pc.replace_substring(cells, ",", ".")) * plain
    sign = r"(?P<sign>[-+(\x{2212}\x{2013}]?)"
    pattern = rf"^(?P<before>[A-Za-z]*) ?{sign} ?(?P<digits>{_digits(mark)})(?P<end>[-)]?)\s?(?P<after>\D*)$"
    parts = pc.extract_regex(cells, pattern)
    before, signs, digits, end, after = (pc.struct_field(parts, [number]) for number in range(5))
    digits = pc.replace_substring_regex(digits, "[" + ".,".replace(mark, "") + _SPACES + "]", "")
    values = _floats(pc.replace_substring(digits, ",", "."))
    bracketed, closed = (flags(pc.equal(each, sign)) for each, sign in ((signs, "("), (end, ")")))
    values[bracketed != closed] = np.nan
    values[_matches(signs, "[^+]") | flags(pc.equal(end, "-"))] *= -1
    units = pc.binary_join_element_wise(before, after, pa.scalar(" ", pa.large_string()))
    coded = pc.fill_null(pc.utf8_trim_whitespace(units), "").dictionary_encode()
    factors = [_factor(scale, unit) if unit else plain for unit in coded.dictionary.to_pylist()]
    return values * np.array(factors, float)[coded.indices.to_numpy()]


def _factor(scale: Callable[[str], float | None] | None, unit: str) -> float:
    with contextlib.suppress(FormatError):
        return (scale and scale(unit)) or math.nan
    return math.nan


def require_numbers(column: Column, values: Floats, tolerated: float | None, example: str = "1.5") -> None:
    """Refuse the first cell that gave no number.

    With a `tolerated` share, as for recordings, any cells may be empty and so many may be unreadable.
    """
    if (wrong := np.isnan(values)).any():
        wrong &= tolerated is None or column.filled
        if wrong.sum() > (tolerated or 0) * len(values):
            raise column.error(int(wrong.argmax()), f", where a number belongs; write one like {example}")
