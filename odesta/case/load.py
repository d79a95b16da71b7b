"""From a file, a bundled name or a mapping to a checked `Case`."""

import contextlib
import copy
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from odesta.case import limits
from odesta.case.bundled import bundled_case
from odesta.case.checks import case_problems
from odesta.case.demand import selection_problems, with_counted_demand
from odesta.case.files import LOADERS
from odesta.case.loaded import Loaded
from odesta.case.outlines import Outlines
from odesta.case.scene import Scene
from odesta.case.schema import Case, source_name
from odesta.case.settings import apply_settings
from odesta.case.wording import item_at, schema_problems
from odesta.errors import InputError
from odesta.formats.text import FormatError, read_text


def load_case(
    source: str | os.PathLike[str] | Mapping[str, Any], settings: Mapping[str, Any] | None = None
) -> Case:
    """Read and check a case: a TOML file, the name of a bundled case, or a mapping with the same keys.

    `settings` override its values by dotted key, as in `{"sectors.count": 4}`.
    Raises `InputError` with every problem found.
    """
    if isinstance(source, Mapping):
        return _checked(copy.deepcopy(dict(source)), settings or {}, "the case", None)
    name = os.fspath(source)
    path = Path(name)
    if not os.path.exists(path) or (path.is_dir() and not path.suffix):  # noqa: PTH110 (never raises)
        path = bundled_case(name)
    data = read_toml(path, name)
    if "case" in data and "airspace" not in data:
        raise InputError(name, ["it is a study, not a case; run it with odesta compare"])
    data.setdefault("name", path.stem)
    return _checked(data, settings or {}, name, path.resolve())


def read_toml(path: Path, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path, limits.CASE_MB))
    except FormatError as error:
        raise InputError(name, [str(error)]) from None
    except (ValueError, RecursionError) as error:
        reason = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise InputError(name, [f"it is not TOML: {reason}; mend that place"]) from None


def rechecked(case: Case) -> Case:
    """A case that was built or copied in code has not been through the checks of geometry."""
    if not isinstance(case, Case):
        raise TypeError(f"a case is what load_case returns, not a {type(case).__name__}")
    return with_settings(case, {})


def with_settings(case: Case, settings: Mapping[str, Any]) -> Case:
    """A checked copy of a case with some values changed."""
    data = case.model_dump(mode="json")
    for table, key in LOADERS:
        data[table][key] = getattr(getattr(case, table), key)
    changed = _checked(data, settings, source_name(case), case._file)
    changed._maps, changed._remarks = case._maps + changed._maps, case._remarks + changed._remarks
    return changed


def _checked(data: dict[str, Any], settings: Mapping[str, Any], source: str, file: Path | None) -> Case:
    problems = apply_settings(data, copy.deepcopy(dict(settings)))
    folder, latlon = file.parent if file else Path(), data.get("coordinates", "latlon") == "latlon"
    if item_at(data, ("traffic", "demand")) is True:  # it need then not be typed
        for streams in (data.get(key) for key in ("entries", "exits", "sids")):
            for stream in streams if isinstance(streams, list) else ():
                if isinstance(stream, dict):
                    stream.setdefault("demand", 1)
    outlines = Outlines(data, folder, latlon)
    problems += outlines.failed.values()
    for (table, key), load in LOADERS.items():
        if (given := item_at(data, (table, key))) is not None and not isinstance(given, Loaded):
            with contextlib.suppress(ValueError):  # the schema reports it
                data[table][key] = load(given, folder, latlon)
    try:
        case = Case.model_validate(data, context={"folder": folder, "latlon": latlon})
    except ValidationError as error:
        problems += schema_problems(data, error, outlines.failed)
    problems += case_problems(data)
    if not problems and case.traffic.tracks:
        problems += selection_problems(case)
    if problems:
        raise InputError(source, problems)
    if (
        case.traffic.demand
        and case.traffic.tracks
        and case.runway
        and case.entries
        and Scene(case).has_routes
    ):
        case = with_counted_demand(case)
    case._file, case._maps, case._remarks = file, tuple(outlines.paths), tuple(outlines.remarks)
    return case
