"""The live progress line, and text that is safe to print."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from odesta.result import Progress


def printable(text: str) -> str:
    """Text without the control characters by which a name in a case could steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def figure(value: float | None, form: str = ".2f") -> str:
    return "-" if value is None else format(value, form)


@contextmanager
def progress_line(shown: bool) -> Iterator[Callable[["Progress"], None]]:
    """A callback that keeps one line of a terminal up to date. Compilation is announced anywhere."""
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
        figures = f"best {figure(now.objective)}   bound {figure(now.bound)}   gap {figure(now.gap, '.1%')}"
        spinner.update(text=f"{now.seconds:5.1f} s   {stage:<9}   {figures}")

    if not (shown and console.is_terminal):
        yield update
        return
    with Live(spinner, console=console, transient=True, refresh_per_second=8):
        yield update


@contextmanager
def progress_bar(shown: bool) -> Iterator[Callable[[int, int], None]]:
    """A callback for the runs done and the runs in all. A log gets a line for each run in place of a bar."""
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
