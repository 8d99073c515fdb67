"""Run jobs with the threads that they were given, and log how each went."""

import os
import time
import traceback
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
from threadpoolctl import threadpool_limits

from hybrid_design.jobs.actions import perform
from hybrid_design.jobs.folder import Folder
from hybrid_design.jobs.plan import Job


def keep_libraries_to_one_thread() -> None:
    """A job's threads all go to our kernels. The variables reach libraries that load later."""
    for name in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{name}_NUM_THREADS"] = "1"
    threadpool_limits(1)
    pa.set_cpu_count(1)
    pa.set_io_thread_count(1)


def run_jobs(folder: Folder, jobs: Iterable[Job], threads: int, log: Path) -> None:
    """Run the jobs that are not done yet. A failure that the user can mend is a ValueError."""
    lines = []
    try:
        for job in jobs:
            if folder.is_done(job) or folder.restore(job):
                continue
            start = time.perf_counter()
            lines.append(f"{job.rule}: {job.outputs[0]}")
            try:
                perform(folder.plan, job, threads)
                folder.mark_done(job)
            except OSError as error:
                raise ValueError(
                    f"{job.outputs[0]} could not be made: {error}. Nothing partial was kept; "
                    "mend the cause and run again to carry on."
                ) from None
            lines[-1] += f" in {time.perf_counter() - start:.2f} s"
    except Exception as error:
        expected = isinstance(error, ValueError) and not error.__cause__
        lines = [*lines[-1:], f"Error: {error}" if expected else traceback.format_exc()]
        raise
    finally:
        with suppress(OSError):  # a full disk must not hide the real message
            log.parent.mkdir(parents=True, exist_ok=True)
            log.write_text("\n".join(lines) + "\n", encoding="utf-8")
