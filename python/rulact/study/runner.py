"""Running independent jobs on local processes or on a Dask cluster.

A job is a picklable call that depends only on its arguments and writes no files, so it gives the
same result anywhere and may be run twice.
"""

import multiprocessing
import os
import pkgutil
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from rulact import __version__
from rulact.core import checks
from rulact.core.errors import InputError, MissingDependencyError

Key = TypeVar("Key")
Job = Callable[[], Any]

CONNECT_TIMEOUT_S = 10
WORKER_TIMEOUT_S = 60
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@dataclass(frozen=True)
class Runner:
    submit: Callable[[Job], Any]
    wait: Callable[..., Any]
    width: int

    def results(self, jobs: Iterable[tuple[Key, Job]]) -> Iterator[tuple[Key, Any]]:
        """Each job's key and result as it ends. Few jobs are out at once, so memory is constant."""
        waiting = iter(jobs)
        running: dict[Any, Key] = {}
        while True:
            for key, job in islice(waiting, 3 * self.width - len(running)):
                running[self.submit(job)] = key
            if not running:
                return
            for done in self.wait(list(running), return_when=futures.FIRST_COMPLETED).done:
                yield running.pop(done), done.result()


def open_runner(
    workers: int | None = None, scheduler: str | None = None
) -> AbstractContextManager[Runner]:
    """The Dask scheduler at that address, or else `workers` processes: by default one a core."""
    if scheduler is not None:
        return _cluster(scheduler)
    if workers is None:
        usable = getattr(os, "sched_getaffinity", None)
        workers = len(usable(0)) if usable else os.cpu_count() or 1
    return _processes(checks.whole("workers", workers, 1, 1024))


@contextmanager
def _processes(workers: int) -> Iterator[Runner]:
    # Workers inherit these. One thread each, as on Dask, so that sums come out bit for bit alike.
    before = {name: os.environ[name] for name in _THREAD_SETTINGS if name in os.environ}
    os.environ.update(dict.fromkeys(_THREAD_SETTINGS, "1"))
    pool = futures.ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield Runner(pool.submit, futures.wait, workers)
    except futures.BrokenExecutor:
        raise ChildProcessError(
            "a worker process was killed, perhaps for lack of memory: try with fewer --workers"
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)
        for name in _THREAD_SETTINGS:
            del os.environ[name]
        os.environ.update(before)


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and never outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_with_parent() -> None:
        parent = multiprocessing.parent_process()
        if parent:
            parent.join()
            os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Runner]:
    try:
        import distributed
    except ImportError:
        raise MissingDependencyError(
            "--scheduler needs Dask: install the cluster extra, with `pip install distributed`"
        ) from None
    host, _, port = address.rpartition("://")[2].rpartition(":")
    if not (host and port.isdecimal() and int(port) < 2**16):
        raise InputError(f"--scheduler needs an address like tcp://127.0.0.1:8786, not {address!r}")
    try:
        client = distributed.Client(address, timeout=CONNECT_TIMEOUT_S)
    except ValueError as error:
        raise InputError(f"--scheduler {address}: {error}") from None
    except OSError:
        raise ConnectionError(
            f"no Dask scheduler answers at {address}: start one with `dask scheduler`"
        ) from None
    with client:
        try:
            _check_workers(client, address)
            threads = max(4, sum(client.nthreads().values()))
            yield Runner(lambda job: client.submit(job, pure=False), distributed.wait, threads)
        except (distributed.KilledWorker, futures.CancelledError) as error:
            raise ConnectionError(
                f"the Dask cluster at {address} lost a job ({type(error).__name__}): "
                "see its logs, and run again"
            ) from None


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=WORKER_TIMEOUT_S)
    except TimeoutError:
        raise ConnectionError(
            f"the Dask scheduler has no workers: start some with `dask worker {address}`"
        ) from None
    versions = client.run(pkgutil.resolve_name, "rulact:__version__", on_error="return")
    for worker, version in versions.items():
        if isinstance(version, ImportError | str) and version != __version__:
            raise MissingDependencyError(
                f"the Dask worker {worker} does not have gr-rulact {__version__}: install it there"
            )
