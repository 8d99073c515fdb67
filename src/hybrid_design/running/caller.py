"""``call``, the one wrapper between a rule and its step."""

import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from hybrid_design.messages import missing_package
from hybrid_design.running.adapter import as_job
from hybrid_design.running.console import CARRY_ON, LOG_MARK, failure
from hybrid_design.running.folder import Folder
from hybrid_design.running.receipts import stamp_of
from hybrid_design.running.run import Run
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
    lines, start = [f"{LOG_MARK}{output[0]}"], time.perf_counter()
    try:
        if params.get("code") != source_of(step):
            raise ValueError(
                f"a rule that calls {home_of(step)[1]} needs its source_of in params.code"
            )
        run.start()  # as onstart has, except in a module
        job = as_job(wildcards, input, output, params, threads)
        is_reused = restore_or_compute(run.folder, job, lambda drafts: run.pool.run(step, drafts))
        lines.append(
            "Reused." if is_reused else f"Computed in {time.perf_counter() - start:.2f} s."
        )
    except Exception as error:
        cause = f"{_in_plain_words(error, wildcards, output[0])} (log: {log[0]})"
        lines += [f"Error: {cause}", traceback.format_exc()]
        raise failure(cause) from None
    finally:
        with suppress(OSError):  # a full disk must not hide the real message
            Path(log[0]).write_text("\n".join(lines) + "\n", encoding="utf-8")


def restore_or_compute(folder: Folder, job: Job, step: Step) -> bool:
    """Whether the outputs that were kept with this job's stamp could be put back."""
    stamp, paths = stamp_of(job), [path for _, path in each_path(job.output)]
    for path in paths:
        folder.vacate(path)
    if folder.put_back(paths, stamp):
        return True
    with folder.writing(paths, stamp) as drafts:
        step(job.writing_to(drafts))
    return False


def _in_plain_words(error: Exception, wildcards: Any, output: str) -> str:
    if isinstance(error, ModuleNotFoundError):
        return missing_package(error)
    if isinstance(error, ValueError):
        labels = {"covariates": "covariates ", "n": "n = ", "design": "design "}
        where = ", ".join(label + wildcards[k] for k, label in labels.items() if wildcards.get(k))
        return f"{where}: {error}" if where else str(error)
    if isinstance(error, OSError):
        return f"{output} could not be made: {error}. {CARRY_ON}"
    return f"{output} could not be made: {type(error).__name__}: {error}"
