"""Where steps run.

Most take milliseconds and a new interpreter takes seconds, while threads would queue for the GIL.
So a local run starts a few workers once, and they take every step.
"""

import ctypes
import gc
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

import psutil
import pyarrow as pa
from threadpoolctl import threadpool_limits

from hybrid_design.common.messages import Remark
from hybrid_design.designs.speed.compiling import load_compiler
from hybrid_design.study.job import Job
from hybrid_design.study.own.probe import further_reads

T = TypeVar("T")
_LIBRARIES = ["scipy.stats", "statsmodels.regression.linear_model", "seaborn"]
_LIBRARIES += ["matplotlib.backends.backend_pdf"]
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _PR_SET_PDEATHSIG = -1, -3, 1


def can_fork() -> bool:
    """A forked worker shares the loaded libraries. That is unsafe on macOS, and from a job."""
    return sys.platform != "darwin" and threading.current_thread() is threading.main_thread()


class Pool:
    """Until ``start``, steps run in this process, one at a time."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._executor: ProcessPoolExecutor | None = None
        self._turn = threading.Lock()  # a user's design may seed the global generators
        self._warn_once = cache(warn)

    def start(self, workers: int) -> None:
        if self._executor:
            return
        if can_fork() and workers > 1:  # once, and not in each of them
            for name in _LIBRARIES:
                import_module(name)
            load_compiler()
        gc.freeze()  # or the collector would copy every inherited page into each worker
        context = multiprocessing.get_context("fork" if can_fork() else "spawn")
        self._executor = ProcessPoolExecutor(workers, context, _start_worker, (can_fork(),))
        self._executor.submit(int).result()

    def stop(self) -> None:
        if self._executor:
            self._executor.shutdown()
        self._executor = None

    def run(self, step: Callable[[Job], None], job: Job) -> dict[str, str]:
        """Run a step, and return the files that its result rests on beyond those in its key."""
        remarks, reads = self.call(_work, step, job)
        for text in remarks:
            self._warn_once(f"Warning: {text}")
        return reads

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        if not self._executor:
            with self._turn:
                _limit_threads()
                return function(*arguments)
        try:
            return self._executor.submit(function, *arguments).result()
        except BrokenProcessPool:
            raise ValueError(
                "A worker crashed or ran out of memory. Run again to carry on; --cores 1 uses less "
                "memory, and singles out the job."
            ) from None

    def kill(self) -> None:
        """Kill the workers, and whatever a user's function has started in them."""
        for worker in multiprocessing.active_children():
            with suppress(psutil.Error):
                process = psutil.Process(worker.pid)
                process.suspend()  # so that it starts no more
                for child in process.children(recursive=True):
                    with suppress(psutil.Error):
                        child.kill()
            worker.kill()


def _work(step: Callable[[Job], None], job: Job) -> tuple[list[str], dict[str, str]]:
    """Run the step, and return its remarks and its further reads."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", Remark)
        step(job)
    for each in caught:
        if each.category is not Remark:
            warnings.showwarning(each.message, each.category, each.filename, each.lineno)
    # What outlives a job, such as the compiler's objects, is kept from later collections.
    gc.collect()
    gc.freeze()
    return [str(each.message) for each in caught if each.category is Remark], further_reads(job)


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


def _end_with_parent() -> None:
    """On Linux, have this process killed when the thread that started it ends, however it does."""
    with suppress(AttributeError):
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _start_worker(is_forked: bool) -> None:
    """Leave Ctrl-C to the parent, and exit when it does."""
    signal.signal(signal.SIGINT, lambda *_: None)  # unlike SIG_IGN, its children do not inherit it
    for name in ("OMP", "OPENBLAS", "MKL", "NUMBA"):  # for libraries that load later
        os.environ[f"{name}_NUM_THREADS"] = "1"
    _limit_threads()
    _keep_freed_memory()
    gc.set_threshold(50_000)
    if is_forked:  # even if a user's compiled code keeps the thread below waiting
        _end_with_parent()
    parent = multiprocessing.parent_process()
    assert parent is not None

    def watch() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
