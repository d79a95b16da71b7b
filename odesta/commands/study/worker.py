"""A process that does one job after another. A crash there costs only the job in hand.

Jobs and outcomes travel pickled over its standard input and output. It ends as soon as its input closes,
so it never outlives its parent; and unlike a process of `multiprocessing`, it does not run the user's script.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from odesta.commands.study.job import Job, JobOutcome

_START = "import sys; sys.path.append(sys.argv[1]); from odesta.commands.study.worker import serve; serve()"


class Worker:
    """The parent's handle on one such process, which is started on demand and again after a crash."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._retired = False
        self._lock = threading.Lock()

    def do(self, job: "Job") -> "JobOutcome":
        from odesta.commands.study.job import JobOutcome

        with self._lock:
            if self._retired:
                return JobOutcome(error="the study was stopped")
            if self._process is None or self._process.poll() is not None:
                self._end()
                command = [sys.executable, "-P", "-c", _START, str(Path(__file__).parents[3])]
                self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            process = self._process
        assert process.stdin
        assert process.stdout
        try:
            pickle.dump(pickle.dumps(job), process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            with self._lock:
                self._end()
            error = f"its process died, with the code {process.returncode}; was memory short?"
            return JobOutcome(error=error)

    def retire(self) -> None:
        """End the process for good. Any thread may call this."""
        with self._lock:
            self._retired = True
            self._end()

    def _end(self) -> None:
        if process := self._process:
            self._process = None
            with contextlib.suppress(OSError), process:
                process.kill()
            process.wait()


def serve() -> None:
    """Run in the child process: do each job that arrives on standard input, and send back its outcome."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    # The pipes move off the standard streams. Solvers print even when told not to; and on Windows, importing
    # NumPy or SciPy hangs for as long as a thread is reading standard input.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for stream in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    pickled_jobs: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                pickled_jobs.put(pickle.load(requests))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            pickle.dump(pickle.loads(pickled_jobs.get()).run(), answers)
            answers.flush()
    except BrokenPipeError:
        os._exit(0)
