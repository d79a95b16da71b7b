"""A case's tracks: loading them, and the selection from them that it works on."""

import hashlib
import math
import os
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from odesta.case.loaded_file import LoadedFile, from_file
from odesta.formats.flights import Flights
from odesta.formats.text import FormatError
from odesta.geometry.arrays import Floats
from odesta.geometry.projection import Projection

if TYPE_CHECKING:  # pandas and numba are only imported if there are tracks
    from odesta.geometry.track_segments import TrackSegments

_HEAT_SQUARES_ACROSS = 80


@dataclass(frozen=True)
class TrackTable(LoadedFile):
    digest: str
    flights: Flights = field(compare=False, repr=False)

    def __deepcopy__(self, memo: object) -> "TrackTable":
        return self


def load_tracks(given: Any, folder: Path, latlon: bool) -> TrackTable:
    """From a file's name or a DataFrame. Raises `ValueError` with what is wrong, to follow the key's name."""
    if hasattr(given, "columns"):
        try:
            return TrackTable("a DataFrame", (), *_cleaned(given, latlon))
        except FormatError as error:
            raise ValueError(f"is a DataFrame, but {error}") from None

    def read(path: Path) -> tuple[str, Flights]:
        stat = os.stat(path) if os.path.isfile(path) else None  # noqa: PTH113, PTH116 (never raises)
        return _from_disk(path.absolute(), latlon, stat and (stat.st_mtime_ns, stat.st_size))

    found = from_file(given, folder, read)
    return TrackTable(os.fspath(given), ((folder / given).resolve(),), *found)


@lru_cache(1)
def _from_disk(path: Path, latlon: bool, edition: object) -> tuple[str, Flights]:
    """The runs of a study share one reading."""
    return _cleaned(path, latlon)


def _cleaned(source: Any, latlon: bool) -> tuple[str, Flights]:
    from odesta.formats.track_cleaning import flights_of
    from odesta.formats.tracks import read_tracks

    flights = flights_of(read_tracks(source, latlon), latlon)
    if not flights.names:
        raise FormatError(
            f"no flight is left after dropping {dropped_text(flights.dropped)}; check its columns"
        )
    digest = hashlib.sha256(repr(flights.names).encode())
    for array in (flights.flight, flights.seconds, flights.pairs, flights.feet):
        digest.update(array.tobytes())
    return digest.hexdigest(), flights


def dropped_text(dropped: dict[str, int]) -> str:
    return ", ".join(f"{what}: {count:,}" for what, count in dropped.items())


def moment_text(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def round_step_s(duration_s: float, most: int) -> int:
    """The shortest round step of which a stretch of time has no more than so many."""
    steps = (60 * minutes for minutes in (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720))
    return next(
        (step for step in steps if duration_s <= most * step), 86_400 * math.ceil(duration_s / most / 86_400)
    )


def step_times(start: float, duration_s: float, step_s: int) -> Floats:
    """From 0 to a duration, by way of the clock's multiples of a step. No piece is under half a step."""
    inner = np.arange(-start % step_s, duration_s, step_s)
    return np.r_[0, inner[(inner >= step_s / 2) & (inner <= duration_s - step_s / 2)], duration_s]


@dataclass(frozen=True, eq=False)
class TrafficSample:
    """The legs that a case's filters keep, in its plane. Their times count from `start`."""

    names: tuple[str, ...]
    segments: "TrackSegments"
    start: float
    """A whole second since 1970."""
    duration_s: float

    @cached_property
    def ends_s(self) -> Floats:
        """For each flight, when it first and last is in the selection."""
        ends = np.full((len(self.names), 2), np.nan)
        flights, firsts, counts = np.unique(self.segments.flight, return_index=True, return_counts=True)
        ends[flights] = np.column_stack(
            [self.segments.ends[firsts, 0, -1], self.segments.ends[firsts + counts - 1, 1, -1]]
        )
        return ends

    def during(self, start: float, end: float) -> "TrafficSample":
        """From a whole second on."""
        segments = self.segments.during(start, end)
        segments.ends[:, :, -1] -= start
        return TrafficSample(self.names, segments, self.start + start, end - start)

    def heat(self, airspace: shapely.Polygon) -> tuple[Floats, Floats]:
        """The time-average count in each small square of an airspace, at the middle of its traffic there."""
        pitch = math.sqrt(airspace.area) / _HEAT_SQUARES_ACROSS
        places, seconds, _ = self.segments.inside(airspace).weighted_points(pitch / 2)
        square = np.unique(np.floor(places / pitch) @ (1, 1e7), return_inverse=True)[1]
        time = np.bincount(square, seconds)
        middles = np.column_stack([np.bincount(square, axis * seconds) / time for axis in places.T])
        outside = ~shapely.intersects_xy(airspace, middles)  # as round a corner that points inwards
        middles[outside] = places[np.unique(square, return_index=True)[1][outside]]
        return middles, time / self.duration_s


@lru_cache(1)
def at_all_times(
    table: TrackTable, projection: Projection, levels: tuple[float | None, float | None]
) -> TrafficSample:
    from odesta.geometry.track_segments import NO_ALTITUDE, TrackSegments

    flights = table.flights
    start = np.floor(flights.seconds.min())
    rows = np.column_stack(
        [
            projection.to_plane(flights.pairs),
            np.nan_to_num(flights.feet, nan=NO_ALTITUDE),
            flights.seconds - start,
        ]
    )
    tails = np.flatnonzero(np.diff(flights.flight) == 0)
    segments = TrackSegments(rows[np.column_stack([tails, tails + 1])], flights.flight[tails])
    return TrafficSample(
        flights.names, segments.between(*levels), float(start), float(flights.seconds.max() - start)
    )


@lru_cache(1)
def selection(
    table: TrackTable,
    projection: Projection,
    period: tuple[datetime | None, datetime | None],
    levels: tuple[float | None, float | None],
) -> TrafficSample:
    whole, (first, last) = at_all_times(table, projection, levels), period
    if not (first or last):
        return whole
    start = math.floor(first.timestamp()) - whole.start if first else 0
    return whole.during(start, last.timestamp() - whole.start if last else whole.duration_s)
