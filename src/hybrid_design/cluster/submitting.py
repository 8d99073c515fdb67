"""``hybrid-design submit``: queue a study's shares as a job array, and its tables after them."""

import json
import shlex
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from hybrid_design.cluster import slurm
from hybrid_design.cluster.shares import Shares
from hybrid_design.common.messages import bytes_in_words, counted, listing, seconds_in_words
from hybrid_design.costs import Cost, in_turn
from hybrid_design.io.atomic import write_text
from hybrid_design.provenance.sources import hash_of
from hybrid_design.report.tables import results
from hybrid_design.running.console import LOG_MARK
from hybrid_design.running.locking import taking_turns
from hybrid_design.running.resources import megabytes_for, minutes_for
from hybrid_design.running.run import SUBMITTED, Run
from hybrid_design.study.results import reading_cost, scanning_cost
from hybrid_design.study.steps import timings

FORMAT_VERSION = 1
_SCRIPT = """#!/bin/sh
# {about}
#SBATCH --job-name={name}
{requests}
echo {mark}"Slurm job $SLURM_JOB_ID"
cd {folder} || exit
export {variable}={identity}
exec {command} --cores "${{SLURM_CPUS_PER_TASK:-1}}" {arguments}
"""


class Submission(NamedTuple):
    """The jobs that were last submitted for an output folder."""

    identity: str = ""  # of the settings and the code that they were submitted with
    array: str = ""
    tables: str = ""

    @property
    def ids(self) -> list[str]:
        return list(filter(None, [self.array, self.tables]))


class Queue:
    """An output folder's jobs in Slurm."""

    def __init__(self, run: Run) -> None:
        self.name = f"hybrid-design-{hash_of(str(run.folder.results.resolve()))[:8]}"
        self.scripts, self.logs = run.folder.manifest.folder, run.folder.results / "logs" / "slurm"

    @property
    def last(self) -> Submission:
        with suppress(FileNotFoundError, ValueError, KeyError):
            saved = json.loads((self.scripts / "submitted.json").read_bytes())
            # One with another name was copied here with the folder.
            if saved["format_version"] <= FORMAT_VERSION and saved["name"] == self.name:
                return Submission(*(saved[name] for name in Submission._fields))
        return Submission()

    def note(self, submission: Submission) -> None:
        saved = {"format_version": FORMAT_VERSION, "name": self.name, **submission._asdict()}
        write_text(self.scripts / "submitted.json", json.dumps(saved))

    def tasks(self) -> list[slurm.Task]:
        """They are found by name as well, in case a submit was killed before it noted their ids."""
        return slurm.queued(self.name, self.last.ids)


def submit(
    run: Run, arguments: Sequence[str], tasks: int | None, options: Sequence[str], dry_run: bool
) -> str:
    """``arguments`` name the study to ``hybrid-design run``. Return what to tell the user."""
    queue, shares = Queue(run), Shares(run, tasks)
    if run.is_finished:
        return "The study is finished, so there is nothing to submit."
    if dry_run:
        scripts, estimate = _scripts(run, queue, shares, arguments, options)
        texts = [f"# ---- {name}\n{text}" for name, text in scripts.items()]
        return "\n".join([*texts, *(f"# {line}" for line in estimate)])
    if not slurm.is_installed():
        raise ValueError(
            "submit needs Slurm, but there is no sbatch on the PATH. For another scheduler, run "
            "an array of: hybrid-design run --share K/N"
        )
    queue.scripts.mkdir(parents=True, exist_ok=True)
    with taking_turns(queue.scripts / "submitting.lock"):
        found = queue.tasks()
        if any(task.can_run for task in found):
            return _on_queued_jobs(found, queue.last.identity == run.identity)
        slurm.cancel({task.job for task in found})
        # Preparing removes outdated files, so a refusal should come first.
        for name, text in _scripts(run, queue, shares, arguments, options)[0].items():
            write_text(queue.scripts / name, text)
            slurm.try_out(queue.scripts / name, options)
        run.prepare_for_shares(sum(cost.disk for cost in shares.cost_of_missing.values()))
        # It may also have found a damaged result, whose share is then missing too.
        scripts, estimate = _scripts(run, queue, Shares(run, tasks), arguments, options)
        for name, text in scripts.items():
            write_text(queue.scripts / name, text)
        queued = _queue_up(queue, run.identity, "shares.sh" in scripts, options)
    lines = [f"Submitted the simulation as job array {queued.array}."] if queued.array else []
    lines += [f"Submitted the tables and figures as job {queued.tables}.", *estimate]
    status = shlex.join(["hybrid-design", "status", *arguments])
    return "\n".join([*lines, f"You can log out now. To see how far it is: {status}"])


def _on_queued_jobs(tasks: Sequence[slurm.Task], are_todays: bool) -> str:
    ids = list(dict.fromkeys(task.job for task in tasks))
    text = f"This study's jobs {listing(ids)} are still in the queue, so none were added."
    if are_todays:
        return text
    raise ValueError(
        f"{text} They were submitted with other settings or code. Wait for them to end, or cancel "
        f"them with `scancel {' '.join(ids)}`, and then submit again."
    )


def _queue_up(queue: Queue, identity: str, has_array: bool, options: Sequence[str]) -> Submission:
    """Queue both jobs or neither."""
    queue.logs.mkdir(parents=True, exist_ok=True)
    queued = Submission(identity)
    if has_array:
        array = slurm.submit(queue.scripts / "shares.sh", options, queue.logs, "%A_%a.log")
        queued = queued._replace(array=array)
        options = [*options, f"--dependency=afterok:{array}", "--kill-on-invalid-dep=yes"]
    try:
        tables = slurm.submit(queue.scripts / "tables.sh", options, queue.logs, "%j.log")
        queued = queued._replace(tables=tables)
    except BaseException:
        slurm.cancel(queued.ids)
        raise
    queue.note(queued)
    return queued


def _scripts(
    run: Run, queue: Queue, shares: Shares, arguments: Sequence[str], options: Sequence[str]
) -> tuple[dict[str, str], list[str]]:
    """The scripts by their names, and what they are estimated to cost."""

    def script(about: str, cost: Cost, more: list[str], share: str = "") -> str:
        requests = [*more, f"--time={minutes_for(cost)}"]
        if not slurm.asks_for_memory(options):
            requests.append(f"--mem={megabytes_for(cost)}M")
        return _SCRIPT.format(
            about=about,
            name=queue.name,
            requests="\n".join(f"#SBATCH {each}" for each in requests),
            mark=shlex.quote(LOG_MARK),
            folder=shlex.quote(str(Path.cwd())),
            variable=SUBMITTED,
            identity=run.identity,
            command=shlex.join([sys.executable, "-P", "-m", "hybrid_design", "run"]) + share,
            arguments=shlex.join(arguments),
        )

    scripts, costs, tables = {}, shares.cost_of_missing, _cost_of_tables(run)
    total = in_turn([*costs.values(), tables])
    estimate = f"Estimate: {seconds_in_words(total.seconds)} of CPU time"
    if costs:
        longest = Cost(*map(max, zip(*costs.values(), strict=True)))
        array = [f"--array={_as_ranges(list(costs))}"]
        share = f' --share "$SLURM_ARRAY_TASK_ID/{shares.count}"'
        about = "Each task computes one share of the simulation into the store."
        scripts["shares.sh"] = script(about, longest, array, share)
        estimate += f" and {bytes_in_words(total.disk)} of disk, in {counted(len(costs), 'task')} "
        estimate += f"of up to {seconds_in_words(longest.seconds)}"
    about = "Once every task has succeeded, this makes the tables, the figures and the report."
    scripts["tables.sh"] = script(about, tables, [])
    return scripts, [f"{estimate}.", *shares.advice()]


def _as_ranges(numbers: Sequence[int]) -> str:
    """For example "1-3,7", from rising numbers."""
    starts = [k for k in numbers if k - 1 not in numbers]
    ends = [k for k in numbers if k + 1 not in numbers]
    return ",".join(f"{a}-{b}" if b > a else str(a) for a, b in zip(starts, ends, strict=True))


def _cost_of_tables(run: Run) -> Cost:
    """The cost of all that follows the simulation, and of putting every checkpoint in place."""
    costs = [Cost(0.02 * len(run.whole_study))]
    for study in run.studies.values():
        costs += [results.cost(study.size()), reading_cost(study.size())] * len(study.estimators)
        if study.asks_for("densities"):
            costs += [scanning_cost(study.size())] * len(study.grid.cells) * len(study.estimators)
        if study.asks_for("tradeoff"):
            costs.append(timings.cost(study.size()))
    return in_turn(costs).plus(Cost(0, memory=500e6 + 30e3 * len(run.whole_study)))
