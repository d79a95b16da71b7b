"""Where jobs run: in processes on this machine, or on a Dask cluster. Both yield outcomes as they come."""

import asyncio
import platform
import queue
import threading
import time
from collections.abc import Generator, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from typing import Any

from odesta.commands.study.job import Job, JobOutcome
from odesta.commands.study.worker import Worker
from odesta.errors import InputError

_CONNECT_S, _POLL_S = 10, 0.1
_FIRST_WORKER_S, _NEXT_WORKER_S = 120, 60
"""How long a cluster may be without workers: at the start, and after it has lost its last."""
_per_thread = threading.local()

Outcomes = Generator[tuple[str, JobOutcome], None, None]


def run_here(jobs: Mapping[str, Job], count: int) -> Outcomes:
    """Run the jobs in up to `count` processes on this machine, and yield each name with its outcome."""
    workers = [Worker() for _ in range(min(count, len(jobs)))]
    idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def do(job: Job) -> JobOutcome:
        worker = idle.get()
        try:
            return worker.do(job)
        finally:
            idle.put(worker)

    pool = ThreadPoolExecutor(len(workers))
    try:
        names = {pool.submit(do, job): name for name, job in jobs.items()}
        for future in as_completed(names):
            yield names.pop(future), future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.retire()
        pool.shutdown()


def do_on_cluster(job: Job) -> JobOutcome:
    """Do a job in a process beside the Dask worker, so that a crash spares the worker and its other tasks."""
    if not hasattr(_per_thread, "worker"):
        _per_thread.worker = Worker()
    return _per_thread.worker.do(job)


def run_on_cluster(jobs: Mapping[str, Job], address: str) -> Outcomes:
    """Run the jobs on the workers of a Dask scheduler, and yield each name with its outcome."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler", ['it needs Dask; in a clone, run pip install ".[cluster]"']) from None

    class Client(distributed.Client):  # type: ignore[misc]
        def __del__(self) -> None:
            """Do nothing. Dask's own waits and then prints a traceback if the client failed to start."""

    try:
        try:
            client = Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            remedy = "give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
            raise InputError("--scheduler", [f"{address} cannot be reached ({error}); {remedy}"]) from None
        with client:
            futures = {client.submit(do_on_cluster, job, pure=False): name for name, job in jobs.items()}
            yield from _outcomes(client, futures, address)
    except InputError:
        raise
    except Exception as error:  # what Dask raises depends on which versions meet
        fault = _differing_versions(distributed, address) or f"Dask raised {error!r:.200}"
        remedy = "install the same versions of Python and Dask here and on the cluster"
        raise InputError("--scheduler", [f"{address} cannot be used, as {fault}; {remedy}"]) from None


def _differing_versions(distributed: Any, address: str) -> str:
    """Return words that name the scheduler's versions and ours, if it tells them and they differ."""

    async def ask() -> dict[str, str]:
        async with distributed.rpc(address, timeout=_CONNECT_S) as scheduler:
            return (await asyncio.wait_for(scheduler.versions(), _CONNECT_S))["packages"]

    try:
        with ThreadPoolExecutor(1) as thread:  # in a notebook, this thread has an event loop already
            packages = thread.submit(asyncio.run, ask()).result()
        theirs = f"Python {'.'.join(packages['python'].split('.')[:3])} and Dask {packages['distributed']}"
    except Exception:
        return ""
    ours = f"Python {platform.python_version()} and Dask {distributed.__version__}"
    return "" if theirs == ours else f"it runs {theirs} where this is {ours}"


def _outcomes(client: Any, waiting: dict[Any, str], address: str) -> Outcomes:
    """Yield the outcomes of some futures. Give up if the cluster has no workers for long."""
    deadline = time.monotonic() + _FIRST_WORKER_S
    while waiting:
        for future in [each for each in waiting if each.done()]:
            try:
                outcome = future.result(_CONNECT_S)
            except TimeoutError:  # its worker has just gone, and the scheduler will have it done again
                continue
            except (Exception, CancelledError) as error:
                outcome = JobOutcome(error=f"the cluster lost it: {error!r:.300}")
            yield waiting.pop(future), outcome
            future.release()
        if waiting and client.nthreads():
            deadline = time.monotonic() + _NEXT_WORKER_S
        elif waiting and time.monotonic() > deadline:
            remedy = "start some with `dask worker` and run this again; finished runs are kept"
            raise InputError("--scheduler", [f"{address} has no workers; {remedy}"])
        time.sleep(_POLL_S)
