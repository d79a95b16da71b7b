"""Flights once they are read: recorded tracks, and the planned arrivals of a schedule."""

from typing import NamedTuple

from odesta.formats.wake_classes import Wake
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
    types: tuple[str, ...] = ()
    """Each flight's wake class or aircraft type, as the tracks spell it, if they have any."""


class PlannedFlight(NamedTuple):
    """An arrival, with the seconds since 1970 at which it plans to pass its entry."""

    name: str
    entry: str
    time_s: int
    wake: Wake
