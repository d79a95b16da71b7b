"""Work in a thread of its own, under a time limit. The caller's thread reports progress and hears Ctrl-C."""

import contextlib
import math
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from numbers import Integral, Real

from odesta.case.schema import Case, source_name
from odesta.errors import InputError
from odesta.result import Progress, Result
from odesta.search.clock import Clock
from odesta.search.solvers.seam import SolverError

CUT_SHORT = "The time limit cut the search short; a longer one may find {}."
_POLL_S = 0.05
_GRACE_S = 0.3

_OnProgress = Callable[[Progress], None] | None


def check_options(time_limit: object, seed: object, command: str = "solve") -> None:
    """Raise `InputError` if the time limit or the seed is not valid."""
    problems = []
    if not (isinstance(time_limit, Real) and 0 < float(time_limit) < math.inf):
        problems.append(f"the time limit is {time_limit!r}; give a number of seconds above 0")
    if not (isinstance(seed, Integral) and int(seed) >= 0):
        problems.append(f"the seed is {seed!r}; give a whole number, 0 or more")
    if problems:
        raise InputError(command, problems)


def progress_of(clock: Clock, stage: str, objective: float | None, bound: float | None) -> Progress:
    seconds, compiling = clock.seconds, clock.compiling
    return Progress(seconds=seconds, stage=stage, compiling=compiling, objective=objective, bound=bound)


def watch(
    case: Case, clock: Clock, work: Callable[[], None], state: Callable[[], Progress], progress: _OnProgress
) -> tuple[bool, list[Progress]]:
    """Run `work` until it ends, time is up or Ctrl-C. Return (whether interrupted, the history of states)."""
    done: Future[None] = Future()
    worker = threading.Thread(target=_work, args=(case, work, done), daemon=True)
    interrupted, history = False, list[Progress]()
    with clock.running():
        try:
            worker.start()
            while worker.is_alive() and clock.left_s:
                now = state()
                before = (history[-1].objective, history[-1].bound) if history else (None, None)
                if (now.objective, now.bound) != before:
                    history.append(now)
                if progress:
                    progress(now)
                worker.join(min(_POLL_S, clock.left_s))
        except KeyboardInterrupt:
            interrupted = True
        clock.stop()
        with contextlib.suppress(KeyboardInterrupt, TimeoutError):
            done.result(_GRACE_S)
    return interrupted, [*history, state()]


def _work(case: Case, work: Callable[[], None], done: Future[None]) -> None:
    try:
        work()
    except SolverError as error:
        done.set_exception(InputError(source_name(case), [str(error)]))
    except BaseException as error:
        done.set_exception(error)
    else:
        done.set_result(None)


def with_history(result: Result, history: list[Progress]) -> Result:
    """Return the result with a history whose last entry has the result's own figures."""
    last = replace(history[-1], seconds=result.seconds, objective=result.objective, bound=result.bound)
    return replace(result, history=(*history[:-1], last))
