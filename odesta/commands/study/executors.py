"""Where jobs run: in processes on this machine, or on a Dask cluster. Both yield outcomes as they come."""

import queue
import threading
from collections.abc import Generator, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed

from odesta.commands.study.job import Job, JobOutcome
from odesta.commands.study.worker import Worker
from odesta.errors import InputError

_CONNECT_S, _FIRST_WORKER_S = 10, 120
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
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler", ['it needs Dask; in a clone, run pip install ".[cluster]"']) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        remedy = "give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
        raise InputError("--scheduler", [f"{address} cannot be reached ({error}); {remedy}"]) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
        except TimeoutError:
            fault = f"{address} has no workers; start some with `dask worker`"
            raise InputError("--scheduler", [fault]) from None
        names = {client.submit(do_on_cluster, job, pure=False): name for name, job in jobs.items()}
        for future in distributed.as_completed(list(names), loop=client.loop):
            try:
                outcome = future.result()
            except (Exception, CancelledError) as error:
                outcome = JobOutcome(error=f"the cluster lost it: {error!r:.300}")
            yield names.pop(future), outcome
            future.release()
