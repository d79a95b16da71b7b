"""Checks of the list `configurations`, and of the keys that cannot be kept under all of them at once."""

import json
from collections.abc import Iterator

from odesta.case import size_limits
from odesta.case.error_messages import item_at, key_name
from odesta.case.raw_case import RawCase
from odesta.case.runway_keys import named_at

_KEPT_UNDER_ALL: dict[str, tuple[object, ...]] = {
    "method": ("joint", "sequential", "routes"),
    "engine": ("search",),
    "sectors.low_count": (0,),
    "sectors.length_weight": (1,),
    "sectors.max_edge_heat": (),
}
"""The keys that sectors for several configurations cannot honour, each with the values that they can."""


def configuration_faults(raw: RawCase) -> Iterator[tuple[str, str]]:
    """Yield dotted keys, each with what is wrong with it and the remedy."""
    places = raw.items(("configurations",), size_limits.CONFIGURATIONS)
    names = [name for place in places if (name := raw.get((*place, "name"), "Name"))]
    if (chosen := raw.get(("configuration",), "Name")) and chosen not in names:
        remedy = f"use {', '.join(names)}" if names else "list some as [[configurations]], or leave it out"
        yield "configuration", f"is {chosen[:40]!r}, which is no configuration's name; {remedy}"
    known = {
        "runways": [raw.get((*each, "name"), "Name") for each in raw.runways],
        "sids": [raw.get((*each, "name"), "Name") for each in raw.items(("sids",), size_limits.SIDS)],
    }
    for place in places:
        key, runways = key_name(raw.data, place), set(named_at(raw, (*place, "runways")))
        for kind, listed in known.items():
            for name in [each for each in named_at(raw, (*place, kind)) if each not in listed][:1]:
                yield (
                    f"{key}.{kind}",
                    f"names {name[:40]!r}, which is not among the {kind}; correct it, or add that",
                )
        if not runways and raw.has(*place) and item_at(raw.data, (*place, "runways")) in ([], ()):
            yield f"{key}.runways", "is empty; name at least one runway"
        for entry in raw.items(("entries",), size_limits.ALL_ENTRIES) if runways else ():
            if (own := named_at(raw, (*entry, "runways"))) and runways.isdisjoint(own):
                yield key_name(raw.data, (*entry, "runways")), f"has none of those of {key}; add one"
        exits = raw.items(("exits",), size_limits.ALL_ENTRIES)
        if exits and not any(
            runways.intersection(named_at(raw, (*each, "runway")) or runways) for each in exits
        ):
            yield key, "has no runway that an exit names; add an exit for one of them"
    if places and item_at(raw.data, ("traffic", "demand")) is True:
        yield "traffic.demand", "cannot tell configurations apart; type the demand, or leave those out"
    if places[1:] and not chosen:
        alone = "or choose one with the key configuration"
        for key, usable in _KEPT_UNDER_ALL.items():
            if item_at(raw.data, tuple(key.split("."))) not in (None, *usable):
                remedy = f"give {' or '.join(map(json.dumps, usable))}" if usable else "leave it out"
                yield key, f"cannot be kept for several configurations at once; {remedy}, {alone}"
        if item_at(raw.data, ("sectors", "count")) == "fewest":
            yield (
                "sectors.count",
                f'is "fewest", which several configurations do not offer; give a number, {alone}',
            )


def used_together(raw: RawCase, names: set[str]) -> bool:
    """Return whether some runways are ever in use at once."""
    places = raw.items(("configurations",), size_limits.CONFIGURATIONS)
    return not places or any(names <= {*named_at(raw, (*place, "runways"))} for place in places)
