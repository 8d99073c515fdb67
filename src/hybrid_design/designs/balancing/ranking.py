"""Keep the best of a stream of candidates in memory that follows the number kept."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from hybrid_design.common.arrays import Allocations, Floats, Indices, row_slices
from hybrid_design.designs.options import Options
from hybrid_design.designs.problem import Problem
from hybrid_design.designs.subjects import Draws

PART = 1 << 24  # the effort that one thread takes on at a time
_MOST_ROUNDS = 500  # the most attempts that a draw gets to score under a ceiling


class Ends(NamedTuple):
    """Candidate allocations with their scores, such as those at which searches end."""

    scores: Floats  # lower is better; they are rounded, so that true ties stay tied
    sides: Allocations
    switches: Indices | None = None

    def offer_to(self, best: "Best") -> None:
        best.offer(self.scores, self.sides, *([] if self.switches is None else [self.switches]))


Attempt = Callable[[Indices, Generator], Ends]  # makes a candidate for each given earlier row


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


def keep_best(
    problem: Problem, attempt: Attempt, effort: int, width: int, rng: Generator, options: Options
) -> Draws:
    """Keep the best share ``keep`` of the attempts.

    In a first batch with virtual arms, all attempts compete together. Other draws each continue
    from arms that are fixed already, so each gets the best of 1 / ``keep`` attempts of its own.
    """
    draws, every = problem.draws, np.arange(problem.draws)
    if problem.held:  # the best for two arms alone would be better balanced than the trial's are
        options = Options(**vars(options) | {"keep": 1})
    if problem.is_virtual and not problem.before:
        best = Best(draws)
        for _, ends in _attempts(attempt, every, options.candidates(draws), effort, rng, options):
            ends.offer_to(best)
        return Draws(*best.shuffled(rng))
    attempts = options.candidates(1)
    if problem.size < problem.sides:  # no swap can reach an empty arm, so try the arms instead
        attempts = max(attempts, 20)
    lowest, kept = np.full(draws, np.inf), np.empty((draws, width), np.int8)
    for rows, ends in _attempts(attempt, every, draws * attempts, effort, rng, options):
        _keep_better(lowest, kept, rows, ends)
    return Draws(kept)


def keep_under(
    ceiling: float,
    problem: Problem,
    attempt: Attempt,
    effort: int,
    rng: Generator,
    options: Options,
) -> Draws:
    """Keep each draw's first attempt within ``ceiling``, or its best after many failures."""
    lowest, kept = np.full(problem.draws, np.inf), np.empty((problem.draws, problem.size), np.int8)
    for _ in range(_MOST_ROUNDS):
        if not len(waiting := np.flatnonzero(lowest > ceiling)):
            break
        for rows, ends in _attempts(attempt, waiting, len(waiting), effort, rng, options):
            _keep_better(lowest, kept, rows, ends)
    return Draws(kept)


def _attempts(
    attempt: Attempt, rows: Indices, count: int, effort: int, rng: Generator, options: Options
) -> Iterator[tuple[Indices, Ends]]:
    """Make ``count`` attempts for the rows in turn, in parts that have no row twice."""

    def work(part: slice, rng: Generator) -> tuple[Indices, Ends]:
        some = rows[np.arange(part.start, part.stop) % len(rows)]
        return some, attempt(some, rng)

    parts = row_slices(count, 1, min(len(rows), PART // effort))
    return options.threads.map_random(work, parts, rng, is_slow=effort > PART)


def _keep_better(lowest: Floats, kept: Allocations, rows: Indices, ends: Ends) -> None:
    is_better = ends.scores < lowest[rows]
    lowest[rows[is_better]], kept[rows[is_better]] = ends.scores[is_better], ends.sides[is_better]
