"""Worker processes for a local run.

Most jobs take milliseconds and a new interpreter takes seconds, while threads would queue for the
GIL. So a few workers are forked once, with the plan and libraries loaded, and take every job.
"""

import gc
import math
import multiprocessing
import os
import signal
import threading
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from importlib import import_module
from pathlib import Path

from hybrid_design.jobs.folder import Folder
from hybrid_design.jobs.plan import Job
from hybrid_design.jobs.runner import run_jobs

_WORTH_A_WORKER = 5  # seconds of estimated work
_folder: Folder  # the workers inherit it


class Pool:
    def __init__(self, folder: Folder, jobs: set[Job], cores: int) -> None:
        global _folder
        _folder = folder
        workers = min(
            cores, math.ceil(sum(job.cost.seconds for job in jobs) / _WORTH_A_WORKER) or 1
        )
        if workers > 1:
            for module in ("designs.hybrids", "report.densities", "report.tables"):
                import_module(f"hybrid_design.{module}")
        gc.freeze()  # or the collector would copy every inherited page into each worker
        context = multiprocessing.get_context("fork")
        self._executor = ProcessPoolExecutor(workers, context, _follow_parent)
        self._executor.submit(int).result()  # fork now, before the caller starts any thread

    def run(self, jobs: list[Job], threads: int, log: Path) -> None:
        try:
            running = self._executor.submit(_run, [job.outputs[0] for job in jobs], threads, log)
        except BrokenProcessPool:
            raise ValueError("The remaining jobs were not run, since a worker died.") from None
        try:
            running.result()
        except BrokenProcessPool:
            raise ValueError(
                f"A worker crashed or ran out of memory while {jobs[0].outputs[0]} was under way. "
                "Run again to carry on; --cores 1 uses less memory and singles out the job."
            ) from None

    def stop(self) -> None:
        """End the workers at once. What they were writing does not count as done."""
        for worker in multiprocessing.active_children():
            worker.kill()


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and exit when it does, however it does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent is not None

    def watch() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _run(keys: list[Path], threads: int, log: Path) -> None:
    run_jobs(_folder, [_folder.plan.jobs[key] for key in keys], threads, log)
