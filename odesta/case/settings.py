"""Settings: dotted keys that override a case file's values."""

import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from odesta.errors import InputError


def parse_settings(texts: Iterable[str]) -> dict[str, Any]:
    """Read `KEY=VALUE` texts, where the value is TOML or a bare word."""
    settings: dict[str, Any] = {}
    problems = []
    for text in texts:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals and value):
            problems.append(f"{text!r} is not KEY=VALUE; write, for example, sectors.count=4")
            continue
        settings.pop(key, None)  # the last one given is applied last
        try:
            settings[key] = tomllib.loads(f"value = {value}")["value"]
        except (ValueError, RecursionError):
            if value[0] in "[{\"'":
                problems.append(f"the value of {key} is not TOML; check its brackets and quotes")
            settings[key] = value
    if problems:
        raise InputError("--set", problems)
    return settings


def apply_settings(data: dict[str, Any], settings: Mapping[str, Any]) -> list[str]:
    """Apply settings to the data in place, and return the problems. An item of a list goes by its name."""
    problems = []
    for key, value in settings.items():
        *tables, last = key.split(".")
        table: Any = data
        for step in tables:
            if isinstance(table, dict):
                table = table.setdefault(step, {})
            elif isinstance(table, list):
                named = {str(item.get("name")): item for item in table if isinstance(item, dict)}
                if step not in named and named:
                    problems.append(f"{key} names no item of its list; use one of {', '.join(named)}")
                    break
                table = named.get(step)
        else:
            if isinstance(table, dict):
                table[last] = value
            else:
                problems.append(f"{key} cannot be set, as {'.'.join(tables)} is not a table; set that whole")
    return problems
