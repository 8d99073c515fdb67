"""Keep the best of a stream of candidates in memory that follows the number kept."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from hybrid_design.arrays import Allocations, Floats, Indices, row_slices
from hybrid_design.designs.options import Options
from hybrid_design.designs.problem import Problem

PART = 1 << 24  # of effort, which one thread takes at a time
Attempt = Callable[[Indices, Generator], tuple[Floats, Allocations]]  # for rows: scores and sides


class Best:
    """The ``count`` lowest scores so far, each with its row of every array that came along.

    A tie goes to the earlier candidate. Candidates are independent draws, so that is a random one.
    """

    def __init__(self, count: int) -> None:
        self.count = count
        self.cutoff = np.inf  # a later candidate needs a score below this
        self._offers: list[list[NDArray[Any]]] = []
        self._held = 0

    def offer(self, scores: Floats, *arrays: NDArray[Any]) -> None:
        hopeful = np.flatnonzero(scores < self.cutoff)
        self._offers.append([array.take(hopeful, axis=0) for array in (scores, *arrays)])
        self._held += len(hopeful)
        if self._held >= 2 * self.count:
            self._prune()

    def _prune(self) -> None:
        arrays = [np.concatenate(parts) for parts in zip(*self._offers, strict=True)]
        self.cutoff = np.partition(arrays[0], self.count - 1)[self.count - 1]
        kept = arrays[0] < self.cutoff
        kept[np.flatnonzero(arrays[0] == self.cutoff)[: self.count - kept.sum()]] = True
        self._offers = [[array.compress(kept, axis=0) for array in arrays]]
        self._held = self.count

    def shuffled(self, rng: Generator) -> list[NDArray[Any]]:
        """The winners' arrays, with rows in random order."""
        self._prune()
        order = rng.permutation(self.count)
        return [array[order] for array in self._offers[0][1:]]


def best_for_each_row(
    problem: Problem, attempt: Attempt, effort: int, width: int, rng: Generator, options: Options
) -> Allocations:
    """Each of the problem's draws gets the best of 1 / ``keep`` attempts of its own."""
    draws, attempts = problem.draws, options.candidates(1)
    if problem.size == 1:  # no swap can move a lone subject, so try its arms instead
        attempts = max(attempts, 20)

    def work(part: slice, rng: Generator) -> tuple[Indices, Floats, Allocations]:
        rows = np.arange(part.start, part.stop) % draws
        return rows, *attempt(rows, rng)

    parts = row_slices(draws * attempts, 1, min(draws, PART // effort))  # no row twice
    results = options.threads.map_random(work, parts, rng, is_slow=effort > PART)
    lowest, kept = np.full(draws, np.inf), np.empty((draws, width), np.int8)
    for rows, scores, sides in results:
        is_better = scores < lowest[rows]
        lowest[rows[is_better]], kept[rows[is_better]] = scores[is_better], sides[is_better]
    return kept
