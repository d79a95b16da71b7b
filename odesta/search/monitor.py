"""Work under a time limit, in a thread of its own. The caller's thread reports progress and hears Ctrl-C."""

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


def check_options(time_limit: object, seed: object, command: str = "solve") -> None:
    problems = []
    if not (isinstance(time_limit, Real) and 0 < float(time_limit) < math.inf):
        problems.append(f"the time limit is {time_limit!r}; give a number of seconds above 0")
    if not (isinstance(seed, Integral) and int(seed) >= 0):
        problems.append(f"the seed is {seed!r}; give a whole number, 0 or more")
    if problems:
        raise InputError(command, problems)


def progress_of(clock: Clock, stage: str, objective: float | None, bound: float | None) -> Progress:
    return Progress(
        seconds=clock.seconds, stage=stage, compiling=clock.compiling, objective=objective, bound=bound
    )


def watch(
    case: Case,
    clock: Clock,
    work: Callable[[], None],
    state: Callable[[], Progress],
    progress: Callable[[Progress], None] | None,
) -> tuple[bool, list[Progress]]:
    """Until the work ends, time is up, or Ctrl-C. Returns whether it was that, and each change of state."""
    done: Future[None] = Future()
    worker = threading.Thread(target=_work, args=(case, work, done), daemon=True)
    interrupted, history = False, list[Progress]()
    with clock.running():
        try:
            worker.start()
            while worker.is_alive() and clock.left_s:
                now = state()
                if (now.objective, now.bound) != (
                    (history[-1].objective, history[-1].bound) if history else (None, None)
                ):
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
    last = replace(history[-1], seconds=result.seconds, objective=result.objective, bound=result.bound)
    return replace(result, history=(*history[:-1], last))
