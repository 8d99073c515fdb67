"""``hybrid-design status``: how much of a study is finished, what is under way, and what failed."""

import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from hybrid_design.cluster import slurm
from hybrid_design.cluster.submitting import Queue
from hybrid_design.running import locking
from hybrid_design.running.console import LOG_MARK, cause_in
from hybrid_design.running.run import Run

_MOST = 10  # failures that are listed
_ENDINGS = {
    "CANCELLED": "It was cancelled.",
    "TIMEOUT": "It ran out of time. If that happens again, submit with more, as in -- --time=600.",
    "OUT_OF_MEMORY": "It ran out of memory. Submit with more, as in -- --mem=8G.",
    "PREEMPTED": "It had to make way for another job.",
    "NODE_FAIL": "Its node failed.",
}


def status(run: Run) -> str:
    """Say how far the study is. This changes no file."""
    if run.is_finished:
        return f"The study is finished, in {run.folder.results}."
    simulation = [each for each in run.whole_study if each.is_shareable]
    rest = [each for each in run.whole_study if not each.is_shareable]
    lines = [
        f"{what}: {sum(k in run.at_hand for k in jobs):,} of {len(jobs):,} steps are finished."
        for what, jobs in [("Simulation", simulation), ("Tables and figures", rest)]
    ]
    if all(each in run.at_hand for each in run.whole_study):
        lines.append("Some of their files have yet to be put in place from the store.")
    queue = Queue(run)
    tasks = queue.tasks() if queue.last.ids and slurm.is_installed() else []
    under_way = list(_on_the_queue(tasks))
    if under_way and queue.last.identity != run.identity:
        under_way.append(
            "They were submitted with other settings or code. If you gave submit a --config, give "
            "it here too. If you have edited the study since, they will fail."
        )
    if holder := locking.holder_of(run.folder.manifest.folder / "lock"):
        under_way.append(f"A run is working in the folder, as {holder}.")
    failures = list(_failed_tasks(queue)) if queue.last.identity == run.identity else []
    failures = failures or ([] if under_way else list(_failed_jobs(run)))
    if len(failures) > _MOST:
        failures[_MOST:] = [f"{len(failures) - _MOST:,} more have failed."]
    if not under_way:
        again = "Submit" if queue.last.ids else "Run"
        failures.append(f"Nothing is queued or running. {again} the study again to carry on.")
    return "\n".join([*lines, *under_way, *failures])


def _on_the_queue(tasks: list[slurm.Task]) -> Iterator[str]:
    def state(task: slurm.Task) -> str:
        why = "" if task.reason in ("", "None") else f" ({task.reason})"
        return "waiting" + why if task.state == "PENDING" else task.state.lower()

    for job in sorted({task.job for task in tasks if task.can_run}, key=int):
        counts = Counter(state(task) for task in tasks if task.job == job)
        yield f"Slurm job {job}: {', '.join(f'{n} {what}' for what, n in counts.items())}."


def _failed_tasks(queue: Queue) -> Iterator[str]:
    """The tables' job is left out where it never started, since that only follows from the rest."""
    for task in slurm.recorded(queue.last.ids):
        log = queue.logs / f"{task.id}.log"
        has_failed = task.state in (*_ENDINGS, "FAILED")
        if has_failed and (log.exists() or task.job == queue.last.array):
            cause = _ENDINGS.get(task.state) or cause_in(log) or "It failed."
            yield f"Job {task.id}: {cause}" + f" Its log is {log}" * log.exists()


def _failed_jobs(run: Run) -> Iterator[str]:
    """The failures of a local run or a share, from the logs of the files that are still missing."""
    missing = (each for each in run.whole_study if each not in run.at_hand)
    titles = {os.fsencode(f"{LOG_MARK}{each.job.outputs[0]}\n") for each in missing}
    for log in sorted(filter(Path.is_file, run.folder.results.glob("logs/**/*.log"))):
        with log.open("rb") as file:
            is_missing = file.readline() in titles
        if is_missing and (cause := cause_in(log)):
            yield f"Failed: {cause}"
