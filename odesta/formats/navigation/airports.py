"""What every reader of navigation data gives. A record is only read when it is asked for."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from odesta.formats.features import Feature
from odesta.geometry.projection import Projection

Position = tuple[float, float]
"""A latitude and a longitude."""
MOST_MB = 150
_LEAST_RUNWAY_NM, _MOST_RUNWAY_NM = 0.02, 5


@dataclass(frozen=True)
class Leg:
    """One leg of a procedure. Its courses are true, and its altitudes hold at its end."""

    terminator: str
    """The path terminator of ARINC 424, such as `TF` for a track to a fix."""
    fix: str = ""
    """The fix's published name. It is empty for a point that has none."""
    at: Position | None = None
    course_deg: float | None = None
    distance_nm: float | None = None
    turn: int = 0
    """1 for a turn to the right, -1 for one to the left, and 0 for the shorter way."""
    centre: Position | None = None
    """The centre of an arc, or the navaid from which a distance or a radial is measured."""
    radial_deg: float | None = None
    low_ft: float = 0.0
    high_ft: float = math.inf
    fault: str = ""
    """Why the leg cannot be read, if it cannot. That only matters if the leg is needed."""


class Procedure(NamedTuple):
    """One way through a SID, a STAR or an approach, for one runway and one transition."""

    name: str
    transition: str
    legs: tuple[Leg, ...]


@dataclass(frozen=True)
class RunwayEnd:
    """One direction of a runway."""

    name: str
    threshold: Position
    heading_deg: float
    elevation_ft: float
    far_end: Position
    """The end of the runway that a departure leaves."""
    remark: str
    """Sentences on where the figures come from."""


class Airport(ABC):
    """One airport of a file. Its methods raise `FormatError` for a bad record that they need."""

    @abstractmethod
    def runway_names(self) -> list[str]:
        """Return the names of the runways, each as `runway_name` spells it."""

    @abstractmethod
    def runway(self, name: str) -> RunwayEnd: ...

    def stars(self, runway: str) -> list[Procedure]:
        return []

    def sids(self, runway: str) -> list[Procedure]:
        return []

    def approaches(self, runway: str) -> list[Procedure]:
        """Return each way onto the runway, without the runway itself. Precision approaches come first."""
        return []


@dataclass(frozen=True)
class NavigationData:
    """The contents of a file of navigation data."""

    credit: str
    airports: Mapping[str, Callable[[], Airport]]
    """A function that reads each airport, by its code. Those with STARs come first."""
    outline: Sequence[Feature] = ()
    """The areas that make up the terminal airspace, if the file is for just one."""
    restricted: Callable[[], Sequence[Feature]] = tuple
    """Returns the prohibited and the restricted areas."""


def runway_name(text: str) -> str:
    """Return a runway's name in one spelling: `04L` for `RW04L`, `4l` and `RWY 4 L`."""
    bare = re.sub(r"^RWY?", "", "".join(text.upper().split()))
    return re.sub(r"^[0-9](?![0-9])", r"0\g<0>", bare)


def opposite_name(name: str) -> str:
    """Return the name of a runway's other direction, or no text if its name is not a number."""
    if not (found := re.fullmatch(r"([0-9]{2})(\w?)", name)):
        return ""
    return f"{(int(found[1]) + 17) % 36 + 1:02}{found[2].translate(str.maketrans('LR', 'RL'))}"


def heading_between(start: Position, end: Position) -> float | None:
    """Return the true heading from one end of a runway to the other, or None if they cannot be its ends."""
    east, north = Projection(start).to_plane(end)[0].tolist()
    is_runway = _LEAST_RUNWAY_NM < math.hypot(east, north) < _MOST_RUNWAY_NM
    return math.degrees(math.atan2(east, north)) % 360 if is_runway else None


def moved(start: Position, heading_deg: float, nm: float) -> Position:
    """Return the place so many NM from another, on a true heading."""
    step = nm * np.array([[math.sin(math.radians(heading_deg)), math.cos(math.radians(heading_deg))]])
    longitude, latitude = Projection(start).to_written(step)[0].tolist()
    return latitude, (longitude + 180) % 360 - 180


def joined(*parts: Sequence[Leg]) -> tuple[Leg, ...]:
    """Return the legs of some parts of a procedure, each joined to the next at a fix that they share."""
    legs: list[Leg] = []
    for part in parts:
        if shared := next(_shared_fixes(legs, part), None):
            before, after = legs[shared[0]], part[shared[1]]
            low_ft, high_ft = max(before.low_ft, after.low_ft), min(before.high_ft, after.high_ft)
            both = replace(before, low_ft=low_ft, high_ft=high_ft) if low_ft <= high_ft else before
            # A leg that starts at its fix, such as a course from it, is still to be flown.
            rest = part[shared[1] + (not after.terminator.startswith("F")) :]
            legs[shared[0] :] = [both, *rest]
        else:
            legs += part
    return tuple(legs)


def _shared_fixes(legs: Sequence[Leg], part: Sequence[Leg]) -> Iterator[tuple[int, int]]:
    """Yield the numbers of legs at one place: where the earlier ones end, or else where the part starts."""
    for earlier, later in (
        *((len(legs) - 1, number) for number in range(len(part)) if legs),
        *((number, 0) for number in range(len(legs)) if part),
    ):
        if legs[earlier].at and legs[earlier].at == part[later].at:
            yield earlier, later
