"""Where steps run.

Most take milliseconds and a new interpreter takes seconds, while threads would queue for the GIL.
So a local run forks a few workers once, with the libraries loaded, and they take every step.
"""

import ctypes
import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import suppress

import pyarrow as pa
from threadpoolctl import threadpool_limits

from hybrid_design.study.job import Job

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


class Pool:
    """Until ``fork``, steps run in this process, one at a time."""

    def __init__(self) -> None:
        self._executor: ProcessPoolExecutor | None = None
        self._turn = threading.Lock()  # a user's design may seed the global generators

    def fork(self, workers: int) -> None:
        """Call it before any thread is started."""
        gc.freeze()  # or the collector would copy every inherited page into each worker
        context = multiprocessing.get_context("fork")
        self._executor = ProcessPoolExecutor(workers, context, _start_worker)
        self._executor.submit(int).result()

    def run(self, function: Callable[[Job], None], job: Job) -> None:
        if self._executor is None:
            with self._turn:
                _limit_threads()
                return function(job)
        try:
            return self._executor.submit(_work, function, job).result()
        except BrokenProcessPool:
            under_way = ", ".join(f"{key}={value}" for key, value in vars(job.wildcards).items())
            raise ValueError(
                f"A worker crashed or ran out of memory, with {function.__module__} under way "
                f"({under_way}). Run again to carry on; --cores 1 uses less memory, and singles "
                "out the job."
            ) from None

    def close(self) -> None:
        if self._executor:
            self._executor.shutdown()


def _work(function: Callable[[Job], None], job: Job) -> None:
    """What outlives a job, such as the compiler's objects, is kept from later collections.

    statsmodels asks for a full one in each of Holm's adjustments, which would go through it all.
    """
    function(job)
    gc.collect()
    gc.freeze()


def _limit_threads() -> None:
    """A job's threads all go to our compiled code."""
    threadpool_limits(1)
    pa.set_cpu_count(1)
    pa.set_io_thread_count(1)


def _keep_freed_memory() -> None:
    """Every realization needs arrays of the same few megabytes. By default these go back to the
    system each time, and fetching them again takes a tenth of a run.
    """
    pa.set_memory_pool(pa.system_memory_pool())
    with suppress(AttributeError):  # it is glibc's
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 128 << 20)


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and exit when it does, however it does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for name in ("OMP", "OPENBLAS", "MKL", "NUMBA"):  # for libraries that load later
        os.environ[f"{name}_NUM_THREADS"] = "1"
    _limit_threads()
    _keep_freed_memory()
    parent = multiprocessing.parent_process()
    assert parent is not None

    def watch() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
