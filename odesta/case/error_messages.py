"""Schema errors in words that name the key and the remedy."""

import difflib
from collections.abc import Container, Iterator, Mapping, Sequence
from typing import Any, get_args, get_origin

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from odesta.case.schema import FORMAT, Case
from odesta.case.table import Table

Place = tuple[str | int, ...]
"""The path to a value in a case's raw data, as keys and list indices."""

_MOST_PROBLEMS = 40
_REMEDIES = {
    "finite_number": "give a finite number",
    "float_type": "give a number, without quotes",
    "int_type": "give a whole number, without quotes",
    "bool_type": "give true or false, without quotes",
    "string_type": "give text, in quotes",
    "string_too_long": "shorten it to {max_length} characters",
    "model_type": "give a table of keys",
    "tuple_type": "give a list, in square brackets",
    "greater_than_equal": "give {ge:g} or more",
    "less_than_equal": "give {le:g} or less",
    "literal_error": "give {expected}",
}


def key_name(data: Any, place: Place) -> str:
    """Return the dotted key of a place. An item of a list goes by its name, or else by its number from 1."""
    name = ""
    for step in place:
        data = item_at(data, (step,))
        label = data.get("name") if isinstance(data, Mapping) else None
        if isinstance(step, str):
            name += f".{step}"
        elif data is not None or not name.endswith("max_taskload"):  # which may be one bare value
            name += f".{label[:40]}" if isinstance(label, str) and label.strip() else f"[{step + 1}]"
    return name.removeprefix(".")


def item_at(data: Any, place: Place) -> Any:
    """Return what the data holds at a place, or None."""
    for step in place:
        if isinstance(data, Mapping):
            data = data.get(step)
        elif isinstance(data, list | tuple) and isinstance(step, int) and step < len(data):
            data = data[step]
        else:
            return None
    return data


def schema_problems(data: Any, error: ValidationError, told: Container[Place]) -> Iterator[str]:
    """Yield a message for each schema error, except at the places in `told`, which are reported already."""
    details = [detail for detail in error.errors()[:_MOST_PROBLEMS] if detail["loc"] not in told]
    meant = {(*d["loc"][:-1], _closest_sibling(d["loc"])) for d in details if d["type"] == "extra_forbidden"}
    for detail in details:
        place = detail["loc"]
        follows_on = any(other["loc"][: len(place)] == place != other["loc"] for other in details)
        if not follows_on and not (detail["type"] == "missing" and place in meant):
            yield f"{key_name(data, place)} {_fault(detail)}"
    if error.error_count() > _MOST_PROBLEMS:
        yield f"and {error.error_count() - _MOST_PROBLEMS:,} more; mend these first"


def _fault(detail: ErrorDetails) -> str:
    kind, context, given = detail["type"], detail.get("ctx", {}), detail["input"]
    if kind == "extra_forbidden":
        return f"is not a known key; {_suggestion(detail['loc'])}"
    if kind == "missing":
        return "is missing; add it"
    if kind == "value_error":
        return str(context["error"])
    if kind == "too_short":
        return f"has {context['actual_length']} points; give at least {context['min_length']}"
    if kind == "too_long":
        return f"has {len(given):,} items; the limit is {context['max_length']:,}, so leave some out"
    shown = repr(given) if len(repr(given)) <= 40 else repr(given)[:37] + "..."
    if detail["loc"] == ("format",):
        return f"is {shown}, but this version reads format {FORMAT}; upgrade odesta"
    if kind == "tuple_type" and isinstance(given, Mapping) and "boundary" not in detail["loc"]:
        return f"is a single table; head each one with double brackets, [[{key_name({}, detail['loc'])}]]"
    return f"is {shown}; {_REMEDIES[kind].format(**context) if kind in _REMEDIES else detail['msg']}"


def _table_in(annotation: Any) -> type[Table] | None:
    if isinstance(annotation, type) and issubclass(annotation, Table):
        return annotation
    return next(filter(None, map(_table_in, get_args(annotation))), None)


def all_keys(table: type[Table] = Case) -> Iterator[tuple[str, ...]]:
    for name, field in table.model_fields.items():
        yield (name,)
        if inner := _table_in(field.annotation):
            yield from ((name, *rest) for rest in all_keys(inner))


def _siblings(place: Place) -> list[str]:
    table = tuple(step for step in place[:-1] if isinstance(step, str))
    return [key[-1] for key in all_keys() if key[:-1] == table]


def closest(word: str, known: Sequence[str]) -> str | None:
    """Return the known word that was most likely meant, if any is near."""
    lowered = {name.lower(): name for name in known}
    matches = difflib.get_close_matches(word.lower(), lowered, 1, 0.65)
    return lowered[matches[0]] if matches else None


def _closest_sibling(place: Place) -> str | None:
    return closest(str(place[-1]), _siblings(place))


def _suggestion(place: Place) -> str:
    elsewhere = [".".join(key) for key in all_keys() if key[-1] == place[-1]]
    if match := _closest_sibling(place):
        return f"did you mean {match}?"
    if elsewhere:
        return f"did you mean {' or '.join(elsewhere)}?"
    return f"remove it, or use one of {', '.join(_siblings(place))}"


def unknown_key(dotted: str) -> str | None:
    """Return why no case can have a setting with this dotted key, or None if one can."""
    table: type[Table] | None = Case
    place: Place = ()
    steps = iter(dotted.split("."))
    for step in steps:
        place = (*place, step)
        if table is None:
            return f"{dotted} cannot be set, as {place[-2]} is not a table; set that whole"
        if step not in table.model_fields:
            return f"{dotted} is not a known key; {_suggestion(place)}"
        annotation = table.model_fields[step].annotation
        table = _table_in(annotation)
        if (table and get_origin(annotation) is tuple) or place == ("fuel", "types"):
            next(steps, None)  # an item's name
    return None
