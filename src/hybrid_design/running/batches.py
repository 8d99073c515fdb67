"""Run the simulation as a few jobs for a cluster's scheduler.

Snakemake's own groups would start an interpreter for every member, and delete the finished
members' outputs when one fails. A batch is one more Snakemake, on a share of the checkpoints.
"""

import heapq
import json
import math
import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from snakemake.exceptions import WorkflowError
from snakemake.io import expand

from hybrid_design.costs import Cost
from hybrid_design.io.atomic import write_text
from hybrid_design.messages import seconds_in_words
from hybrid_design.running.console import LOG_MARK, cause_in
from hybrid_design.running.resources import cost_of
from hybrid_design.running.run import Run
from hybrid_design.study.study import Study

T = TypeVar("T")
IN_BATCH = "HYBRID_DESIGN_BATCH"
_WORTH_A_JOB = 30  # seconds of work; a scheduler takes about ten to start one
_LONG = 1800  # seconds of one block, past which it is worth splitting
# A share can be too long for a command line.
_SNAKEMAKE = "import json, sys, snakemake.cli; snakemake.cli.main(json.load(sys.stdin))"


def pack(seconds: Mapping[T, float], most: int) -> dict[T, int]:
    """Give each piece of work to one of at most ``most`` batches, so that they are about equal."""
    count = min(most, math.ceil(sum(seconds.values()) / _WORTH_A_JOB))
    loads, batches = [(0.0, batch) for batch in range(count)], {}
    for piece in sorted(seconds, key=lambda piece: -seconds[piece]):
        load, batches[piece] = loads[0]
        heapq.heapreplace(loads, (load + seconds[piece], batches[piece]))
    return batches


class Batches:
    """Shares the blocks of ``studies`` among at most ``most`` batches; with 0, does nothing."""

    def __init__(self, run: Run, studies: Mapping[str, Study], most: int) -> None:
        self._run, self._studies, self._most, self._done = run, studies, most, ""

    def hand_blocks_to(self, done: str) -> None:
        """Make every job on a block a local one, which waits for its batch's ``done`` file."""
        workflow = self._run.workflow
        if not (self._most and workflow.is_main_process):
            return
        seconds = {
            (name, covariates, str(n), block): study.block_seconds(covariates, n, block)
            for name, study in self._studies.items()
            for covariates, n in study.grid.cells
            for block in study.blocks
        }
        batch_of, self._done = pack(seconds, self._most), done
        self._advise(seconds)
        self._run.before_jobs = self._write_shares
        for rule in self._block_rules():
            if "batch" not in rule.input.keys():  # noqa: SIM118
                workflow.localrules(rule.name)
                rule.set_input(
                    batch=lambda w: expand(
                        done, batch=batch_of[w.study, w.covariates, w.n, w.block]
                    )
                )

    def cost(self, wildcards: Any) -> Cost:
        return cost_of(self._members().get(self._done.format(**wildcards), []))

    def run(self, done: str, threads: int, log: str) -> None:
        rules = [rule.name for rule in self._block_rules()]
        _run_share(self._run.workflow, _share(done), rules, threads, Path(log))

    def _block_rules(self) -> list[Any]:
        return [rule for rule in self._run.rules() if "block" in rule.wildcard_names]

    def _members(self) -> dict[str, list[Any]]:
        """The jobs that wait for each batch that is to run."""
        dag = self._run.workflow.dag
        batches = (job for job in dag.needrun_jobs() if "batch" in job.wildcards_dict)
        return {job.output[0]: list(dag.depending[job]) for job in batches if job.output}

    def _write_shares(self) -> None:
        for done, jobs in self._members().items():
            write_text(_share(done), json.dumps([job.output[0] for job in jobs]))

    def _advise(self, seconds: Mapping[tuple[str, str, str, str], float]) -> None:
        """A block is never split, so a long one keeps batches few and long."""
        name, *_, block = longest = max(seconds, key=lambda piece: seconds[piece])
        size, even_share = (
            len(self._studies[name].blocks[block]),
            sum(seconds.values()) / self._most,
        )
        smaller = max(1, math.floor(size * max(even_share, _LONG / 2) / seconds[longest]))
        if seconds[longest] > max(_LONG, 2 * even_share) and smaller < size:
            self._run.add_notes(
                [
                    f"One block takes about {seconds_in_words(seconds[longest])}, and a batch "
                    f"cannot split it. With block_size: {smaller}, it would be "
                    f"{math.ceil(size / smaller)} blocks of "
                    f"{seconds_in_words(seconds[longest] * smaller / size)}, with the same numbers."
                ]
            )


def _share(done: str) -> Path:
    return Path(done).with_suffix(".json")


def _run_share(workflow: Any, share: Path, rules: Sequence[str], threads: int, log: Path) -> None:
    """Make the files that ``share`` lists, a job at a time, each with all the threads."""
    arguments = ["--snakefile", str(workflow.main_snakefile), "--mode", "subprocess", "--force"]
    arguments += ["--nolock", "--no-hooks", "--ignore-incomplete", "--force-use-threads"]
    arguments += ["--scheduler", "greedy", "--scheduler-subsample", "50", "--quiet", "rules"]
    arguments += ["--workflow-profile", "none", "--profile", "none", "--cores", str(threads)]
    arguments += ["--set-threads", *(f"{rule}={threads}" for rule in rules)]
    if files := workflow.config_settings.configfiles:
        arguments += ["--configfiles", *map(str, files)]
    if config := workflow.config_settings.config_args:
        arguments += ["--config", *config]
    arguments += ["--", *json.loads(share.read_bytes())]
    with log.open("w", encoding="utf-8") as written:
        print(f"{LOG_MARK}{share}", file=written, flush=True)
        status = subprocess.run(
            [sys.executable, "-c", _SNAKEMAKE],
            input=json.dumps(arguments).encode(),
            stdout=written,
            stderr=written,
            env=os.environ | {IN_BATCH: "1"},
        ).returncode
    if status:
        raise WorkflowError(cause_in(log) or f"A batch ended with status {status}. See {log}")
