"""Checks of the keys that name runways: in the list `runways`, at entries and at exits."""

from collections import Counter
from collections.abc import Iterator

from odesta.case import size_limits
from odesta.case.error_messages import Place, item_at, key_name
from odesta.case.methods import GRID_MODELS
from odesta.case.raw_case import RawCase


def runway_faults(raw: RawCase) -> Iterator[tuple[str, str]]:
    """Yield dotted keys, each with what is wrong with it and the remedy."""
    if raw.has("runway") and raw.has("runways"):
        yield "runways", "are given as well as runway; list them all under [[runways]]"
        return
    names = [raw.get((*place, "name"), "Name") for place in raw.runways]
    if None in names or not names:
        return
    used = {"entries": Counter[str](), "exits": Counter[str]()}
    for kind, key in (("entries", "runways"), ("exits", "runway")):
        for fix in raw.items((kind,), size_limits.ALL_ENTRIES):
            yield from _unknown_names(raw, (*fix, key), names)
            used[kind].update({*named_at(raw, (*fix, key))} or names)
            if kind == "exits" and names[1:] and not raw.has(*fix, key):
                yield key_name(raw.data, (*fix, key)), f"is missing; give one of {', '.join(names)}"
    for kind, counts in used.items():
        for name, count in counts.most_common(1):
            if count > size_limits.ENTRIES:
                remedy = "say which runways each may use" if names[1:] else "leave some out"
                limit = f"the limit is {size_limits.ENTRIES} for one runway"
                yield kind, f"has {count} items for the runway {name}; {limit}, so {remedy}"
    if names[1:] and (model := item_at(raw.data, ("taskload", "routes"))) in GRID_MODELS:
        yield "taskload.routes", f'is "{model}", which needs a case with one runway; use "traffic"'


def named_at(raw: RawCase, place: Place) -> list[str]:
    """Return the well-formed names at a place that holds one name or a list of them."""
    listed = isinstance(item_at(raw.data, place), list | tuple)
    places = raw.items(place, size_limits.SIDS) if listed else [place]
    return [name for each in places if (name := raw.get(each, "Name"))]


def _unknown_names(raw: RawCase, place: Place, known: list[str]) -> Iterator[tuple[str, str]]:
    for name in [name for name in named_at(raw, place) if name not in known][:1]:
        yield key_name(raw.data, place), f"names the unknown runway {name[:40]!r}; use {', '.join(known)}"
