"""Comparing runs with published routes that end in assumed vectors, both with and without those routes."""

from collections.abc import Mapping, Sequence
from typing import Any

_Routes = Sequence[Mapping[str, Any]]
"""The figures of each route of one design."""


def vectored_names(baseline: _Routes) -> list[str]:
    return [route["name"] for route in baseline if route.get("vectored_nm")]


def mean_flown_nm(routes: _Routes, without: Sequence[str]) -> float | None:
    """Return the mean length by demand of all routes but some, or None if no demand is left."""
    kept = [route for route in routes if route["name"] not in without]
    demand = sum(route["demand"] for route in kept)
    return sum(route["demand"] * route["length_nm"] for route in kept) / demand if demand else None


def route_rows(baseline: _Routes, runs: Mapping[str, _Routes]) -> list[dict[str, Any]]:
    """Return a row for each published route and then for the means, with each run's length beside its own."""
    lengths = {run: {route["name"]: route["length_nm"] for route in routes} for run, routes in runs.items()}
    rows = [
        {"name": route["name"], "demand": route["demand"], "vectored_nm": route.get("vectored_nm")}
        | {"lengths": [own.get(route["name"]) for own in lengths.values()]}
        for route in baseline
    ]
    for name, without in (("Mean of all", []), ("Mean without the vectored", vectored_names(baseline))):
        rows.append({"name": name, "lengths": [mean_flown_nm(routes, without) for routes in runs.values()]})
    return rows
