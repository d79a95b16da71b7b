"""From a study file to its list of runs. docs/reference/case-keys.md explains the keys."""

import itertools
import json
import math
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from odesta.case.bundled import bundled_study
from odesta.case.error_messages import closest, unknown_key
from odesta.case.load import read_toml
from odesta.case.schema import FORMAT
from odesta.errors import InputError

MOST_RUNS = 2000
BASE, SEED = "base", "seed"
_KEYS = ("format", "name", "case", "set", "variants", "sweep", "baselines")
_BASELINE_KEYS = ("design", "case", "set")
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?|report\.html|comparison\.csv", re.I)


@dataclass(frozen=True)
class PlannedRun:
    """One run of a study: a case with the settings of a variant. Its name is also that of its folder."""

    name: str
    case: str
    """The path of the case file, or the name of a bundled case."""
    variant: str
    settings: Mapping[str, Any]
    swept: Mapping[str, Any]
    design: Path | None
    """The design file of a baseline, which is evaluated and not solved."""


@dataclass(frozen=True)
class Study:
    """A checked study: the keys that it sweeps, and all its runs."""

    name: str
    source: str
    """What messages call the study."""
    file: Path | None
    swept: tuple[str, ...]
    runs: tuple[PlannedRun, ...]


def load_study(source: str | os.PathLike[str] | Mapping[str, Any], settings: Mapping[str, Any]) -> Study:
    """Read and check a study. `settings` override the study's own `set`, and each variant overrides them."""
    if isinstance(source, Mapping):
        data, file, called = dict(source), None, "the study"
    else:
        called = os.fspath(source)
        file = Path(called) if os.path.isfile(called) else bundled_study(called)  # noqa: PTH113 (never raises)
        data = read_toml(file, called)
    if "airspace" in data and "case" not in data:
        remedy = f'write a study file with case = "{Path(called).name}"'
        raise InputError(called, [f"it is a case, not a study; {remedy}"])
    if problems := [*_problems(data), *_key_problems("--set", settings)]:
        raise InputError(called, problems)
    runs = tuple(_runs(data, file.parent if file else Path(), {**_flat(data.get("set", {})), **settings}))
    name = data.get("name", file.stem if file else "Study")
    return Study(name, called, file, tuple(_flat(data.get("sweep", {}))), runs)


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _flat(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return nested tables as one mapping with dotted keys. A table that names a file is one value."""
    found: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, Mapping) and "file" not in value and prefix.count(".") < 8:
            found |= _flat(value, f"{prefix}{key}.")
        else:
            found[f"{prefix}{key}"] = value
    return found


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike) and bool(os.fspath(value)) and "\0" not in os.fspath(value)


def _unknown_keys(place: str, table: Mapping[str, Any], known: tuple[str, ...]) -> Iterator[str]:
    for key in table:
        if key not in known:
            match = closest(str(key), known)
            remedy = f"did you mean {match}?" if match else f"use one of {', '.join(known)}"
            yield f"{place}{key} is not a known key; {remedy}"


def _problems(data: Mapping[str, Any]) -> Iterator[str]:
    yield from _unknown_keys("", data, _KEYS)
    if data.get("format", FORMAT) != FORMAT:
        yield f"format is {data['format']!r:.20}, but this version reads format {FORMAT}; upgrade odesta"
    if not isinstance(data.get("name", ""), str):
        yield "name is not text; give it in quotes"
    if not (cases := _listed(data.get("case", []))) or not all(map(_is_path, cases)):
        yield 'case must name a case file or a bundled case, or list several; write case = "my-case.toml"'
    if wrong := [key for key in _KEYS[3:] if not isinstance(data.get(key, {}), Mapping)]:
        for key in wrong:
            yield f"{key} is not a table; head it with [{key}{'.NAME' * (key == 'variants')}]"
        return
    variants, baselines = data.get("variants", {}), data.get("baselines", {})
    sweep = _flat(data.get("sweep", {}))
    for name, variant in variants.items():
        if name == BASE:
            yield f"variants.{BASE} has the name of the case as it stands; choose another"
        if isinstance(variant, Mapping):
            yield from _key_problems(f"variants.{name}", _flat(variant))
            for key in _flat(variant).keys() & sweep.keys():
                yield f"variants.{name} sets {key}, which the sweep would override; take it out of one"
        else:
            yield f"variants.{name} is not a table of settings; put them under [variants.NAME]"
    yield from _key_problems("set", _flat(data.get("set", {})))
    yield from _key_problems("sweep", sweep)
    for key, values in sweep.items():
        if not isinstance(values, list | tuple) or not values:
            yield f"sweep: {key} is not a list of values; give some in square brackets"
    for name, baseline in baselines.items():
        yield from _baseline_problems(f"baselines.{name}", baseline)
    combinations = math.prod(len(_listed(values)) for values in sweep.values())
    count = len(cases) * ((1 + len(variants)) * combinations + len(baselines))
    if count > MOST_RUNS:
        yield f"it has {count:,} runs; the limit is {MOST_RUNS:,}, so sweep fewer values"


def _baseline_problems(place: str, baseline: Any) -> Iterator[str]:
    table = baseline if isinstance(baseline, Mapping) else {"design": baseline}
    yield from _unknown_keys(f"{place}.", table, _BASELINE_KEYS)
    if not _is_path(table.get("design")):
        yield f'{place} names no design; write {place.partition(".")[2]} = "today.geojson"'
    if not _is_path(table.get("case", "any")):
        yield f"{place}.case is not the name of one case; give one, in quotes"
    if isinstance(settings := table.get("set", {}), Mapping):
        yield from _key_problems(f"{place}.set", _flat(settings))
    else:
        yield f"{place}.set is not a table of settings; give them in curly brackets"


def _key_problems(place: str, settings: Mapping[str, Any]) -> Iterator[str]:
    return (f"{place}: {fault}" for key in settings if key != SEED and (fault := unknown_key(key)))


def _runs(data: Mapping[str, Any], folder: Path, common: Mapping[str, Any]) -> Iterator[PlannedRun]:
    """Yield a run for each case, variant and combination of swept values, then for each baseline."""

    def located(case: Any) -> str:
        """Return the path of a case beside the study, or else its name, which then means a bundled case."""
        path = folder / case
        return str(path) if path.suffix or os.path.isfile(path) else os.fspath(case)  # noqa: PTH113

    cases, sweep = [located(case) for case in _listed(data["case"])], _flat(data.get("sweep", {}))
    variants = {BASE: {}, **{str(name): _flat(each) for name, each in data.get("variants", {}).items()}}
    taken: set[str] = set()

    def planned(
        case: str, variant: str, own: Mapping[str, Any], swept: Mapping[str, Any], design: Path | None
    ) -> PlannedRun:
        words = [Path(case).stem] * (len(cases) > 1) + [variant]
        words += [f"{key.rpartition('.')[2]}={value_text(value)}" for key, value in swept.items()]
        name, settings = _folder_name("_".join(words), taken), {**common, **own, **swept}
        return PlannedRun(name, case, variant, settings, swept, design)

    for case, variant, *values in itertools.product(cases, variants, *sweep.values()):
        yield planned(case, variant, variants[variant], dict(zip(sweep, values, strict=True)), None)
    for name, given in data.get("baselines", {}).items():
        table = given if isinstance(given, Mapping) else {"design": given}
        for case in [located(table["case"])] if "case" in table else cases:
            yield planned(case, str(name), _flat(table.get("set", {})), {}, folder / table["design"])


def value_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False)


def _folder_name(name: str, taken: set[str]) -> str:
    """Return a folder name that is safe on every file system and not yet in `taken`, and add it there."""
    safe = re.sub(r"[^\w.=+-]+", "-", name).encode()[:120].decode(errors="ignore").strip(".-=+") or "run"
    safe = f"run-{safe}" if _RESERVED.fullmatch(safe) else safe
    numbered = (safe if number == 1 else f"{safe}_{number}" for number in itertools.count(1))
    free = next(each for each in numbered if each.casefold() not in taken)
    taken.add(free.casefold())
    return free
