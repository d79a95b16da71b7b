"""Tracks once they are read and cleaned."""

from typing import NamedTuple

from odesta.geometry.arrays import Floats, Ints


class Flights(NamedTuple):
    """Cleaned positions in order of flight and time, and counts of what was dropped, by the reason."""

    names: tuple[str, ...]
    flight: Ints
    seconds: Floats
    pairs: Floats
    feet: Floats
    """The altitudes, which are NaN only in flights that have no altitude at all."""
    dropped: dict[str, int]
