"""``call``, the one wrapper between a rule and its step."""

import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from hybrid_design.common.messages import missing_package
from hybrid_design.io.manifest import digest
from hybrid_design.provenance.sources import hash_of, source_of
from hybrid_design.running.adapter import as_job
from hybrid_design.running.console import CARRY_ON, LOG_MARK, failure
from hybrid_design.running.folder import Folder
from hybrid_design.running.keys import ingredients_of, key_of
from hybrid_design.running.run import Run
from hybrid_design.running.store import Result, Store
from hybrid_design.study.job import Job

StepFunction = Callable[[Job], None]
RunStep = Callable[[StepFunction, Job], dict[str, str]]  # as Pool.run


def call_step(
    run: Run,
    step: StepFunction,
    wildcards: Any,
    input: Any,
    output: Any,
    params: Any,
    threads: int,
    log: Any,
) -> None:
    """Make the job's outputs, and write its log."""
    start = time.perf_counter()
    with logged(Path(log[0]), output[0], wildcards) as lines:
        if params.get("code") != source_of(step):
            raise ValueError(
                f"a rule that calls {step.__name__} needs its source_of in params.code"
            )
        run.start()  # as onstart has, except in a module
        job = as_job(wildcards, input, output, params, threads)
        is_left = run.leaves_to_shares(job.outputs[0])
        is_new, changed = make(run.folder, job, _refuse if is_left else run.pool.run)
        if changed:  # as after a forced job
            for path in run.plan.made_from(changed):
                run.folder.remove(path)
        lines.append(f"Computed in {time.perf_counter() - start:.2f} s." if is_new else "Reused.")


def _refuse(step: StepFunction, job: Job) -> dict[str, str]:
    raise ValueError(
        "the cluster job that was to compute this has not done so, and it is not computed here in "
        "its place. Start the study again"
    )


def make(folder: Folder, job: Job, run_step: RunStep) -> tuple[bool, list[Path]]:
    """Return whether the result had to be computed, and the outputs that now hold other bytes."""

    def input_key(path: Path) -> str:
        entry = folder.manifest.get(path)
        return entry.key if entry else digest(path)

    key = key_of(job, folder.manifest, input_key)
    try:
        result, is_new = compute(folder.store, key, job, run_step)
    except BaseException:
        for path in job.outputs:  # Snakemake would delete a file that the user has saved meanwhile
            folder.remove(path)
        raise
    return is_new, folder.place(result, job.outputs)


def compute(store: Store, key: str, job: Job, run_step: RunStep) -> tuple[Result, bool]:
    """The job's result in the store, and whether it had to be computed. Bundles use this too."""
    inputs = hash_of(list(map(digest, job.inputs)))
    if stored := store.find(key, inputs):
        return stored, False

    def write(drafts: list[Path]) -> Result:
        drafted = job.redirected(dict(zip(job.outputs, drafts, strict=True)))
        reads = run_step(job.params.code.function, drafted)
        return Result(key, inputs, reads, ingredients_of(vars(job.params)))

    return store.add([path.name for path in job.outputs], write), True


@contextmanager
def logged(log: Path, output: Path | str, wildcards: Any) -> Iterator[list[str]]:
    """Yield the lines of a job's log. A failure is told by its cause, and its traceback logged."""
    lines = [f"{LOG_MARK}{output}"]
    try:
        yield lines
    except Exception as error:
        cause = f"{_in_plain_words(error, wildcards, output)} (log: {log})"
        lines += [f"Error: {cause}", traceback.format_exc()]
        raise failure(cause) from None
    finally:
        with suppress(OSError):  # a full disk must not hide the real message
            log.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _in_plain_words(error: Exception, wildcards: Any, output: Path | str) -> str:
    if isinstance(error, ModuleNotFoundError):
        return missing_package(error)
    if isinstance(error, MemoryError):
        return (
            f"There was not enough memory to make {output}. Run again with more memory, fewer "
            "--cores or a smaller block_size."
        )
    if isinstance(error, ValueError):
        labels = {"covariates": "covariates ", "n": "n = ", "design": "design "}
        where = ", ".join(label + wildcards[k] for k, label in labels.items() if wildcards.get(k))
        return f"{where}: {error}" if where else str(error)
    if isinstance(error, OSError):
        return f"{output} could not be made: {error}. {CARRY_ON}"
    return f"{output} could not be made: {type(error).__name__}: {error}"
