"""A plain case, and a way to solve it with changes, for the tests of the sector engines."""

from cases import box
from odesta import load_case, solve

PLAIN = {
    "method": "sectors",
    "coordinates": "xy",
    "airspace": {"boundary": box(40, 30)},
    "sectors": {"count": 2},
}


def solved(data, changes=None, time_limit=600):
    return solve(load_case(data, changes), time_limit=time_limit)
