"""A case's raw data, for checks that must work even where some of it is malformed."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from odesta.case import size_limits, value_types
from odesta.case.error_messages import Place, item_at, key_name
from odesta.case.methods import METHODS, Method
from odesta.geometry.arrays import Floats
from odesta.geometry.projection import Projection

_SWAPPED = "latitude and longitude look swapped, so write [latitude, longitude]"
_LATITUDE_SIGN = "the latitude's sign looks wrong, as south is negative"
_LONGITUDE_SIGN = "the longitude's sign looks wrong, as west is negative"


@cache
def _adapter(kind: str) -> TypeAdapter[Any]:
    return TypeAdapter(getattr(value_types, kind))


class RawCase:
    """A case's raw data, of which any part may be malformed, and the problems found in it so far."""

    def __init__(self, data: Mapping[str, Any]) -> None:
        self.data = data
        name = data.get("method", "joint")
        self.method = METHODS.get(str(name)) or Method(str(name), function="", has_program=True)
        """The record of the case's method. An unknown one, which the schema reports, needs nothing."""
        self.latlon = data.get("coordinates", "latlon") == "latlon"
        self.designs_routes = self.method.designs_routes(self.has("entries"), self.has("routes", "fixed"))
        self.has_routes = self.designs_routes or self.has("routes", "fixed")
        self.runways: list[Place] = self.items(("runways",), size_limits.RUNWAYS) or [("runway",)] * self.has(
            "runway"
        )
        """The place of each runway's table."""
        self.projection = Projection()
        self.problems: list[str] = []

    def get(self, place: Place, kind: str) -> Any:
        """Return the value at a place if it is of the type that `value_types` calls `kind`, or else None."""
        try:
            return _adapter(kind).validate_python(item_at(self.data, place), context={"latlon": self.latlon})
        except ValidationError:
            return None

    def items(self, place: Place, most: int) -> list[Place]:
        """Return the places of the first `most` items of the list at a place."""
        found = item_at(self.data, place)
        return [(*place, i) for i in range(min(len(found), most))] if isinstance(found, list | tuple) else []

    def has(self, *place: str | int) -> bool:
        found = item_at(self.data, place)
        return bool(found) if isinstance(found, list | tuple) else found is not None

    def report(self, place: Place, fault: str) -> None:
        self.problems.append(f"{key_name(self.data, place)} {fault}")

    def pairs(self, place: Place, kind: str) -> Floats | None:
        """Return the pairs at a place, or None if they are malformed or one is no place on Earth."""
        if (found := self.get(place, kind)) is None:
            return None
        pairs = np.array(found).reshape(-1, 2)
        if self.latlon:
            for lat, lon in pairs:
                if abs(lat) > 90 or not -180 <= lon <= 360:
                    hint = _SWAPPED if abs(lon) <= 90 and abs(lat) <= 180 else "write [latitude, longitude]"
                    remedy = f'{hint} in degrees, or set coordinates = "xy" for NM'
                    self.report(place, f"has [{lat:g}, {lon:g}], which is no place on Earth; {remedy}")
                    return None
        return pairs

    def mended(self, pairs: Floats) -> Iterator[tuple[Floats, str]]:
        """Yield where pairs would lie in the plane after each usual slip is undone, and how to undo it."""
        if self.latlon:
            if (np.abs(pairs[:, 1]) <= 90).all():
                yield self.projection.to_plane(pairs[:, ::-1]), _SWAPPED
            yield self.projection.to_plane(pairs * (-1, 1)), _LATITUDE_SIGN
            yield self.projection.to_plane(pairs * (1, -1)), _LONGITUDE_SIGN
