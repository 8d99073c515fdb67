"""``call``, the one wrapper between a rule and its step."""

import os
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError

from hybrid_design.running.batches import IN_BATCH
from hybrid_design.running.console import LOG_MARK
from hybrid_design.running.run import Run
from hybrid_design.running.stamps import as_job, stamp_of
from hybrid_design.sources import source_of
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
    """Put back the outputs that were kept with this job's stamp, or else compute them."""
    lines = [f"{LOG_MARK}{output[0]}"]
    try:
        lines.append(_make(run, step, as_job(wildcards, input, output, params, threads)))
    except Exception as error:
        cause = _in_plain_words(error, output[0])
        lines += [f"Error: {cause}", traceback.format_exc()]
        if IN_BATCH in os.environ:
            print(f"Error: {cause}", file=sys.stderr, flush=True)
        raise WorkflowError(cause) from None
    finally:
        with suppress(OSError):  # a full disk must not hide the real message
            Path(log[0]).write_text("\n".join(lines) + "\n", encoding="utf-8")


def _make(run: Run, step: Step, job: Job) -> str:
    folder, start = run.folder, time.perf_counter()
    if getattr(job.params, "code", None) != source_of(step):
        raise ValueError(f"a rule that calls {step.__name__} needs its source_of in params.code")
    if folder.identity != run.identity:
        raise ValueError(
            "This job sees other settings or code than its run started with. Were they edited "
            "meanwhile, or does the job's node have other files? Run again."
        )
    stamp = stamp_of(job, folder.results)
    paths = [path for _, path in each_path(job.output)]
    reused = folder.put_back(paths, stamp)
    if not reused:
        with folder.writing(paths, stamp) as drafts:
            run.pool.run(step, job.writing_to(drafts))
    if IN_BATCH in os.environ:  # the main Snakemake has this job too, and will put them back
        for path in paths:
            folder.keep_copy(path)
    return "Reused." if reused else f"Computed in {time.perf_counter() - start:.2f} s."


def _in_plain_words(error: Exception, output: str) -> str:
    if isinstance(error, ValueError):
        return str(error)
    if isinstance(error, OSError):
        return (
            f"{output} could not be made: {error}. Nothing partial was kept; "
            "mend the cause and run again to carry on."
        )
    return f"{output} could not be made: {type(error).__name__}: {error}. Its log has the details."
