"""The mix of aircraft types whose fuel is estimated, with their models from OpenAP (the extra `fuel`)."""

import threading
import warnings
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec
from typing import Any, NamedTuple

from odesta.case.error_messages import closest
from odesta.case.schema import Case

DEFAULT_TYPES = {"A320": 1.0, "B738": 1.0}
_SHARE_OF_LANDING_MASS = 0.9
_LOADING = threading.Lock()


class Aircraft(NamedTuple):
    """One type of aircraft as it arrives. `model` is OpenAP's `FuelFlow`."""

    model: Any
    mass_kg: float


def has_openap() -> bool:
    return find_spec("openap") is not None


@cache
def _aircraft(code: str) -> Aircraft | None:
    """Return a type by its ICAO code, or None if OpenAP lacks it. A like type may lend it its drag."""
    with _LOADING, warnings.catch_warnings(action="ignore"):  # which also undoes OpenAP's own filters
        import openap

        if code.lower() not in openap.prop.available_aircraft():
            return None
        model = openap.FuelFlow(code, use_synonym=True)
    return Aircraft(model, _SHARE_OF_LANDING_MASS * model.aircraft["limits"]["MLW"])


def fleet(case: Case) -> list[tuple[Aircraft, float]]:
    """Return each type of a case's mix with its share, or none if OpenAP is not installed."""
    types = (case.fuel.types or DEFAULT_TYPES) if has_openap() else {}
    known = ((_aircraft(code), weight / sum(types.values())) for code, weight in types.items())
    return [(aircraft, share) for aircraft, share in known if aircraft]


def fuel_problems(case: Case) -> Iterator[str]:
    if (types := case.fuel.types) is None:
        return
    if not has_openap():
        yield 'fuel.types needs OpenAP; run pip install ".[fuel]" in the clone, or leave the key out'
    elif not any(types.values()):
        yield "fuel.types has no type with a share above 0; write, for example, {A320 = 3, B738 = 2}"
    elif unknown := [code for code in types if not _aircraft(code)]:
        import openap

        known = [code.upper() for code in openap.prop.available_aircraft()]
        for code in unknown:
            match = closest(code, known)
            guess = f"did you mean {match}? It has" if match else "use one of"
            yield f"fuel.types has {code[:20]!r}, which OpenAP lacks; {guess} {', '.join(known)}"
