"""Where a sweep's batches run: in this process, on every core, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial

import loky

from tmahw_golden.errors import UserError
from tmahw_golden.link import Link, Tally, count_errors

from ..extras import require
from .curves import Curve

CONNECT_SECONDS = 10
JOIN_SECONDS = 60

# The matrices are small, so a BLAS thread for each core in each worker would only get in the others' way.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Job:
    snr_db: float
    batch: int
    frames: int
    curves: tuple[Curve, ...]


Pending = Callable[[], list[Tally]]
"""Waits for a job, and returns a tally for each of its curves."""


@dataclass(frozen=True)
class Workers:
    submit: Callable[[Job], Pending]
    depth: int  # jobs to keep in flight, which also bounds the memory


def run_job(link: Link, job: Job) -> list[Tally]:
    return count_errors(
        link.batch(job.batch, job.snr_db, job.frames), [curve.detector for curve in job.curves]
    )


_link: Link
"""A local worker's link. It is sent once, since its channels may be large."""


def _start_worker(link: Link, parent: int) -> None:
    global _link
    _link = link
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=_exit_with_parent, args=(parent,), daemon=True).start()


def _exit_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _run_in_worker(job: Job) -> list[Tally]:
    return run_job(_link, job)


@contextmanager
def _in_process(link: Link) -> Iterator[Workers]:
    yield Workers(lambda job: partial(run_job, link, job), 1)


@contextmanager
def _local(link: Link, count: int) -> Iterator[Workers]:
    # Unlike the standard pool, loky's neither forks a threaded process nor runs the caller's script again.
    pool = loky.ProcessPoolExecutor(
        count, initializer=_start_worker, initargs=(link, os.getpid()), env=_ONE_THREAD
    )
    try:
        yield Workers(lambda job: pool.submit(_run_in_worker, job).result, 2 * count)
    except BaseException as error:
        pool.shutdown(kill_workers=True)
        if isinstance(error, BrokenExecutor):
            raise UserError("a worker process died, perhaps for lack of memory; use fewer workers") from error
        raise
    pool.shutdown()


@contextmanager
def _cluster(link: Link, address: str) -> Iterator[Workers]:
    distributed = require("distributed")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UserError(
            f"no Dask scheduler answers at {address!r}; give a running one as tcp://HOST:PORT"
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=JOIN_SECONDS)
        except TimeoutError as error:
            raise UserError(f"the Dask scheduler at {address} has no workers; start some") from error
        # As a task's result, the link is sent once, and is made again if the worker that holds it is lost.
        shared = client.submit(partial(_identity, link), pure=False)
        try:
            yield Workers(
                lambda job: client.submit(run_job, shared, job, pure=False).result,
                2 * max(1, sum(client.nthreads().values())),
            )
        except (distributed.KilledWorker, distributed.CancelledError) as error:
            raise UserError(
                f"the Dask cluster at {address} lost a batch; see its logs and run again"
            ) from error


def _identity(link: Link) -> Link:
    return link


def local_count(requested: int | None, jobs: int) -> int:
    """Processes to start: one for each core that this one may use, unless told, and none to stand idle."""
    return max(1, min(requested or loky.cpu_count(), jobs))


def open_workers(link: Link, count: int, scheduler: str | None) -> AbstractContextManager[Workers]:
    if scheduler is not None:
        return _cluster(link, scheduler)
    return _local(link, count) if count > 1 else _in_process(link)
