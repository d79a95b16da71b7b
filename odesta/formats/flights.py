"""Tracks once they are read and cleaned."""

from typing import NamedTuple

from odesta.geometry.arrays import Floats, Ints


class Flights(NamedTuple):
    """Rows in order of flight and time."""

    names: tuple[str, ...]
    flight: Ints
    seconds: Floats
    pairs: Floats
    feet: Floats
    """NaN only in flights that have no altitude at all."""
    dropped: dict[str, int]
