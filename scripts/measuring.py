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

ON_THE_GRID: dict[str, Any] = {"routes.refine": False, "sectors.smooth": False, "preset": "paper"}
"""Every measurement starts from these settings."""
MEMORY_MB = 1024

Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Measured:
    status: str
    objective: float | None
    bound: float | None
    seconds: float
    history: list[tuple[float, float]]
    """Each objective that was the best for a time, as the second when it was found and its value."""
    outside_search_s: float
    """Time in `solve` that is not counted as solving: compiling, or loading compiled code."""
    peak_mb: float
    result: odesta.Result

    @property
    def first_design_s(self) -> float | None:
        return self.history[0][0] if self.history else None


def peak_mb(of_children: bool = False) -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN if of_children else resource.RUSAGE_SELF)
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def in_own_process(work: Callable[..., Outcome], *arguments: object) -> Outcome:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def measure_here(case: str | dict[str, Any], settings: dict[str, Any], time_limit: float) -> Measured:
    """Measure a search in this process. It uses only public names, so that it can measure any release."""
    loaded, solve = odesta.load_case(case, settings), odesta.solve
    start = time.monotonic()
    result = solve(loaded, time_limit=time_limit)
    outside = time.monotonic() - start - result.seconds
    history = [(now.seconds, now.objective) for now in result.history if now.objective is not None]
    return Measured(
        result.status, result.objective, result.bound, result.seconds, history, outside, peak_mb(), result
    )


def measure(
    case: str | dict[str, Any], settings: dict[str, Any] | None = None, time_limit: float = 30
) -> Measured:
    return in_own_process(measure_here, case, ON_THE_GRID | (settings or {}), time_limit)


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
