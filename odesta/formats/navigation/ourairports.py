"""Reading `runways.csv` of OurAirports, which has runways but no procedures."""

import csv
import io
import math
from collections import defaultdict
from functools import partial
from itertools import islice

from odesta.formats.navigation.airports import (
    Airport,
    NavigationData,
    Position,
    RunwayEnd,
    heading_between,
    moved,
    runway_name,
)
from odesta.formats.text import FormatError, OtherContent
from odesta.formats.units import METRES_PER_FOOT
from odesta.geometry.projection import METRES_PER_NM

_COLUMNS = ("airport_ident", "le_ident", "he_ident", "le_latitude_deg", "le_longitude_deg")
_TITLE_LINES = 20
_Row = tuple[int, list[str]]
"""A row with the number of its line."""


def _key(heading: str) -> str:
    return "_".join(heading.lower().split())


def parse_ourairports(text: str) -> NavigationData:
    tops = text[:20_000].split("\n")[:_TITLE_LINES]
    header = next((line for line in tops if "le_ident" in _key(line)), "")
    reader = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=header.count), skipinitialspace=True)
    try:
        rows_as_keys = ([_key(each) for each in row] for row in islice(reader, _TITLE_LINES))
        if not (columns := next((row for row in rows_as_keys if set(_COLUMNS) <= set(row)), None)):
            raise OtherContent(
                "it is no navigation data that is read; give ARINC 424 such as the FAA's CIFP, "
                "an airport file of openScope, or runways.csv of OurAirports"
            )
        rows: dict[str, list[_Row]] = defaultdict(list)
        for row in reader:
            for code in row[columns.index("airport_ident") :][:1]:
                rows[code.strip().upper()].append((reader.line_num, row))
    except csv.Error as error:
        raise FormatError(f"line {reader.line_num} is not CSV ({error}); mend it") from None
    airports = {code: partial(_ListedAirport, columns, own) for code, own in rows.items() if code}
    return NavigationData("OurAirports", airports)


class _ListedAirport(Airport):
    def __init__(self, columns: list[str], rows: list[_Row]) -> None:
        tables = [(line, dict(zip(columns, map(str.strip, row), strict=False))) for line, row in rows]
        self._ends = {
            runway_name(row[f"{own}_ident"]): (line, row, own, other)
            for line, row in sorted(tables, key=lambda each: each[1].get("closed") != "1")  # open ones win
            for own, other in (("le", "he"), ("he", "le"))
            if row.get(f"{own}_ident")
        }

    def runway_names(self) -> list[str]:
        return list(self._ends)

    def runway(self, name: str) -> RunwayEnd:
        """Return a runway. The file has the ends of the pavement, so a displaced threshold is moved in."""
        line, row, own, other = self._ends[name]

        def number(column: str, most: float, default: float | None = None) -> float:
            try:
                text = row.get(column, "").replace(",", "." if column.endswith("_deg") else ",")
                value = float(text or ("nan" if default is None else default))
            except ValueError:
                value = math.nan
            if not abs(value) <= most:
                raise FormatError(f"line {line} has {column} = {row.get(column, '')[:20]!r}; give the number")
            return value

        def position(end: str) -> Position:
            return number(f"{end}_latitude_deg", 90), number(f"{end}_longitude_deg", 180)

        start, far_end = position(own), position(other)
        if (heading_deg := heading_between(start, far_end)) is None:
            raise FormatError(f"line {line} has two positions that cannot be a runway's ends; mend them")
        displaced_ft = number(f"{own}_displaced_threshold_ft", 20_000, 0)
        remark = f"The threshold is displaced by {displaced_ft:,.0f} ft. " * (displaced_ft > 0)
        remark += "The true heading is worked out from the two ends, whose positions may be rounded."
        remark += " Assumed: the elevation, which the file lacks." * (not row.get(f"{own}_elevation_ft"))
        remark += " The file has this runway as closed." * (row.get("closed") == "1")
        threshold = moved(start, heading_deg, displaced_ft * METRES_PER_FOOT / METRES_PER_NM)
        return RunwayEnd(
            name, threshold, heading_deg, number(f"{own}_elevation_ft", 20_000, 0), far_end, remark
        )
