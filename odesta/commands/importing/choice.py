"""Which runways of a file the user has asked for. An unknown one is answered with those that there are."""

import difflib
from collections.abc import Sequence
from typing import NamedTuple

from odesta.formats.feature_choice import listing
from odesta.formats.navigation.airports import Airport, NavigationData, RunwayEnd, runway_name
from odesta.formats.text import FormatError


class ChosenRunway(NamedTuple):
    """A runway that the user has asked for."""

    name: str
    """Its name in the case, which starts with the airport's code if there are several airports."""
    code: str
    airport: Airport
    end: RunwayEnd


def chosen_runways(
    data: NavigationData, airports: Sequence[str], runways: Sequence[str]
) -> list[ChosenRunway]:
    """Return the runways. Each is written as KJFK/22L, or goes with the airport at its place in the list."""
    codes = [
        _known_code(data, each)
        for each in airports or (list(data.airports)[:2] if "/" not in "".join(runways) else ())
    ]
    if codes[1:] and not airports:
        raise FormatError(
            f"it has several airports; choose with --airport among {listing(list(data.airports))}"
        )
    pairs: dict[tuple[str, str], None] = {}
    for number, runway in enumerate(runways):
        code, _, name = runway.rpartition("/")
        if not code and len(set(codes)) != 1 and len(codes) != len(runways):
            example = f"{(codes or ['KJFK'])[0]}/{name[:10]}"
            raise FormatError(f"the runway {name[:10]!r} could be at any airport; write it as {example}")
        pairs[_known_code(data, code) if code else codes[min(number, len(codes) - 1)], runway_name(name)] = (
            None
        )
    read = {code: data.airports[code]() for code in dict.fromkeys([*codes, *(code for code, _ in pairs)])}
    for code, airport in read.items():
        names, asked = airport.runway_names(), [name for own, name in pairs if own == code]
        if unknown := [name for name in asked or [""] if name not in names]:
            fault = f"{code} has no runway {unknown[0][:20]!r}" if asked else f"no runway of {code} is named"
            raise FormatError(f"{fault}; choose with --runway among {', '.join(names)[:400] or 'none'}")
    return [
        ChosenRunway(f"{code} {name}" if len(read) > 1 else name, code, read[code], read[code].runway(name))
        for code, name in pairs
    ]


def departure_runways(
    data: NavigationData, landing: list[ChosenRunway], names: Sequence[str]
) -> list[ChosenRunway]:
    """Return the runways for departures. An airport for which none is named keeps its landing runways."""
    codes = list(dict.fromkeys(each.code for each in landing))
    try:
        named = (
            chosen_runways(data, [] if all("/" in each for each in names) else codes, names) if names else []
        )
    except FormatError as error:
        raise FormatError(str(error).replace("--runway", "--departure-runway")) from None
    if foreign := [each.code for each in named if each.code not in codes]:
        raise FormatError(f"--departure-runway names {foreign[0]}, where no runway is for landing; add one")
    kept = [each for each in landing if all(each.code != other.code for other in named)]
    return [*(each._replace(name=f"{each.code} " * bool(codes[1:]) + each.end.name) for each in named), *kept]


def _known_code(data: NavigationData, given: str) -> str:
    if (code := given.strip().upper()) not in data.airports:
        holding = [each for each in data.airports if each.endswith(code)][:3]
        holding += [each for each in data.airports if sorted(each) == sorted(code)][:3]  # letters swapped
        nearest = dict.fromkeys(
            [*holding, *difflib.get_close_matches(code, data.airports, 8), *data.airports]
        )
        raise FormatError(
            f"it has no airport {given[:20]!r}; choose with --airport among {listing(list(nearest))}"
        )
    return code
