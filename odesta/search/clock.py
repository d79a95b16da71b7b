"""The time limit and the threads of one search."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import TypeVar

from numba.core import event

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
THREADS = min(4, CORES)
_POOL = "odesta-pool"


class OutOfTime(Exception):
    """Raised to end a search. The designs that the search has already found still count."""


class _Stopwatch(event.Listener):  # type: ignore[misc]
    """A stopwatch that stands still while numba compiles, or loads what it once compiled."""

    def __init__(self) -> None:
        self.compiling = False
        self.stopped = False
        self.ran_out = False
        self._lock = threading.Lock()
        self._depth = 0
        self._counted = 0.0
        self._since = time.monotonic()

    def on_start(self, happening: event.Event) -> None:
        with self._lock:
            if not self._depth:
                self._counted += time.monotonic() - self._since
            self._depth += 1
            self.compiling |= happening.kind == "numba:compile"

    def on_end(self, happening: event.Event) -> None:
        with self._lock:
            if self._depth == 1:
                self._since, self.compiling = time.monotonic(), False
            self._depth = max(self._depth - 1, 0)

    def seconds(self) -> float:
        with self._lock:
            return self._counted + (0 if self._depth else time.monotonic() - self._since)


class Clock:
    """A time limit that counts the seconds of solving, but not those of compilation."""

    def __init__(self, limit_s: float, stopwatch: _Stopwatch | None = None) -> None:
        self.limit_s = limit_s
        self._stopwatch = stopwatch or _Stopwatch()

    @contextmanager
    def running(self) -> Iterator[None]:
        """Listen for numba's compilation inside the block. On leaving it, end all work on this clock."""
        with (
            event.install_listener("numba:compiler_lock", self._stopwatch),
            event.install_listener("numba:compile", self._stopwatch),
        ):
            try:
                yield
            finally:
                self.stop()

    @property
    def seconds(self) -> float:
        return self._stopwatch.seconds()

    @property
    def left_s(self) -> float:
        return 0.0 if self._stopwatch.stopped else max(self.limit_s - self.seconds, 0.0)

    @property
    def compiling(self) -> bool:
        return self._stopwatch.compiling

    @property
    def ran_out(self) -> bool:
        """Whether time has ended any step, on this clock or on a part of it."""
        return self._stopwatch.ran_out

    def stop(self) -> None:
        self._stopwatch.stopped = True

    def part(self, share: float, most_s: float = math.inf) -> "Clock":
        """Return a clock for one step, which may take this share of the time left, up to `most_s`."""
        return Clock(min(self.seconds + min(share * self.left_s, most_s), self.limit_s), self._stopwatch)

    @contextmanager
    def step(self, share: float) -> Iterator["Clock"]:
        """Yield the clock of `part`. If only that one runs out, the block ends quietly."""
        with suppress(OutOfTime):
            yield self.part(share)
        self.check()

    def is_up(self) -> bool:
        """Return whether the time is up. If it is, record that the caller's work was cut short."""
        if self.left_s:
            return False
        self._stopwatch.ran_out = True
        return True

    def check(self) -> None:
        if self.is_up():
            raise OutOfTime

    def map(self, work: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
        """Yield `work(item)` for each item, using all threads. The order does not depend on timing."""

        def timed(item: Item) -> Outcome:
            self.check()
            return work(item)

        if threading.current_thread().name.startswith(_POOL):  # the other threads have work already
            yield from map(timed, items)
            return
        with ThreadPoolExecutor(THREADS, _POOL) as pool:
            yield from pool.map(timed, items)
