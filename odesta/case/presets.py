"""The presets, which are the defaults of the operational rules. A key that a case sets wins over them."""

from collections.abc import Mapping
from operator import attrgetter
from typing import Any

from odesta.case.schema import Case

PRESETS: dict[str, dict[str, Any]] = {
    "routes.max_intercept_deg": {"paper": 180.0, "operational": 30.0},
    "routes.merge_margin_nm": {"paper": 0.0, "operational": 2.5},
    "sectors.min_corner_deg": {"paper": 0.0, "operational": 45.0},
    "interaction.protect_final": {"paper": False, "operational": True},
    "interaction.climb_out_nm": {"paper": 0.0, "operational": 5.0},
    "interaction.sids": {"paper": False, "operational": True},
}
"""The value of each key under each preset. The value for `paper` turns the rule off."""


def setting(case: Case, key: str) -> Any:
    """Return the value of a dotted key: the case's own, or else that of its preset."""
    value = attrgetter(key)(case)
    return PRESETS[key][case.preset] if value is None and key in PRESETS else value


def has_level_flight(case: Case) -> bool:
    """Return `vertical.level_flight`, which an entry's altitude or the operational preset turns on."""
    if case.vertical.level_flight is not None:
        return case.vertical.level_flight
    return case.preset == "operational" or any(entry.altitude_ft for entry in case.entries)


def with_all_operational(case: Case) -> Case:
    """Return a case in which each operational rule that was off has the limit of that preset."""
    for key, values in PRESETS.items():
        if setting(case, key) == values["paper"]:
            case = with_unchecked(case, {key: values["operational"]})
    return case


def with_unchecked(case: Case, settings: Mapping[str, Any]) -> Case:
    """Return a case with other limits for some rules. Unlike `with_settings`, it checks nothing."""
    for key, value in settings.items():
        table, name = key.split(".")
        case = case.model_copy(update={table: getattr(case, table).model_copy(update={name: value})})
    return case
