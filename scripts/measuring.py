"""Measurements in a process of their own, and the rows of the benchmark's tables."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

import odesta

ON_THE_GRID: dict[str, Any] = {"routes.refine": False, "sectors.smooth": False}
"""Every measurement starts from these settings."""
MEMORY_MB = 1024

Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Measured:
    status: str
    objective: float | None
    bound: float | None
    seconds: float
    first_design_s: float | None
    outside_search_s: float
    """Time in `solve` that is not counted as solving: compiling, or loading compiled code."""
    peak_mb: float
    result: odesta.Result


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def in_own_process(work: Callable[..., Outcome], *arguments: object) -> Outcome:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def _measure(case: str | dict[str, Any], settings: dict[str, Any], time_limit: float) -> Measured:
    loaded, solve, firsts = odesta.load_case(case, ON_THE_GRID | settings), odesta.solve, []

    def watch(now: odesta.Progress) -> None:
        if now.objective is not None:
            firsts.append(now.seconds)

    start = time.monotonic()
    result = solve(loaded, time_limit=time_limit, progress=watch)
    outside = time.monotonic() - start - result.seconds
    peak = peak_mb()
    first = min(firsts, default=result.seconds) if result.design else None
    return Measured(
        result.status, result.objective, result.bound, result.seconds, first, outside, peak, result
    )


def measure(
    case: str | dict[str, Any], settings: dict[str, Any] | None = None, time_limit: float = 30
) -> Measured:
    return in_own_process(_measure, case, settings or {}, time_limit)


def row(*cells: object) -> str:
    texts = (
        "-" if cell is None else f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells
    )
    return f"| {' | '.join(texts)} |"


def header(*names: str) -> str:
    return f"{row(*names)}\n{'|---' * len(names)}|"


def against(what: str, found: float | None, target: float, unit: str = "s") -> str:
    if found is None:
        return row(what, "not reached", f"{target:g} {unit}", "MISSED")
    ratio = f"{found / target:.2f}" + (" MISSED" if found > target else "")
    return row(what, f"{found:.{2 if unit == 's' else 0}f} {unit}", f"{target:g} {unit}", ratio)


def to_proof(found: Measured) -> float | None:
    return found.seconds if found.status == "optimal" else None
