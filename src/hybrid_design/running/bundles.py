"""Run the simulation as a few jobs for a cluster's scheduler, which we call bundles.

Snakemake's own groups would start an interpreter for every member, and delete the finished
members' outputs when one fails. A bundle only computes into the store. The jobs themselves then run
on the login node, where they find their results and put them at their paths.
"""

import heapq
import json
import math
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from hybrid_design.costs import Cost, in_turn
from hybrid_design.messages import seconds_in_words
from hybrid_design.running.adapter import tell
from hybrid_design.running.caller import compute, logged
from hybrid_design.running.console import failure
from hybrid_design.running.resources import BUNDLE
from hybrid_design.running.run import Run
from hybrid_design.study.block_cost import cost_of_block

T = TypeVar("T")
Block = tuple[str, str, str, str]  # study, covariates, n, and the name of its realizations
USUAL_BUNDLES, MAX_BUNDLES = 40, 10_000
_WORTH_A_JOB = 30  # seconds of work; a scheduler takes about ten to start one
_LONG = 1800  # seconds of one block, past which it is worth splitting


def pack(seconds: Mapping[T, float], most: int) -> dict[T, int]:
    """Give each piece of work to one of at most ``most`` bundles, so that they are about equal."""
    count = min(most, math.ceil(sum(seconds.values()) / _WORTH_A_JOB))
    loads, bundles = [(0.0, bundle) for bundle in range(count)], {}
    for piece in sorted(seconds, key=lambda piece: -seconds[piece]):
        load, bundles[piece] = loads[0]
        heapq.heapreplace(loads, (load + seconds[piece], bundles[piece]))
    return bundles


class Bundles:
    """Shares the run's blocks among at most ``batches`` bundles, which on a cluster is 40."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._asked = run.snakemake.workflow.resource_settings.overwrite_scatter.get("batches")
        self.most: int = USUAL_BUNDLES if self._asked is None else self._asked
        if not 0 <= self.most <= MAX_BUNDLES:
            raise ValueError(f"batches must be from 0 to {MAX_BUNDLES:,}, not {self.most:,}")
        run.advice[:] = [self._advise]

    @property
    def are_used(self) -> bool:
        return self._run.snakemake.is_for_a_cluster if self._asked is None else self._asked > 0

    @cached_property
    def _costs(self) -> dict[Block, Cost]:
        return {
            (name, covariates, str(n), block): cost_of_block(study, covariates, n, block)
            for name, study in self._run.studies.items()
            for covariates, n in study.grid.cells
            for block in study.blocks
        }

    @cached_property
    def _packed(self) -> dict[Block, int]:
        return pack({block: cost.seconds for block, cost in self._costs.items()}, self.most)

    def number_for(self, job: Any) -> int:
        """Of the bundle that has the job with these wildcards."""
        return self._packed[job.study, job.covariates, job.n, job.block]

    def cost(self, wildcards: Any) -> Cost:
        """Of all its blocks, as if none were stored."""
        costs = [self._costs[b] for b, k in self._packed.items() if str(k) == wildcards.batch]
        return in_turn(costs).plus(BUNDLE)

    def list_share(self, done: str, share: str) -> None:
        """Write down a file of each job that waits for the file ``done``."""
        self._run.start()
        if not self._run.snakemake.leads:
            raise failure("batches needs --force-use-threads")
        jobs = [job for job in self._run.snakemake.scheduled() if done in job.inputs]
        Path(share).write_text(json.dumps([str(job.outputs[0]) for job in jobs]), "utf-8")

    def run(self, share: str, threads: int, log: str) -> None:
        """Compute the share's results into the store, a job at a time with all the threads."""
        run, stored = self._run, dict[Path, Path]()
        if not run.snakemake.leads:  # Snakemake would not end a step of its own when cancelled
            run.pool.start(1)
        for planned in run.plan.jobs_behind(map(Path, json.loads(Path(share).read_bytes()))):
            job = planned.job.redirected(stored)._replace(threads=threads)
            with logged(Path(log), job.outputs[0], vars(job.wildcards)):
                result, _ = compute(run.folder.store, planned.key, job, run.pool.run)
            stored.update(zip(job.outputs, run.folder.store.files(result), strict=True))

    def _advise(self) -> None:
        """A block is never split, so a long one keeps bundles few and long."""
        if not self.are_used:
            return
        (study, *_, block), longest = max(self._costs.items(), key=lambda item: item[1].seconds)
        size, seconds = len(self._run.studies[study].blocks[block]), longest.seconds
        even_share = sum(cost.seconds for cost in self._costs.values()) / self.most
        smaller = max(1, math.floor(size * max(even_share, _LONG / 2) / seconds))
        if seconds > max(_LONG, 2 * even_share) and smaller < size:
            tell(
                f"One block takes about {seconds_in_words(seconds)}, and a bundle cannot split it. "
                f"With block_size: {smaller}, it would be {math.ceil(size / smaller)} blocks of "
                f"{seconds_in_words(seconds * smaller / size)}, with the same numbers."
            )
