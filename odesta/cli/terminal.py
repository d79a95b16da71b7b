"""The live progress line, and text that is safe to print."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from odesta.result import Progress


def printable(text: str) -> str:
    """Return text with its control characters escaped, so that a name in a case cannot steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


@contextmanager
def others_print_to_stderr(wanted: bool) -> Iterator[None]:
    """Keep standard output free for JSON. Solvers print to it even when they are told not to.

    What compiled code prints is turned away for good, since it may wait in a buffer until the program ends.
    """
    if wanted and (own := sys.__stdout__) and sys.stdout is own:
        own.flush()
        sys.stdout = os.fdopen(os.dup(1), "w", encoding=own.encoding, errors=own.errors)
        os.dup2(2, 1)
    with redirect_stdout(sys.stderr) if wanted else nullcontext():
        yield


def _figure(value: float | None, form: str = ".2f") -> str:
    return "-" if value is None else format(value, form)


@contextmanager
def progress_line(shown: bool) -> Iterator[Callable[["Progress"], None]]:
    """Yield a callback that keeps a progress line up to date. Compiling is announced even off a terminal."""
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner

    console, spinner, announced = Console(stderr=True, quiet=not shown), Spinner("line"), False

    def update(now: "Progress") -> None:
        nonlocal announced
        if now.compiling and not announced:
            announced = True
            print("Compiling the engine. This is done once, on top of the time limit.", file=sys.stderr)
        stage = "compiling" if now.compiling else now.stage
        best, bound, gap = _figure(now.objective), _figure(now.bound), _figure(now.gap, ".1%")
        spinner.update(text=f"{now.seconds:5.1f} s   {stage:<9}   best {best}   bound {bound}   gap {gap}")

    if not (shown and console.is_terminal):
        yield update
        return
    with Live(spinner, console=console, transient=True, refresh_per_second=8):
        yield update


@contextmanager
def progress_bar(shown: bool) -> Iterator[Callable[[int, int], None]]:
    """Yield a callback that shows how many runs are done: as a bar on a terminal, or else as lines."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True, quiet=not shown, highlight=False)
    if not (shown and console.is_terminal):
        yield lambda done, total: console.print(f"{done} of {total} runs done")
        return
    columns = (progress.BarColumn(), progress.MofNCompleteColumn(), "runs", progress.TimeElapsedColumn())
    with progress.Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
