"""Rerandomization: screen a stream of random candidates, and keep the best balanced."""

import numpy as np
from numpy.random import Generator

from hybrid_design.arrays import Allocations, Floats, Indices, row_slices
from hybrid_design.costs import Cost
from hybrid_design.designs.balancing.ranking import Best, best_for_each_row
from hybrid_design.designs.balancing.scoring import score_candidates
from hybrid_design.designs.moves import pairs_in
from hybrid_design.designs.options import Options
from hybrid_design.designs.problem import Problem, signed_sums
from hybrid_design.designs.sides import mirror
from hybrid_design.designs.speed import bits
from hybrid_design.designs.subjects import Draws


def most_balanced(problem: Problem, rng: Generator, options: Options) -> Draws:
    """Candidates are BCRD's draws or, if the problem has matched groups, M's."""
    if problem.is_plain:
        moves, halves = pairs_in(problem), not len(problem.groups)
        points = moves.points(options.objective)
        return moves.expand(screen(points, problem.draws, rng, options, halves=halves))
    points = problem.points(options.objective)
    pulls, new = problem.pulls(points), points[problem.before :]
    size = np.square if options.objective == "mahalanobis" else np.abs

    def attempt(rows: Indices, rng: Generator) -> tuple[Floats, Allocations]:
        arms = problem.sample(rows, rng)
        gaps = np.round(pulls[rows] + signed_sums(arms, new), 9)  # so that true ties stay tied
        return size(gaps).sum(axis=1), arms

    return Draws(best_for_each_row(problem, attempt, 16 * len(new), len(new), rng, options))


def screen(
    points: Floats, draws: int, rng: Generator, options: Options, *, halves: bool
) -> Allocations:
    """The candidate sides whose signed sum of ``points`` is shortest, screened as packed bits.

    Candidates are uniform over splits into ``halves``, or else over all coin flips.
    """
    units, tables = len(points), _byte_sums(points)
    key, squared, best = bits.new_key(rng), options.objective == "mahalanobis", Best(draws)

    def score(part: slice) -> tuple[Floats, bits.Packed]:
        packed = bits.random_sides(key, part, units, halves=halves)
        scores = np.empty(len(packed))
        score_candidates(packed, tables, squared, best.cutoff, scores)
        return scores, packed

    parts = row_slices(options.candidates(draws), max(units, 512), 1 << 22)
    for scores, packed in options.threads.map(score, parts):
        best.offer(scores, packed)
    return mirror(bits.unpack(best.shuffled(rng)[0], units), rng)


def _byte_sums(points: Floats) -> Floats:
    """``[k, b, value]``: what the eight units of byte b add to coordinate k of the signed sum.

    A typical sum is scaled to about 2³², so that rounding it to a whole number keeps every real
    difference and removes the rounding noise that would otherwise rank tied candidates.
    """
    units, p = points.shape
    scaled = np.zeros((p, -(-units // 8), 8))
    scaled.reshape(p, -1)[:, :units] = points.T * (2.0**32 / (np.sqrt((points**2).sum()) or 1))
    signs = 2.0 * (np.arange(16) >> np.arange(4)[:, None] & 1) - 1
    nibbles = np.einsum("pbhi,iv->pbhv", scaled.reshape(p, -1, 2, 4), signs)
    tables: Floats = nibbles[:, :, 1, :, None] + nibbles[:, :, 0, None, :]
    return tables.reshape(p, -1, 256)


def screening_cost(n: int, p: int, candidates: int) -> Cost:
    return Cost(candidates * (5e-8 + 2e-10 * n * p), memory=300 * n * p)
