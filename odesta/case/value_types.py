"""The types of the values in a case file, with their ranges and the forms in which they may be written."""

from datetime import UTC, datetime
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo

from odesta.case.size_limits import AIRSPACE_SPAN_NM, MAGNITUDE, SHAPE_POINTS, TRAFFIC_SECTORS
from odesta.formats.coordinates import EXAMPLE, parse_position
from odesta.formats.text import FormatError


def _pair(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, list | tuple) and len(value) == 2 and all(isinstance(half, str) for half in value):
        value = " ".join(value)
    if isinstance(value, str) and (info.context or {}).get("latlon", True):
        try:
            return parse_position(value)
        except FormatError as error:
            raise ValueError(f"is {value[:60]!r}, which {error}; {EXAMPLE}") from None
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("must be a pair of numbers, such as [59.65, 17.92]")
    return value


def _text(value: Any) -> Any:
    """Let a runway be named 18 as well as "18"."""
    return str(value) if type(value) is int else value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _span(meaning: str) -> BeforeValidator:
    """Return a validator that lets one value stand for a pair of equal ones."""

    def span(value: Any) -> Any:
        if isinstance(value, str):
            raise ValueError(f"is {value[:40]!r}; give {meaning}, without quotes")
        if not isinstance(value, list | tuple):
            return value, value
        if len(value) != 2:
            raise ValueError(f"must be {meaning} in square brackets")
        return value

    return BeforeValidator(span)


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    return min(pair), max(pair)


def _filled(name: str) -> str:
    if not name.strip():
        raise ValueError("is empty; give it some text")
    return name


def _moment(value: Any) -> datetime:
    """Read a time from ISO 8601 text or from seconds since 1970. With no zone, a time is UTC."""
    try:
        if type(value) in (int, float):
            return datetime.fromtimestamp(value, UTC)
        moment = datetime.fromisoformat(str(value))
    except (ValueError, OverflowError, OSError):
        remedy = "give a time like 2018-08-01T06:00:00, or seconds since 1970"
        raise ValueError(f"is {value!r:.40}; {remedy}") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _count(value: Any) -> Any:
    if value != "fewest" and not (type(value) is int and 1 <= value <= TRAFFIC_SECTORS):
        raise ValueError(f'is {value!r:.40}; give a whole number from 1 to {TRAFFIC_SECTORS}, or "fewest"')
    return value


ONE_OR_LIST = BeforeValidator(_listed)
Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-MAGNITUDE, le=MAGNITUDE)]
Amount = Annotated[Number, Field(ge=0)]
Distance = Annotated[Number, Field(ge=0, le=AIRSPACE_SPAN_NM)]
Length = Annotated[Number, Field(ge=0.01, le=AIRSPACE_SPAN_NM)]
Altitude = Annotated[Number, Field(ge=0, le=100_000)]
Minutes = Annotated[Number, Field(ge=0, le=1_000_000)]
Share = Annotated[Number, Field(ge=0, le=1)]
Angle = Annotated[Number, Field(ge=0, le=180)]
Heading = Annotated[Number, Field(ge=0, le=360)]
Switch = Annotated[bool, Field(strict=True)]
Count = Annotated[int, Field(strict=True, ge=1)]
Name = Annotated[str, Field(max_length=200), BeforeValidator(_text), AfterValidator(_filled)]
Pair = Annotated[tuple[Number, Number], BeforeValidator(_pair)]
Line = Annotated[tuple[Pair, ...], Field(min_length=2, max_length=SHAPE_POINTS)]
Ring = Annotated[tuple[Pair, ...], Field(min_length=3, max_length=SHAPE_POINTS)]
_Slope = Annotated[Number, Field(ge=0.1, le=30)]
Gradients = Annotated[
    tuple[_Slope, _Slope], _span("one gradient, or the shallowest and the steepest"), AfterValidator(_ordered)
]
AltitudeWindow = Annotated[
    tuple[Altitude, Altitude],
    _span("one altitude in feet, or the lowest and the highest"),
    AfterValidator(_ordered),
]
Speed = Annotated[Number, Field(ge=40, le=700)]
Bank = Annotated[Number, Field(ge=1, le=60)]
Moment = Annotated[datetime, BeforeValidator(_moment)]
SectorCount = Annotated[int | Literal["fewest"], BeforeValidator(_count)]
