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
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from snakemake.exceptions import WorkflowError
from snakemake.io import expand
from snakemake.logging import logger

from hybrid_design.costs import Cost
from hybrid_design.io.atomic import write_text
from hybrid_design.messages import seconds_in_words
from hybrid_design.running.console import LOG_MARK, cause_in
from hybrid_design.running.resources import cost_of
from hybrid_design.running.run import Run

T = TypeVar("T")
IN_BATCH = "HYBRID_DESIGN_BATCH"
_WORTH_A_JOB = 30  # seconds of work; a scheduler takes about ten to start one
_LONG = 1800  # seconds of one block, past which it is worth splitting
# A share can be too long for a command line.
_SNAKEMAKE = "import json, sys, snakemake.cli; snakemake.cli.main(json.load(sys.stdin))"
_OPTIONS = [
    *("--mode=subprocess", "--force", "--nolock", "--ignore-incomplete", "--force-use-threads"),
    *("--scheduler=greedy", "--scheduler-subsample=50", "--quiet=rules", "--profile=none"),
]


def pack(seconds: Mapping[T, float], most: int) -> dict[T, int]:
    """Give each piece of work to one of at most ``most`` batches, so that they are about equal."""
    count = min(most, math.ceil(sum(seconds.values()) / _WORTH_A_JOB))
    loads, batches = [(0.0, batch) for batch in range(count)], {}
    for piece in sorted(seconds, key=lambda piece: -seconds[piece]):
        load, batches[piece] = loads[0]
        heapq.heapreplace(loads, (load + seconds[piece], batches[piece]))
    return batches


class Batches:
    """Shares the run's blocks among at most ``most`` batches; with 0, does nothing."""

    def __init__(self, run: Run, most: int) -> None:
        self._run, self._most = run, most
        self._done: Any = None  # the output of the rule that runs a batch

    def hand_blocks_to(self, done: Any) -> None:
        """Make every job on a block a local one, which waits for its batch's ``done`` file."""
        if not (self._most and self._run.workflow.is_main_process):
            return
        self._done, self._run.before_jobs = done, self._before_jobs
        self._seconds = {
            (name, covariates, str(n), block): study.block_seconds(covariates, n, block)
            for name, study in self._run.studies.items()
            for covariates, n in study.grid.cells
            for block in study.blocks
        }
        batch_of = pack(self._seconds, self._most)

        def its_batch(w: Any) -> Any:
            return expand(done, batch=batch_of[w.study, w.covariates, w.n, w.block])

        for rule in self._block_rules():
            if not rule.input.get("batch"):
                self._run.workflow.localrules(rule.name)
                rule.set_input(batch=its_batch)

    def cost(self, wildcards: Any) -> Cost:
        return cost_of(self._members().get(wildcards.batch, []))

    def run(self, batch: str, threads: int, log: str) -> None:
        """Make the files of the batch's share, a job at a time, each with all the threads."""
        workflow = self._run.workflow
        arguments = [*_OPTIONS, "--snakefile", str(workflow.main_snakefile), f"--cores={threads}"]
        arguments += ["--set-threads", *(f"{r.name}={threads}" for r in self._block_rules())]
        if files := workflow.config_settings.configfiles:
            arguments += ["--configfiles", *map(str, files)]
        if config := workflow.config_settings.config_args:
            arguments += ["--config", *config]
        _snakemake([*arguments, "--", *json.loads(self._share(batch).read_bytes())], Path(log))

    def _block_rules(self) -> list[Any]:
        return [rule for rule in self._run.rules() if "block" in rule.wildcard_names]

    def _members(self) -> dict[str, list[Any]]:
        """The jobs that wait for each batch that is to run."""
        dag = self._run.workflow.dag
        batches = (job for job in dag.needrun_jobs() if self._done and job.rule is self._done.rule)
        return {job.wildcards.batch: list(dag.depending[job]) for job in batches}

    def _before_jobs(self) -> None:
        self._advise()
        if not self._run.workflow.dryrun:
            for batch, jobs in self._members().items():
                write_text(self._share(batch), json.dumps([job.output[0] for job in jobs]))

    def _advise(self) -> None:
        """A block is never split, so a long one keeps batches few and long."""
        (study, *_, block), longest = max(self._seconds.items(), key=lambda item: item[1])
        size = len(self._run.studies[study].blocks[block])
        even_share = sum(self._seconds.values()) / self._most
        smaller = max(1, math.floor(size * max(even_share, _LONG / 2) / longest))
        if longest > max(_LONG, 2 * even_share) and smaller < size:
            logger.info(
                f"One block takes about {seconds_in_words(longest)}, and a batch cannot split it. "
                f"With block_size: {smaller}, it would be {math.ceil(size / smaller)} blocks of "
                f"{seconds_in_words(longest * smaller / size)}, with the same numbers."
            )

    def _share(self, batch: str) -> Path:
        return self._run.folder.state / f"batch-{batch}.json"


def _snakemake(arguments: list[str], log: Path) -> None:
    with log.open("w", encoding="utf-8") as written:
        print(f"{LOG_MARK}batch {log.stem}", file=written, flush=True)
        status = subprocess.run(
            [sys.executable, "-c", _SNAKEMAKE],
            input=json.dumps(arguments).encode(),
            stdout=written,
            stderr=written,
            env=os.environ | {IN_BATCH: "1"},
        ).returncode
    if status:
        raise WorkflowError(cause_in(log) or f"A batch ended with status {status}. See {log}")
