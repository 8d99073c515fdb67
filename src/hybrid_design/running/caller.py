"""``call``, the one wrapper between a rule and its step."""

import os
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from hybrid_design.running.adapter import JobError, as_job
from hybrid_design.running.bundles import IN_BUNDLE
from hybrid_design.running.console import CARRY_ON, LOG_MARK
from hybrid_design.running.folder import Folder
from hybrid_design.running.run import Run
from hybrid_design.running.stamps import stamp_of
from hybrid_design.sources import home_of, source_of
from hybrid_design.study.job import Job, each_path

Step = Callable[[Job], None]


def call_step(
    run: Run,
    step: Step,
    wildcards: Any,
    input: Any,
    output: Any,
    params: Any,
    threads: int,
    log: Any,
) -> None:
    """Make the job's outputs, and write its log."""
    lines = [f"{LOG_MARK}{output[0]}"]
    try:
        lines.append(_make(run, step, as_job(wildcards, input, output, params, threads)))
    except Exception as error:
        cause = _in_plain_words(error, output[0])
        lines += [f"Error: {cause}", traceback.format_exc()]
        if IN_BUNDLE in os.environ:
            print(f"Error: {cause}", file=sys.stderr, flush=True)
        raise JobError(cause) from None
    finally:
        with suppress(OSError):  # a full disk must not hide the real message
            Path(log[0]).write_text("\n".join(lines) + "\n", encoding="utf-8")


def _make(run: Run, step: Step, job: Job) -> str:
    folder, start = run.folder, time.perf_counter()
    if getattr(job.params, "code", None) != source_of(step):
        raise ValueError(f"a rule that calls {home_of(step)[1]} needs its source_of in params.code")
    if folder.identity != run.identity:
        raise ValueError(
            "This job sees other settings or code than its run started with. Were they edited "
            "meanwhile, or does the job's node have other files? Run again."
        )

    def compute(drafts: Job) -> dict[Path, str]:
        done = run.pool.run(step, drafts)
        for text in done.remarks:
            run.warn_once(f"Warning: {text}")
        return done.helpers

    reused = restore_or_compute(folder, job, compute)
    if IN_BUNDLE in os.environ:  # the main Snakemake has this job too, and will put them back
        for _, path in each_path(job.output):
            folder.keep_copy(path)
    return "Reused." if reused else f"Computed in {time.perf_counter() - start:.2f} s."


def restore_or_compute(
    folder: Folder, job: Job, step: Callable[[Job], dict[Path, str] | None]
) -> bool:
    """Whether the outputs that were kept with this job's stamp could be put back.

    The step may return the hashes of more files that its outputs depend on.
    """
    stamp, paths = stamp_of(job, folder.results), [path for _, path in each_path(job.output)]
    if folder.put_back(paths, stamp):
        return True
    helpers: dict[Path, str] = {}
    with folder.writing(paths, stamp, helpers) as drafts:
        helpers.update(step(job.writing_to(drafts)) or {})
    return False


def _in_plain_words(error: Exception, output: str) -> str:
    if isinstance(error, ValueError):
        return str(error)
    if isinstance(error, OSError):
        return f"{output} could not be made: {error}. {CARRY_ON}"
    return f"{output} could not be made: {type(error).__name__}: {error}. Its log has the details."
