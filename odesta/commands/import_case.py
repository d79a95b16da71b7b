"""`import`: write a case, today's design and a study that compares them, from published navigation data."""

import copy
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from odesta.case import size_limits
from odesta.case.load import case_in_file
from odesta.case.schema import Case
from odesta.case.settings import apply_settings
from odesta.commands.diagnosis import settings_text
from odesta.commands.importing import areas
from odesta.commands.importing.building import CaseBuilder, GivenBoundary, plane_of
from odesta.commands.importing.choice import ChosenRunway, chosen_runways, departure_runways
from odesta.commands.importing.draft import Draft
from odesta.commands.importing.published import VECTOR_RULE, published_geojson
from odesta.commands.importing.trial import Trial
from odesta.commands.solve import run_search
from odesta.errors import InputError
from odesta.formats.feature_choice import named_features, sole_or_named
from odesta.formats.maps import read_map
from odesta.formats.navigation.airports import NavigationData
from odesta.formats.navigation.reading import read_navigation_data
from odesta.formats.text import FormatError, write_new_files
from odesta.report.folder import prepare_folder
from odesta.result import Progress
from odesta.search.monitor import check_options

CASE, PUBLISHED, STUDY = "case.toml", "published.geojson", "study.toml"


@dataclass(frozen=True)
class Imported:
    """What an import has written and found."""

    paths: list[Path]
    notes: list[str]
    lacks_design: bool = False
    interrupted: bool = False


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    """The options of `odesta import`, which docs/guides/import-navigation-data.md explains."""

    airports: Sequence[str] = ()
    runways: Sequence[str] = ()
    departure_runways: Sequence[str] = ()
    boundary: Path | None = None
    boundary_names: Sequence[str] = ()
    floors: Path | None = None
    tracks: Path | None = None
    settings: Mapping[str, Any]
    time_limit: float
    seed: int = 0


def import_case(
    file: Path, folder: Path, options: ImportOptions, progress: Callable[[Progress], None] | None = None
) -> Imported:
    """Write the files of an import into a folder, replacing none."""
    check_options(options.time_limit or 1, options.seed, "import")
    if taken := [name for name in (CASE, PUBLISHED, STUDY) if os.path.lexists(folder / name)]:
        raise InputError(
            str(folder / taken[0]), ["exists already; move it, or choose another folder with -o"]
        )

    def load(draft: Draft, changes: dict[str, Any]) -> Case:
        return case_in_file(copy.deepcopy(draft.data), changes, f"the case from {file.name}", folder / CASE)

    with _naming(file):
        data = read_navigation_data(file)
        runways = chosen_runways(data, options.airports, options.runways)
        if len(runways) > size_limits.RUNWAYS:
            raise InputError(
                "--runway", [f"is given {len(runways)} times; the limit is {size_limits.RUNWAYS}"]
            )
        takeoffs = departure_runways(data, runways, options.departure_runways)
        builder = CaseBuilder(data, runways, _boundary(data, runways, options), load)
        with _folder_for_now(folder):
            builder.build(takeoffs, _seen_from(folder, options.floors) if options.floors else None)
            notes, draft = list(_notes(builder, runways)), builder.draft
            _set_demand(draft, options.tracks if builder.published else None, load)
            if problems := apply_settings(draft.data, copy.deepcopy(dict(options.settings))):
                raise InputError("--set", problems)
            case = load(draft, {} if draft.data.get("entries") else {"method": "sectors"})
    if options.tracks and not builder.published:
        raise InputError("--tracks", ["there are no entries to count flights for; leave it out"])
    lacks_design = interrupted = False
    if case.entries and options.time_limit:
        lacks_design, interrupted = _try_and_ease(case, draft, options, progress, notes)
    files = {CASE: draft.text()}
    if builder.published:
        files |= {
            PUBLISHED: published_geojson(builder.published, builder.plane, data.credit),
            STUDY: _study(case),
        }
    contents = {folder / name: text.encode(errors="replace") for name, text in files.items()}
    return Imported(write_new_files(contents), notes, lacks_design, interrupted)


@contextmanager
def _naming(file: Path) -> Iterator[None]:
    try:
        yield
    except FormatError as error:
        raise InputError(str(file), [str(error)]) from None


@contextmanager
def _folder_for_now(folder: Path) -> Iterator[None]:
    """Make the folder, from which the case's paths start. If the block fails, an empty new one goes again."""
    was_there = folder.exists()
    prepare_folder(folder, (), ())
    try:
        yield
    except BaseException:
        if not (was_there or any(folder.iterdir())):
            folder.rmdir()
        raise


def _seen_from(folder: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # they are on different drives
        return file.resolve().as_posix()


def _boundary(
    data: NavigationData, runways: list[ChosenRunway], options: ImportOptions
) -> GivenBoundary | None:
    plane, thresholds = plane_of(runways)
    if options.boundary:
        with _naming(options.boundary):
            every = read_map(options.boundary, latlon=True).features
            features = sole_or_named(every, options.boundary_names, "--boundary-name")
            polygon = areas.given_boundary(features, plane, thresholds)
        source = ", ".join([options.boundary.name, *options.boundary_names])
        return GivenBoundary(polygon, areas.ceiling_of(features), source)
    if options.boundary_names:
        raise InputError("--boundary-name", ["chooses an area of a file; name that file with --boundary"])
    if not data.outline:
        return None
    features = named_features(data.outline, ())
    return GivenBoundary(
        areas.given_boundary(features, plane, thresholds), areas.ceiling_of(features), data.credit
    )


def _notes(builder: CaseBuilder, runways: list[ChosenRunway]) -> Iterator[str]:
    data, routes = builder.draft.data, builder.published
    if routes:
        entries = ", ".join(each.stream.name for each in routes)
        vectored = sum(each.vectored_nm > 0 for each in routes)
        yield f"{data['name']}: the entries are {entries}, and there are {len(data.get('sids', ()))} SIDs."
        yield f"{vectored} of today's {len(routes)} routes end in vectors, which are assumed and marked."
    yield from builder.notes
    served = {name for each in routes for name in each.stream.runways}
    for runway in (each for each in runways if each.name not in served):
        others = [name for name in runway.airport.runway_names() if runway.airport.stars(name)]
        hint = f" It has some for {', '.join(others)}." * bool(others)
        yield f"The file has no STARs for {runway.code} {runway.end.name}.{hint} Add its entries to {CASE}."


def _set_demand(draft: Draft, tracks: Path | None, load: Callable[[Draft, dict[str, Any]], Case]) -> None:
    if not tracks:
        draft.assume("entries", "the demand is even. Count it from recorded flights with --tracks")
        draft.assume("sids", "there are as many departures as arrivals, shared evenly")
        return
    for runway in draft.data.get("runways", ()):
        runway.pop("max_demand", None)
    case = load(draft, {"traffic.tracks": str(tracks.resolve()), "traffic.demand": True})
    for kind in ("entries", "sids"):
        for table, stream in zip(draft.data.get(kind, ()), getattr(case, kind), strict=True):
            table["demand"] = round(stream.demand, 2)
        draft.remark(kind, f"The demand is counted from the flights in {tracks.name}.")


def _try_and_ease(
    case: Case,
    draft: Draft,
    options: ImportOptions,
    progress: Callable[[Progress], None] | None,
    notes: list[str],
) -> tuple[bool, bool]:
    """Ease the draft until it has a design. Return whether none was found, and whether Ctrl-C ended it."""
    trial = Trial(list(options.settings))
    interrupted = run_search(case, trial.run, options.time_limit, options.seed, progress).interrupted
    if (eased := trial.eased) is None and interrupted:
        notes.append("The trial was interrupted, so the case is written as it is, untried.")
    elif eased is None:
        verdict = "No design was found in the time, even with some limits eased."
        notes += [verdict, *trial.notes]
        draft.remark("", f"{verdict} odesta solve will say what is in the way.")
    elif eased:
        apply_settings(draft.data, eased)
        notes.append(f"No design was found at first, so the case is eased to {settings_text(eased)}.")
        for key in eased:
            draft.comments[key] = ["Eased: no design was found without this change."]
    else:
        notes.append(f"A trial found a design under the {case.preset} rules, with nothing eased.")
    return eased is None, interrupted


def _study(case: Case) -> str:
    data = {"name": f"{case.name}: our routes against the published ones", "case": CASE}
    study = Draft(data | {"baselines": {"published": PUBLISHED}})
    study.remark("", f"Run this with: odesta compare {STUDY}")
    study.remark("baselines", VECTOR_RULE)
    study.remark("baselines", "The report compares the distances both with and without those routes.")
    return study.text()
