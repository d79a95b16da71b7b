"""The fixed heat south of a segment. Summed round a polygon, that is the heat inside it (Green's theorem)."""

import numpy as np

from odesta.geometry.arrays import Floats
from odesta.geometry.kernels import inner, kernel
from odesta.off_grid.plane import squared_distance
from odesta.off_grid.records import HEAT_COLUMN, HEAT_LINE, HEAT_POINT, FixedHeat, Record, records

_DOUBT_NM = 0.011
"""Sectors must balance whichever side gets the heat this near (20 m) to an edge; no chart is finer."""


def fixed_heat_of(points: Record, values: Floats, lines: Record, line_values: Floats) -> FixedHeat:
    """Arrange the heat at some points and along some pairs of points for `heat_south`."""
    count = len(points)
    column = np.argsort(np.argsort(points.real, kind="stable")) // max(int(count**0.5), 8)
    order = np.lexsort((points.imag, column))
    points, values, column = points[order], values[order], column[order]
    first = np.flatnonzero(np.diff(column, prepend=-1))
    before = np.cumsum(values) - values
    west, east = (each.reduceat(points.real, first) for each in (np.minimum, np.maximum))
    lines, same = np.unique(np.sort(lines), axis=0, return_inverse=True)
    return FixedHeat(
        records(HEAT_POINT, count, at=points, value=values, total_below=before - before[first][column]),
        records(HEAT_COLUMN, len(first), west=west, east=east, first=first, end=np.r_[first, count][1:]),
        records(
            HEAT_LINE,
            len(lines),
            west=lines[:, 0],
            east=lines[:, 1],
            value=np.bincount(same.ravel(), line_values),
        ),
    )


@inner
def heat_south(heat: FixedHeat, start: complex, end: complex) -> tuple[float, float]:
    """Return the heat that a segment adds to the polygon on its left, and the heat in doubt beside it."""
    west, east = (start, end) if start.real < end.real else (end, start)
    slope = (east.imag - west.imag) / max(east.real - west.real, 1e-12)
    total = doubt = 0.0
    for column in heat.columns:
        if column.east < west.real - _DOUBT_NM or column.west > east.real + _DOUBT_NM:
            continue
        one, other = slope * (column.west - west.real), slope * (column.east - west.real)
        margin = _DOUBT_NM * (1 + abs(slope))
        lowest, highest = west.imag + min(one, other) - margin, west.imag + max(one, other) + margin
        first = column.first
        if west.real <= column.west and column.east < east.real:  # all below `lowest` counts
            last = column.end - 1
            while first < last:
                middle = (first + last) >> 1
                if heat.points[middle].at.imag < lowest:
                    first = middle + 1
                else:
                    last = middle
            total += heat.points[first].total_below
        while first < column.end and heat.points[first].at.imag <= highest:
            point = heat.points[first]
            above = point.at.imag - west.imag - slope * (point.at.real - west.real)
            if above < 0 and west.real <= point.at.real < east.real:
                total += point.value
            if abs(above) < margin and squared_distance(point.at, west, east) < _DOUBT_NM * _DOUBT_NM:
                doubt += point.value
            first += 1
    for line in heat.lines:
        if line.west.real >= east.real:
            break
        if line.east.real < west.real:
            continue
        per_nm = 1 / max(line.east.real - line.west.real, 1e-300)
        low = max((west.real - line.west.real) * per_nm, 0.0)
        high = min((east.real - line.west.real) * per_nm, 1.0)
        above = line.west.imag - west.imag - slope * (line.west.real - west.real)
        rise = line.east.imag - line.west.imag - slope * (line.east.real - line.west.real)
        if rise >= 0:
            high = min(high, -above / (rise + 1e-300))
        else:
            low = max(low, -above / rise)
        total += line.value * max(high - low, 0.0)
    return -total if start.real < end.real else total, doubt


@kernel
def heat_of_segments(heat: FixedHeat, starts: Record, ends: Record, loads: Floats) -> None:
    """Fill `loads` with the heat that each segment adds to the polygon on its left."""
    for number in range(len(loads)):
        loads[number] = heat_south(heat, starts[number], ends[number])[0]
