"""Rerandomization and the greedy search for a batch, each from an allocation's own imbalance."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from hybrid_design.arrays import Allocations, Floats, Indices, row_slices
from hybrid_design.designs.batch import Batch, signed_sums
from hybrid_design.designs.options import Options
from hybrid_design.designs.search import PART, Search, Searcher
from hybrid_design.designs.sides import balanced, shuffle_within

Attempt = Callable[[Indices, Generator], tuple[Floats, Allocations]]


def screen_batch(batch: Batch, rng: Generator, options: Options) -> Allocations:
    points = batch.points(options.objective)
    pulls, new = batch.pulls(points), points[batch.before :]
    size = np.square if options.objective == "mahalanobis" else np.abs

    def attempt(rows: Indices, rng: Generator) -> tuple[Floats, Allocations]:
        arms = batch.sample(rows, rng)
        gaps = np.round(pulls[rows] + signed_sums(arms, new), 9)  # so that true ties stay tied
        return size(gaps).sum(axis=1), arms

    return _keep_best(batch, attempt, 16 * batch.size, rng, options)


def search_means(batch: Batch, objective: str, rng: Generator, options: Options) -> Allocations:
    """G's search on the new subjects, or MG's on their pairs if they have any."""
    points = batch.points(objective)
    units = points[batch.before :]
    if len(batch.groups):
        units = units[batch.groups[:, 0]] - units[batch.groups[:, 1]]
        units = np.pad(units, ((0, len(units) % 2), (0, 0)))
    return search_batch(batch, Search(units, objective), points / 2, rng, options)


def search_batch(
    batch: Batch, search: Searcher, influence: Floats, rng: Generator, options: Options
) -> Allocations:
    """A row of ``influence`` is what treating a subject whose arm is fixed adds to the pulls.

    The search of an odd number of pairs has one more unit, of no weight. Without it, a batch's only
    pair would have nothing to be swapped with.
    """
    pulls, stop = batch.pulls(influence), options.threads.stop

    def of_subjects(rows: Indices, rng: Generator) -> tuple[Floats, Allocations]:
        scores, sides, _ = search.finish(batch.sample(rows, rng), stop, pulls[rows])
        return scores, shuffle_within(sides, search.equals, rng)

    def of_pairs(rows: Indices, rng: Generator) -> tuple[Floats, Allocations]:
        arms = np.empty((len(rows), batch.size), np.int8)
        arms[:, batch.rest] = odd_one = batch.rest_arms[rows]
        fixed = pulls[rows] + signed_sums(odd_one, influence[batch.before + batch.rest])
        scores, sides, _ = search.finish(balanced(search.units, len(rows), rng), stop, fixed)
        sides = shuffle_within(sides, search.equals, rng)[:, : len(batch.groups)]
        arms[:, batch.groups[:, 0]], arms[:, batch.groups[:, 1]] = sides, 1 - sides
        return scores, arms

    attempt = of_pairs if len(batch.groups) else of_subjects
    return _keep_best(batch, attempt, search.effort, rng, options)


def _keep_best(
    batch: Batch, attempt: Attempt, effort: int, rng: Generator, options: Options
) -> Allocations:
    """Each row gets the best of 1 / ``keep`` attempts of its own."""
    draws, attempts = len(batch.earlier), options.candidates(1)
    if batch.size == 1:  # no swap can move a lone subject, so try its arms instead
        attempts = max(attempts, 20)

    def work(part: slice, rng: Generator) -> tuple[Indices, Floats, Allocations]:
        rows = np.arange(part.start, part.stop) % draws
        return rows, *attempt(rows, rng)

    parts = row_slices(draws * attempts, 1, min(draws, PART // effort))  # no row twice
    results = options.threads.map_random(work, parts, rng, is_slow=effort > PART)
    lowest, kept = np.full(draws, np.inf), np.empty((draws, batch.size), np.int8)
    for rows, scores, arms in results:
        is_better = scores < lowest[rows]
        lowest[rows[is_better]], kept[rows[is_better]] = scores[is_better], arms[is_better]
    return kept
