"""The commands, their options and their exit codes. Heavy modules are imported only when needed."""

import os
import signal
import sys
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import odesta
from odesta.cli.terminal import printable
from odesta.errors import InputError

if TYPE_CHECKING:
    from odesta.run import Run

BAD_INPUT, NO_DESIGN, INTERRUPTED = 2, 3, 130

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


@app.command()
def solve(
    case: Annotated[str, typer.Argument(metavar="CASE", help="A TOML file, or the name of a bundled case.")],
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="DIR", help="Where to write.", show_default="out/CASE"),
    ] = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="The longest to search.")] = 30,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same design.")] = 0,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Override a key of the case; repeatable."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print result.json and nothing else.")] = False,
    model_file: Annotated[
        Path | None,
        typer.Option("--write-model", metavar="FILE", help="With engine=mip: write it as .lp or .mps."),
    ] = None,
) -> None:
    """Design routes, sectors or both, by the case's method."""
    from odesta.case.settings import parse_settings

    loaded = odesta.load_case(case, parse_settings(settings or []))

    from odesta.cli.summary import print_summary
    from odesta.cli.terminal import progress_line
    from odesta.report.files import check_model_path, prepare_folder, write_model
    from odesta.report.records import result_json
    from odesta.solving import check_options, drive, search_and_explain

    folder = output or Path("out", Path(case).stem)
    check_options(time_limit, seed)
    if model_file and loaded.engine != "mip":
        raise InputError("--write-model", ["only the integer programs can be written; add --set engine=mip"])
    if model_file:
        check_model_path(loaded, model_file)
    prepare_folder(loaded, folder)

    def work(run: "Run") -> None:
        if model_file:
            run.on_program = lambda program: write_model(loaded, program, model_file)
        search_and_explain(run)

    with progress_line(shown=not as_json) as progress:
        result = drive(loaded, work, time_limit, seed, progress)
        previous = signal.signal(signal.SIGINT, signal.SIG_IGN)  # the search is over: finish writing
    try:
        written = odesta.save(result, folder)
    finally:
        signal.signal(signal.SIGINT, previous)
    if as_json:
        print(result_json(result), end="")
    else:
        print_summary(result, written)
    raise typer.Exit(INTERRUPTED if result.interrupted else 0 if result.design else NO_DESIGN)


@app.command()
def init(
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="Leave it out to list the cases.")
    ] = None,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="Where to write.")] = Path(),
) -> None:
    """Write a bundled case to start from."""
    from odesta.case.bundled import bundled_cases, copy_bundled

    if name is None:
        print(*bundled_cases(), sep="\n")
        return
    for path in copy_bundled(name, output):
        print(f"Wrote {printable(str(path))}")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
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
