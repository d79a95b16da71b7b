"""The commands, their options and their exit codes. Heavy modules are imported only when needed."""

import json
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import odesta
from odesta.case.settings import parse_settings
from odesta.cli.terminal import others_print_to_stderr, printable, progress_bar, progress_line
from odesta.errors import InputError

BROKEN_RULES, BAD_INPUT, NO_DESIGN, INTERRUPTED = 1, 2, 3, 130

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"odesta {odesta.__version__}")
        raise typer.Exit


@app.callback()
def _odesta(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Design the arrival routes and control sectors of a terminal airspace. For study, not for navigation."""


CaseName = Annotated[str, typer.Argument(metavar="CASE", help="A TOML file, or the name of a bundled case.")]
DesignFile = Annotated[Path, typer.Argument(metavar="DESIGN", help="GeoJSON, KML, KMZ or OpenAir.")]
Output = Annotated[
    Path | None,
    typer.Option("-o", "--output", metavar="DIR", help="Where to write.", show_default="a folder in out"),
]
TimeLimit = Annotated[float, typer.Option(metavar="SECONDS", help="The longest that a search may take.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same design.")]
_SET_HELP = "Override a key of the case; repeatable."
Settings = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help=_SET_HELP)]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")]
_EXPORT_HELP = "Also write kml, openair, csv, svg, pdf, bluesky, arinc424 or all; with commas."
Export = Annotated[list[str] | None, typer.Option(metavar="FORMATS", help=_EXPORT_HELP)]
_STATIC_HELP = "Static sectors to compare with; a local plan starts from them."
StaticDesign = Annotated[Path | None, typer.Argument(metavar="[DESIGN]", help=_STATIC_HELP)]
Study = Annotated[str, typer.Argument(metavar="STUDY", help="A TOML file, or the name of a bundled study.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]


@app.command()
def solve(
    case: CaseName,
    output: Output = None,
    time_limit: TimeLimit = 30,
    seed: Seed = 0,
    settings: Settings = None,
    as_json: AsJson = False,
    export: Export = None,
    model_file: Annotated[
        Path | None,
        typer.Option("--write-model", metavar="FILE", help="With engine=mip: write it as .lp or .mps."),
    ] = None,
    start: Annotated[
        Path | None, typer.Option(metavar="DESIGN", help="Improve this design; what it has locked stays.")
    ] = None,
) -> None:
    """Design routes, sectors or both, by the case's method."""
    loaded = odesta.load_case(case, parse_settings(settings or []))

    from odesta.commands.build_model import check_model_path, write_model
    from odesta.commands.solve import run_search, search_and_explain
    from odesta.report.exports import chosen_exports
    from odesta.report.folder import file_names
    from odesta.search.monitor import check_options

    folder = output or Path("out", Path(case).stem + "-improved" * bool(start))
    forms = chosen_exports(loaded, export or ())
    check_options(time_limit, seed)
    if model_file and loaded.engine != "mip":
        raise InputError("--write-model", ["only the integer programs can be written; add --set engine=mip"])
    if model_file:
        check_model_path(loaded, model_file)
    _prepare_output(folder, file_names(forms), loaded, start)
    if start:
        _run(
            partial(odesta.solve, loaded, time_limit=time_limit, seed=seed, start=start),
            folder,
            forms,
            as_json,
        )
    work = search_and_explain
    if model_file:
        work = partial(work, on_program=partial(write_model, loaded, model_file))
    _run(partial(run_search, loaded, work, time_limit, seed), folder, forms, as_json)


def _run(search: Callable[..., "odesta.Result"], folder: Path, export: Iterable[str], as_json: bool) -> None:
    """Run a search with a progress line, save and print its result, and exit with the code that fits."""
    with others_print_to_stderr(as_json), progress_line(shown=not as_json) as progress:
        result = search(progress=progress)
        previous = signal.signal(signal.SIGINT, signal.SIG_IGN)  # the search is over: finish writing
    try:
        _save_and_print(result, folder, export, as_json)
    finally:
        signal.signal(signal.SIGINT, previous)
    raise typer.Exit(INTERRUPTED if result.interrupted else 0 if result.design else NO_DESIGN)


@app.command()
def flows(
    case: CaseName,
    output: Output = None,
    time_limit: TimeLimit = 30,
    seed: Seed = 0,
    settings: Settings = None,
    as_json: AsJson = False,
    export: Export = None,
) -> None:
    """Find the dominant flows of recorded traffic, and draw its density."""
    folder = output or Path("out", f"{Path(case).stem}-flows")
    solve(case, folder, time_limit, seed, [*(settings or []), "method=flows"], as_json, export, None, None)


@app.command()
def plan(
    case: CaseName,
    design: StaticDesign = None,
    output: Output = None,
    time_limit: TimeLimit = 30,
    seed: Seed = 0,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Design sectors that change over the day, or a tree of routes for each half hour."""
    loaded = odesta.load_case(case, parse_settings(settings or []))

    from odesta.report.plan_report import PLAN_FILES

    folder = output or Path("out", f"{Path(case).stem}-plan")
    _prepare_output(folder, PLAN_FILES, loaded, design)
    _run(partial(odesta.plan, loaded, design, time_limit=time_limit, seed=seed), folder, (), as_json)


@app.command()
def schedule(
    case: CaseName,
    design: DesignFile,
    output: Output = None,
    time_limit: TimeLimit = 30,
    seed: Seed = 0,
    settings: Settings = None,
    as_json: AsJson = False,
    export: Export = None,
) -> None:
    """Time the case's flights so that they stay separated on given routes."""
    loaded = odesta.load_case(case, parse_settings(settings or []))

    from odesta.report.design_report import GEOJSON
    from odesta.report.exports import chosen_exports
    from odesta.report.folder import file_names

    folder = output or Path("out", f"{Path(case).stem}-scheduled")
    forms = chosen_exports(loaded, export or ())
    _prepare_output(folder, set(file_names(forms)) - {GEOJSON}, loaded, design)
    _run(partial(odesta.schedule, loaded, design, time_limit=time_limit, seed=seed), folder, forms, as_json)


@app.command()
def reschedule(
    case: CaseName,
    design: DesignFile,
    output: Output = None,
    time_limit: TimeLimit = 30,
    seed: Seed = 0,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Find delays that lower the peak counts of given sectors."""
    loaded = odesta.load_case(case, parse_settings(settings or []))

    from odesta.report.delays_report import DELAY_FILES

    folder = output or Path("out", f"{Path(case).stem}-rescheduled")
    _prepare_output(folder, DELAY_FILES, loaded, design)
    _run(partial(odesta.reschedule, loaded, design, time_limit=time_limit, seed=seed), folder, (), as_json)


def _prepare_output(folder: Path, names: Iterable[str], case: "odesta.Case", design: Path | None) -> None:
    """Check, before any search, that the named files can be written without replacing an input."""
    from odesta.case.schema import input_files
    from odesta.report.folder import prepare_folder

    prepare_folder(folder, names, [*input_files(case), *filter(None, [design])])


def _save_and_print(result: "odesta.Result", folder: Path, export: Iterable[str], as_json: bool) -> None:
    from odesta.cli.summary import print_summary

    written = odesta.save(result, folder, export=export)
    if as_json:
        print(written[-1].read_text("utf-8"), end="")
    else:
        print_summary(result, written)


@app.command()
def evaluate(
    case: CaseName,
    design: DesignFile,
    output: Output = None,
    settings: Settings = None,
    as_json: AsJson = False,
    export: Export = None,
    time_limit: Annotated[float, typer.Option(hidden=True)] = 30,  # every command takes these two
    seed: Annotated[int, typer.Option(hidden=True)] = 0,
) -> None:
    """Score and check given routes, sectors or both, without solving."""
    loaded = odesta.load_case(case, parse_settings(settings or []))
    result = odesta.evaluate(loaded, design)
    _save_and_print(result, output or Path("out", f"{design.stem}-evaluated"), export or (), as_json)
    raise typer.Exit(BROKEN_RULES if result.violations else 0)


@app.command()
def compare(
    study: Study,
    output: Output = None,
    time_limit: TimeLimit = 30,
    seed: Seed = 0,
    settings: Settings = None,
    as_json: AsJson = False,
    export: Export = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", help="Runs at a time on this machine.", show_default="half the cores"),
    ] = None,
    scheduler: Scheduler = None,
) -> None:
    """Solve many variants and tabulate them. Runs that are finished are not repeated."""
    from odesta.commands.study.study_file import load_study

    loaded = load_study(study, parse_settings(settings or []))

    from odesta.cli.summary import print_comparison
    from odesta.commands.compare import Comparison
    from odesta.commands.study.ledger import FAILED

    folder, code = output or Path("out", Path(study).stem), 0
    comparison = Comparison(loaded, folder, time_limit, seed, export or ())
    try:
        with progress_bar(shown=not as_json) as progress:
            comparison.run(workers, scheduler, progress)
    except KeyboardInterrupt:
        code = INTERRUPTED
    rows = comparison.rows()
    if as_json:
        print(json.dumps(rows, indent=2))
    else:
        print_comparison(rows, comparison.skipped, folder)
    raise typer.Exit(code or (BAD_INPUT if all(row["status"] == FAILED for row in rows) else 0))


@app.command()
def edit(
    case: CaseName,
    design: Annotated[
        Path | None, typer.Argument(metavar="[DESIGN]", help="Without it, one is solved.")
    ] = None,
    output: Output = None,
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, show_default="any that is free")] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    time_limit: TimeLimit = 30,
    seed: Seed = 0,
    settings: Settings = None,
) -> None:
    """Change a design by hand in the browser: drag, lock and solve again."""
    loaded = odesta.load_case(case, parse_settings(settings or []))

    from odesta.cli.edit import serve_editor

    def solve_first() -> "odesta.Result":
        print("Solving a design to start from. Ctrl-C takes the best so far.", flush=True)
        with progress_line(shown=True) as progress:
            result = odesta.solve(loaded, time_limit=time_limit, seed=seed, progress=progress)
        if not result.design:
            print(printable("\n".join(["No design was found.", *result.notes])))
        if not (found := result if result.design else result.nearest_miss):
            raise typer.Exit(INTERRUPTED if result.interrupted else NO_DESIGN)
        return found

    serve_editor(loaded, Path(case).stem, design, output, time_limit, seed, port, not no_browser, solve_first)


def _repeated(name: str, metavar: str, words: str) -> Any:
    return typer.Option(name, metavar=metavar, help=f"{words}; repeatable.")


def _file(words: str) -> Any:
    return typer.Option(metavar="FILE", help=words)


@app.command("import")
def import_(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="ARINC 424, or a file of openScope or OurAirports.")
    ],
    airports: Annotated[list[str] | None, _repeated("--airport", "ID", "Such as KSEA")] = None,
    runways: Annotated[list[str] | None, _repeated("--runway", "NAME", "Such as 16R or KSEA/16R")] = None,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="Where to write.")] = Path(),
    boundary: Annotated[Path | None, _file("A map with the airspace.")] = None,
    names: Annotated[list[str] | None, _repeated("--boundary-name", "NAME", "An area of that map")] = None,
    floors: Annotated[Path | None, _file("A chart of least altitudes, or terrain.")] = None,
    tracks: Annotated[Path | None, _file("Recorded flights, to count the demand from.")] = None,
    takeoffs: Annotated[
        list[str] | None, _repeated("--departure-runway", "NAME", "Take the SIDs of this one")
    ] = None,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="For trying the case; 0 skips that.")
    ] = 120,
    seed: Seed = 0,
    settings: Settings = None,
) -> None:
    """Write a case, today's design and a study from published navigation data."""
    from odesta.commands.import_case import ImportOptions, import_case

    options = ImportOptions(
        airports=airports or (),
        runways=runways or (),
        departure_runways=takeoffs or (),
        boundary=boundary,
        boundary_names=names or (),
        floors=floors,
        tracks=tracks,
        settings=parse_settings(settings or []),
        time_limit=time_limit,
        seed=seed,
    )
    with progress_line(shown=True) as progress:
        imported = import_case(file, output, options, progress)
    written = ", ".join(path.name for path in imported.paths)
    print(printable("\n".join([*imported.notes, f"Wrote {written} in {output}"])))
    raise typer.Exit(INTERRUPTED if imported.interrupted else NO_DESIGN * imported.lacks_design)


@app.command()
def init(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="Leave it out to list them.")] = None,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="Where to write.")] = Path(),
) -> None:
    """Write a bundled case or study to start from."""
    from odesta.case.bundled import bundled_cases, bundled_studies, copy_bundled

    if name is None:
        print(*bundled_cases(), *(f"{study} (a study)" for study in bundled_studies()), sep="\n")
        return
    for path in copy_bundled(name, output):
        print(f"Wrote {printable(str(path))}")


def main() -> None:
    """Run the command line. Bad input ends it with a message, not a traceback."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    warnings.formatwarning = lambda message, *_, **__: f"odesta: {printable(str(message))}\n"
    try:
        app(prog_name="odesta")
    except InputError as error:
        print(f"odesta: {printable(str(error))}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except SystemExit as leaving:
        if threading.active_count() > 1:  # do not wait for a thread that is compiling, or deep in a solver
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(int(leaving.code or 0))
        raise
