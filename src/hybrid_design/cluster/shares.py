"""Divide a study's simulation into shares, which can be computed at once and on any machines.

A share is some whole blocks. It only computes into the store, so it needs no lock on the output
folder. A later run finds the results there, and puts them at their paths.
"""

import heapq
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from hybrid_design.common.messages import seconds_in_words
from hybrid_design.costs import Cost, in_turn
from hybrid_design.running.caller import compute, logged
from hybrid_design.running.plan import Planned
from hybrid_design.running.run import Run
from hybrid_design.study.study import cost_of_block

T = TypeVar("T")
Block = tuple[str, str, str, str]  # study, covariates, n, and the name of its realizations
USUAL_SHARES, MAX_SHARES = 40, 10_000
_WORTH_A_JOB = 30  # seconds of work; a scheduler takes about ten to start one
_LONG = 1800  # seconds of one block, past which it is worth splitting
_WORKER = Cost(0, memory=500e6)  # for the process that runs the steps, and the compiler


def pack(seconds: Mapping[T, float], count: int) -> dict[T, int]:
    """Give each piece of work to one of the shares 1 to ``count``, so that they are about equal."""
    loads, shares = [(0.0, share) for share in range(1, count + 1)], {}
    for piece in sorted(seconds, key=lambda piece: -seconds[piece]):
        load, shares[piece] = loads[0]
        heapq.heapreplace(loads, (load + seconds[piece], shares[piece]))
    return shares


def block_of(wildcards: Any) -> Block:
    return wildcards.study, wildcards.covariates, wildcards.n, wildcards.block


class Shares:
    """There are ``count`` of them, or else as many as are worth a job, up to ``most``."""

    def __init__(self, run: Run, count: int | None = None, most: int = USUAL_SHARES) -> None:
        self._run, self._count, self._most = run, count, most

    @cached_property
    def _estimates(self) -> dict[Block, Cost]:
        """Each block's cost from the settings alone, so that every task divides the study alike."""
        return {
            (name, covariates, str(n), block): cost_of_block(study, covariates, n, block)
            for name, study in self._run.studies.items()
            for covariates, n in study.grid.cells
            for block in study.blocks
        }

    @cached_property
    def _costs(self) -> dict[Block, Cost]:
        """Each block's cost, including the measured time of the user's own functions."""
        return {
            block: cost.plus(Cost(self._run.probes.seconds_on(*block)))
            for block, cost in self._estimates.items()
        }

    @cached_property
    def count(self) -> int:
        worthwhile = math.ceil(self.cost_of(self._costs).seconds / _WORTH_A_JOB)
        return self._count or min(self._most, worthwhile, len(self._costs))

    @cached_property
    def number_of(self) -> dict[Block, int]:
        """Each block's share, from 1."""
        return pack({block: cost.seconds for block, cost in self._estimates.items()}, self.count)

    def cost_of(self, blocks: Iterable[Block]) -> Cost:
        """The cost of a job that computes all of these blocks."""
        return in_turn([self._costs[block] for block in dict.fromkeys(blocks)]).plus(_WORKER)

    def missing(self, only: int | None = None) -> dict[int, list[Planned]]:
        """The jobs whose results have yet to be computed, by their share."""
        found: dict[int, list[Planned]] = {}
        for planned in (each for each in self._run.whole_study if each.is_shareable):
            number = self.number_of[block_of(planned.job.wildcards)]
            if only in (None, number) and planned not in self._run.at_hand:
                found.setdefault(number, []).append(planned)
        return dict(sorted(found.items()))

    @cached_property
    def cost_of_missing(self) -> dict[int, Cost]:
        """The cost of each unfinished share, counting its unfinished blocks in full."""
        return {
            number: self.cost_of(block_of(each.job.wildcards) for each in jobs)
            for number, jobs in self.missing().items()
        }

    def advice(self) -> list[str]:
        """A block is never split, so a long one keeps the shares few and long."""
        (study, *_, block), longest = max(self._costs.items(), key=lambda item: item[1].seconds)
        size, seconds = len(self._run.studies[study].blocks[block]), longest.seconds
        even_share = self.cost_of(self._costs).seconds / (self._count or self._most)
        smaller = max(1, math.floor(size * max(even_share, _LONG / 2) / seconds))
        if seconds <= max(_LONG, 2 * even_share) or smaller >= size:
            return []
        return [
            f"One block takes about {seconds_in_words(seconds)}, and cannot be split between jobs. "
            f"With block_size: {smaller}, it would be {math.ceil(size / smaller)} blocks of "
            f"{seconds_in_words(seconds * smaller / size)}, with the same numbers."
        ]


def compute_share(run: Run, jobs: Sequence[Planned], threads: int, log: Path) -> int:
    """Compute these jobs into the store, one at a time. Return how many were not there yet.

    A step runs in a worker, which ends at once when the scheduler cancels its job.
    """
    store, stored, count = run.folder.store, dict[Path, Path](), 0
    run.pool.start(1)
    log.parent.mkdir(parents=True, exist_ok=True)
    for planned in run.plan.jobs_behind(each.job.outputs[0] for each in jobs if each.is_shareable):
        job = planned.job.redirected(stored)._replace(threads=threads)
        with logged(log, job.outputs[0], vars(job.wildcards)):
            result, is_new = compute(store, planned.key, job, run.pool.run)
        stored.update(zip(job.outputs, store.files(result), strict=True))
        count += is_new
    return count
