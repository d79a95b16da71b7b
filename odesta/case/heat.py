"""A heat table, read when its case is loaded, so that a case needs no file afterwards."""

from dataclasses import dataclass, field
from pathlib import Path

from odesta.case import limits
from odesta.formats.table import read_table
from odesta.formats.text import FormatError


@dataclass(frozen=True)
class HeatTable:
    """Rows of two coordinates and a value. `name` is the file as the case spells it."""

    name: str
    path: Path = field(compare=False)
    rows: tuple[tuple[float, ...], ...] = field(repr=False)


def read_heat(name: str, folder: Path, latlon: bool) -> HeatTable:
    path = folder / name
    rows, lines = read_table(path, ("latitude", "longitude", "value") if latlon else ("x", "y", "value"))
    faults = [
        (rows[:, 2] < 0, "a negative value; heat is 0 or more"),
        ((abs(rows) > limits.MAGNITUDE).any(axis=1), f"a number past {limits.MAGNITUDE:g}; scale it down"),
        (latlon & (abs(rows[:, 0]) > 90), "a latitude past 90; are latitude and longitude swapped?"),
    ]
    for found, fault in faults:
        if found.any():
            raise FormatError(f"line {lines[found.argmax()]} has {fault}")
    return HeatTable(name, path.resolve(), tuple(map(tuple, rows.tolist())))
