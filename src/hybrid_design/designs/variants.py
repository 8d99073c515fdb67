"""The designs that the paper guesses about and does not run."""

import numpy as np
from numpy.random import Generator

from hybrid_design.arrays import Allocations, Floats, Indices, row_slices
from hybrid_design.designs.complete import coins, mirror
from hybrid_design.designs.greedy import greedy
from hybrid_design.designs.pairs import Pairs
from hybrid_design.designs.rerandomize import rerandomize
from hybrid_design.designs.subjects import Draws, Options, Subjects


def match_then_single_switches(
    subjects: Subjects, draws: int, rng: Generator, options: Options
) -> Draws:
    """MG1: from M, turn the one best pair round until none lowers the imbalance."""
    pairs = Pairs(subjects, options)
    differences, sides = pairs.differences, coins(len(pairs), draws, rng)
    turns = options.workers.map(
        lambda rows: turn_singly(differences, sides[rows], options.objective),
        row_slices(draws, differences.size),
    )
    switches = np.concatenate(list(turns))
    return pairs.expand(mirror(sides, rng), switches)


def turn_singly(points: Floats, sides: Allocations, objective: str) -> Indices:
    """Run every row's search at once, in place; return the numbers of switches."""
    size = np.square if objective == "mahalanobis" else np.abs
    gaps = np.einsum("dm,mp->pd", sides - 0.5, points)
    switches, live = np.zeros(len(sides), np.int64), np.arange(len(sides))
    while len(live):
        after = gaps[:, live, None] - (2 * sides[live] - 1) * points.T[:, None, :]
        sizes = size(after).sum(axis=0)
        better = sizes.min(axis=1) < size(gaps[:, live]).sum(axis=0) * (1 - 1e-12)
        live, best = live[better], sizes.argmin(axis=1)[better]
        gaps[:, live] = after[:, better, best]
        sides[live, best] ^= 1
        switches[live] += 1
    return switches


def greedy_then_match(subjects: Subjects, draws: int, rng: Generator, options: Options) -> Draws:
    """GM: pair G's two arms with each other, then flip a coin in each pair."""
    return _rematch(subjects, greedy(subjects, draws, rng, options), rng, options)


def rerandomize_then_match(
    subjects: Subjects, draws: int, rng: Generator, options: Options
) -> Draws:
    """RM: pair R's two arms with each other, then flip a coin in each pair."""
    return _rematch(subjects, rerandomize(subjects, draws, rng, options), rng, options)


def _rematch(subjects: Subjects, drawn: Draws, rng: Generator, options: Options) -> Draws:
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    if options.distance == "mahalanobis":
        points = subjects.points("mahalanobis")
    else:
        points = np.vstack([subjects.x, subjects.x.mean(axis=0)])[: subjects.size]
    flips = coins(subjects.size // 2, len(drawn.allocations), rng)
    for allocation, flip in zip(drawn.allocations, flips, strict=True):
        treated, control = np.flatnonzero(allocation), np.flatnonzero(1 - allocation)
        _, partner = linear_sum_assignment(cdist(points[treated], points[control], "sqeuclidean"))
        allocation[treated], allocation[control[partner]] = flip, 1 - flip
    return drawn
