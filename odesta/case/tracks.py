"""A case's tracks: loading them, and the selection from them that it works on."""

import glob
import hashlib
import math
import os
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from odesta.case.loaded_file import LoadedFile, from_file
from odesta.formats.archives import accompanies_data
from odesta.formats.flights import Flights
from odesta.formats.text import FormatError, sentences
from odesta.geometry.arrays import Floats
from odesta.geometry.projection import Projection
from odesta.geometry.segments import unshared

if TYPE_CHECKING:  # pandas and numba are only imported if there are tracks
    from odesta.geometry.track_segments import TrackSegments

_HEAT_SQUARES_ACROSS = 80
_Period = tuple[datetime | None, datetime | None]
_Levels = tuple[float | None, float | None]


@dataclass(frozen=True)
class TrackTable(LoadedFile):
    """The cleaned flights of `traffic.tracks`. Tables are compared by `digest`, a hash of their flights."""

    digest: str
    flights: Flights = field(compare=False, repr=False)

    def __deepcopy__(self, memo: object) -> "TrackTable":
        return self


def load_tracks(given: Any, folder: Path, latlon: bool) -> TrackTable:
    """Read tracks from a DataFrame, or from one or more names or patterns of files.

    A `ValueError` has words to follow the key's name.
    """
    if hasattr(given, "columns") and hasattr(given, "items"):
        from odesta.formats.tracks import frame_sheet, track_rows

        notes: list[str] = []
        try:
            return _cleaned("a DataFrame", (), [track_rows(frame_sheet(given), latlon, notes)], notes, latlon)
        except FormatError as error:
            raise ValueError(f"is a DataFrame, but {error}") from None
    several = isinstance(given, list | tuple) and bool(given)
    files: dict[Path, str] = {}
    for name in given if several else [given]:
        files |= from_file(name, folder, partial(_matching_files, name=name))
    stats = [path.stat() for path in files if os.path.isfile(path)]  # noqa: PTH113 (never raises)
    stamps = tuple((stat.st_mtime_ns, stat.st_size) for stat in stats)
    table = _from_disk(tuple(files.items()), latlon, stamps)
    return replace(table, given=list(map(os.fspath, given)) if several else os.fspath(given))


def _matching_files(path: Path, name: str) -> dict[Path, str]:
    """Return the file of a name, or those of a pattern such as days/*.csv, each with what to call it."""
    name = os.fspath(name)
    if os.path.isdir(path):  # noqa: PTH112 (never raises)
        raise FormatError(f"that is a folder; name the files in it, as in {name.rstrip('/')}/*.csv")
    if os.path.lexists(path) or not re.search(r"[*?[]", name):
        return {path.absolute(): name}
    folder = Path(*path.parts[: len(path.parts) - len(Path(name).parts)])
    found = sorted(glob.glob(name, root_dir=folder, recursive=True))  # noqa: PTH207 (takes absolute patterns)
    found = [each for each in found if (folder / each).is_file() and not accompanies_data(Path(each).name)]
    if not found:
        raise FormatError("no file matches that pattern; check its name and folder")
    return {(folder / each).absolute(): each for each in found}


@lru_cache(1)
def _from_disk(files: tuple[tuple[Path, str], ...], latlon: bool, stamps: object) -> TrackTable:
    """Read and clean files only once while they are unchanged, so that the runs of a study share the work."""
    from odesta.formats.tracks import read_track_file

    parts, notes, flight_names = [], list[str](), Counter[str]()
    for path, name in files:
        try:
            parts += read_track_file(path, latlon, notes, flight_names)
        except FormatError as error:
            raise ValueError(f"names {name!r}, but {error}") from None
    try:
        return _cleaned("", tuple(path.resolve() for path, _ in files), parts, notes, latlon)
    except FormatError as error:
        raise ValueError(f"names {files[0][1]!r}{' and more' * (len(files) > 1)}, but {error}") from None


def _cleaned(
    given: str, paths: tuple[Path, ...], parts: list[Any], notes: list[str], latlon: bool
) -> TrackTable:
    import pandas

    from odesta.formats.track_cleaning import flights_of
    from odesta.formats.tracks import overlapping_flights

    if not (parts := [rows for rows in parts if len(rows)]):
        raise FormatError("it has no rows; add some")
    if shared := overlapping_flights(parts):
        notes.append(f"{shared:,} ids are in several tables at the same times; each is taken for one flight")
    flights = flights_of(pandas.concat(parts, ignore_index=True), latlon, notes)
    if not flights.names:
        dropped = dropped_text(flights.dropped)
        raise FormatError(f"no flight is left after dropping {dropped}; check its columns")
    digest = hashlib.sha256(repr(flights.names).encode())
    for array in (flights.flight, flights.seconds, flights.pairs, flights.feet):
        digest.update(array.tobytes())
    return TrackTable(given, paths, sentences("the tracks", notes), digest.hexdigest(), flights)


def dropped_text(dropped: dict[str, int]) -> str:
    return ", ".join(f"{what}: {count:,}" for what, count in dropped.items())


def moment_text(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def round_step_s(duration_s: float, most: int) -> int:
    """Return the shortest round step that divides a stretch of time into no more than `most` steps."""
    steps = (60 * minutes for minutes in (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720))
    whole_days_s = 86_400 * math.ceil(duration_s / most / 86_400)
    return next((step for step in steps if duration_s <= most * step), whole_days_s)


def step_times(start: float, duration_s: float, step_s: int) -> Floats:
    """Return times from 0 to a duration, at the clock's multiples of a step. No gap is under half a step."""
    inner = np.arange(-start % step_s, duration_s, step_s)
    return np.r_[0, inner[(inner >= step_s / 2) & (inner <= duration_s - step_s / 2)], duration_s]


@dataclass(frozen=True, eq=False)
class TrafficSample:
    """The track segments that a case's filters keep, in its plane. Their times count from `start`."""

    names: tuple[str, ...]
    segments: "TrackSegments"
    start: float
    """The time at which the sample starts, as a whole second since 1970."""
    duration_s: float

    @cached_property
    def ends_s(self) -> Floats:
        """The first and the last time at which each flight is in the sample."""
        ends = np.full((len(self.names), 2), np.nan)
        flights, firsts, counts = np.unique(self.segments.flight, return_index=True, return_counts=True)
        times = self.segments.ends[:, :, -1]
        ends[flights] = np.column_stack([times[firsts, 0], times[firsts + counts - 1, 1]])
        return ends

    def during(self, start: float, end: float) -> "TrafficSample":
        """Return the part of the sample between two times, of which `start` must be a whole second."""
        segments = self.segments.during(start, end)
        segments.ends[:, :, -1] -= start
        return TrafficSample(self.names, segments, self.start + start, end - start)

    def heat(self, airspace: shapely.Polygon) -> tuple[Floats, Floats]:
        """Return the middle of the traffic in each small square of an airspace, and its average count."""
        pitch = math.sqrt(airspace.area) / _HEAT_SQUARES_ACROSS
        places, seconds, _ = self.segments.inside(airspace).weighted_points(pitch / 2)
        square = np.unique(np.floor(places / pitch) @ (1, 1e7), return_inverse=True)[1]
        time = np.bincount(square, seconds)
        middles = np.column_stack([np.bincount(square, axis * seconds) / time for axis in places.T])
        # A middle may lie outside the airspace, as round a corner that points inwards.
        outside = ~shapely.intersects_xy(unshared(airspace), middles)
        middles[outside] = places[np.unique(square, return_index=True)[1][outside]]
        return middles, time / self.duration_s


@lru_cache(1)
def at_all_times(table: TrackTable, projection: Projection, levels: _Levels) -> TrafficSample:
    """Return the traffic between a floor and a ceiling, over the whole time of the tracks."""
    from odesta.geometry.track_segments import NO_ALTITUDE, TrackSegments

    flights = table.flights
    start = np.floor(flights.seconds.min())
    feet = np.nan_to_num(flights.feet, nan=NO_ALTITUDE)
    rows = np.column_stack([projection.to_plane(flights.pairs), feet, flights.seconds - start])
    tails = np.flatnonzero(np.diff(flights.flight) == 0)
    segments = TrackSegments(rows[np.column_stack([tails, tails + 1])], flights.flight[tails])
    duration_s = float(flights.seconds.max() - start)
    return TrafficSample(flights.names, segments.between(*levels), float(start), duration_s)


@lru_cache(1)
def selection(table: TrackTable, projection: Projection, period: _Period, levels: _Levels) -> TrafficSample:
    """Return the traffic between a start and an end, and between a floor and a ceiling."""
    whole, (first, last) = at_all_times(table, projection, levels), period
    if not (first or last):
        return whole
    start = math.floor(first.timestamp()) - whole.start if first else 0
    return whole.during(start, last.timestamp() - whole.start if last else whole.duration_s)
