"""The file of `schedule.flights`."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from odesta.case import size_limits
from odesta.case.loaded_file import LoadedFile, from_file
from odesta.formats.flights import PlannedFlight
from odesta.formats.text import sentences


@dataclass(frozen=True)
class FlightTable(LoadedFile):
    """The rows of `schedule.flights`, each with words for its place in the file."""

    rows: tuple[tuple[str, PlannedFlight], ...] = field(repr=False)


def load_flights(given: Any, folder: Path, latlon: bool) -> FlightTable:
    """Read the file of `schedule.flights`. A `ValueError` has words to follow the key's name."""
    from odesta.formats.flight_lists import read_flight_list  # Arrow is slow to import

    notes: list[str] = []
    rows = from_file(given, folder, lambda path: read_flight_list(path, size_limits.FLIGHTS, notes))
    name = os.fspath(given)
    return FlightTable(name, ((folder / given).resolve(),), sentences(name, notes), tuple(rows))
