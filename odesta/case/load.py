"""Loading a checked `Case` from a file, a bundled name or a mapping."""

import contextlib
import copy
import os
import tomllib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from pydantic import ValidationError

from odesta.case import size_limits
from odesta.case.aircraft import fuel_problems
from odesta.case.altitude_checks import altitude_problems
from odesta.case.assignments import demand_problems
from odesta.case.boundary_files import BoundaryFiles
from odesta.case.bundled import bundled_case
from odesta.case.counted_demand import selection_problems, with_counted_demand
from odesta.case.error_messages import item_at, schema_problems
from odesta.case.geometry_checks import case_problems
from odesta.case.loaded_file import LoadedFile
from odesta.case.named_files import LOADERS
from odesta.case.planned_flights import planned_flights
from odesta.case.problem import Problem
from odesta.case.schema import Case, source_name
from odesta.case.settings import apply_settings
from odesta.case.traffic_tables import ScheduleSettings
from odesta.errors import InputError
from odesta.formats.text import FormatError, decoded, read_bytes
from odesta.formats.unread import refuse_unread_format

_CHECKED = WeakValueDictionary[int, Case]()
"""The cases that have passed all checks, by identity. They are frozen, so they stay valid."""


def load_case(
    source: str | os.PathLike[str] | Mapping[str, Any], settings: Mapping[str, Any] | None = None
) -> Case:
    """Read a case, with the files that it names, and check it.

    Args:
        source: The path of a TOML file, the name of a bundled case, or a mapping with a case file's keys.
        settings: Values that override the source's, by dotted key. An item of a list goes by its name.

    Returns:
        The frozen case, which needs none of its files afterwards.

    Raises:
        InputError: If the case cannot be read or is not valid. It lists every problem found.

    Example:
        >>> case = odesta.load_case("small-joint", {"sectors.count": 3, "entries.WEST.demand": 5})
        >>> case.sectors.count, case.entries[0].demand
        (3, 5.0)
    """
    if isinstance(source, Mapping):
        return case_in_file(copy.deepcopy(dict(source)), settings or {}, "the case", None)
    name = os.fspath(source)
    path = Path(name)
    if not os.path.exists(path) or (path.is_dir() and not path.suffix):  # noqa: PTH110 (never raises)
        path = bundled_case(name)
    data = read_toml(path, name)
    if "case" in data and "airspace" not in data:
        raise InputError(name, ["it is a study, not a case; run it with odesta compare"])
    data.setdefault("name", path.stem)
    return case_in_file(data, settings or {}, name, path.resolve())


def read_toml(path: Path, name: str) -> dict[str, Any]:
    try:
        refuse_unread_format(data := read_bytes(path, size_limits.CASE_MB), "TOML text", packed=True)
        return tomllib.loads(decoded(data))
    except FormatError as error:
        raise InputError(name, [str(error)]) from None
    except (ValueError, RecursionError) as error:
        reason = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise InputError(name, [f"it is not TOML: {reason}; mend that place"]) from None


def checked(case: Case) -> Case:
    """Return a case that has passed all checks. One that was built or copied in code is checked now."""
    if not isinstance(case, Case):
        raise TypeError(f"a case is what load_case returns, not a {type(case).__name__}")
    return case if _CHECKED.get(id(case)) is case else with_settings(case, {})


def with_settings(case: Case, settings: Mapping[str, Any]) -> Case:
    """Return a checked copy of a case with some values changed."""
    data = case.model_dump(mode="json")
    for table, key in LOADERS:
        data[table][key] = getattr(getattr(case, table), key)
    changed = case_in_file(data, settings, source_name(case), case._file)
    changed._maps, changed._remarks = (
        case._maps + changed._maps,
        tuple(dict.fromkeys(case._remarks + changed._remarks)),
    )
    return changed


def _under_each(case: Case, check: Callable[[Problem], Iterable[str]]) -> list[str]:
    """Return what a check finds under any configuration that is in use."""
    return list(
        dict.fromkeys(
            each for part in Problem(case).configurations or [Problem(case)] for each in check(part)
        )
    )


def case_in_file(data: dict[str, Any], settings: Mapping[str, Any], source: str, file: Path | None) -> Case:
    """Return the checked case for the data of a file, with some settings. The data is changed."""
    for key in ("wake_gap_s", "mix"):  # setting one item of such a table keeps the default's others
        if (
            any(each.startswith(f"schedule.{key}.") for each in settings)
            and item_at(data, ("schedule", key)) is None
        ):
            settings = {f"schedule.{key}": getattr(ScheduleSettings(), key), **settings}
    problems = apply_settings(data, copy.deepcopy(dict(settings)))
    folder, latlon = file.parent if file else Path(), data.get("coordinates", "latlon") == "latlon"
    if item_at(data, ("traffic", "demand")) is True:  # it need then not be typed
        for streams in (data.get(key) for key in ("entries", "exits", "sids")):
            for stream in streams if isinstance(streams, list) else ():
                if isinstance(stream, dict):
                    stream.setdefault("demand", 1)
    outlines = BoundaryFiles(data, folder, latlon)
    problems += outlines.failed.values()
    for (table, key), load in LOADERS.items():
        if (given := item_at(data, (table, key))) is not None and not isinstance(given, LoadedFile):
            with contextlib.suppress(ValueError):  # the schema reports it
                data[table][key] = load(given, folder, latlon)
    try:
        case = Case.model_validate(data, context={"folder": folder, "latlon": latlon})
    except ValidationError as error:
        problems += schema_problems(data, error, outlines.failed)
    problems += case_problems(data)
    if not problems and case.traffic.tracks:
        problems += selection_problems(case)
    if not problems:
        problems += [*_under_each(case, altitude_problems), *fuel_problems(case)]
    if not problems and case.traffic.demand and Problem(case).has_routes:
        case = with_counted_demand(case)
    notes: list[str] = []
    if not problems:
        case._flights = planned_flights(case, problems, notes)
    if problems := problems or _under_each(case, demand_problems):
        raise InputError(source, problems)
    case._file, case._maps, case._remarks = file, tuple(outlines.paths), (*outlines.remarks, *notes)
    _CHECKED[id(case)] = case
    return case
