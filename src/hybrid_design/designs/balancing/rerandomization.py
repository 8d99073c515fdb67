"""Rerandomization: screen a stream of random candidates, and keep the best balanced."""

import numpy as np
from numpy.random import Generator

from hybrid_design.common.arrays import Allocations, Floats, Indices, row_slices
from hybrid_design.designs.balancing.ranking import Best, Ends, keep_best, keep_under
from hybrid_design.designs.imbalance import signed_sums
from hybrid_design.designs.moves import pairs_in
from hybrid_design.designs.options import Options
from hybrid_design.designs.problem import Problem
from hybrid_design.designs.sides import mirror
from hybrid_design.designs.speed import bits
from hybrid_design.designs.speed.compiling import compiled
from hybrid_design.designs.subjects import Draws
from hybrid_design.designs.virtual_arms import gaps_between, totals_by_arm


def most_balanced(problem: Problem, rng: Generator, options: Options) -> Draws:
    """Candidates are BCRD's draws or, if the problem has matched groups, M's."""
    if problem.is_plain:
        moves, halves = pairs_in(problem), not len(problem.groups)
        points = moves.points(options.objective)
        return moves.expand(screen(points, problem.draws, rng, options, halves=halves))
    points, squared = problem.points(options.objective), options.objective == "mahalanobis"
    new, effort = points[problem.before :], 16 * problem.size

    def sums(arms: Allocations, values: Floats) -> Floats:
        if problem.is_virtual:
            return totals_by_arm(arms, values, problem.sides)
        return signed_sums(arms, values)

    def imbalance(sums: Floats) -> Floats:
        sums = np.round(sums, 9)  # so that true ties stay tied
        if problem.is_virtual:
            return gaps_between(sums, squared).astype(np.float32).astype(float)
        return np.asarray((sums**2 if squared else np.abs(sums)).sum(axis=1))

    pulls = sums(problem.earlier, points[: problem.before])

    def attempt(rows: Indices, rng: Generator) -> Ends:
        arms = problem.sample(rows, rng)
        return Ends(imbalance(pulls[rows] + sums(arms, new)), arms)

    if problem.held:  # the trial's own threshold, on all the arms
        ceiling = imbalance(sums(problem.held.drawn, points)).max()
        return keep_under(ceiling, problem, attempt, effort, rng, options)
    return keep_best(problem, attempt, effort, problem.size, rng, options)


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
        _score_candidates(packed, tables, squared, best.cutoff, scores)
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


@compiled
def _score_candidates(
    packed: bits.Packed, tables: Floats, squared: bool, cutoff: float, scores: Floats
) -> None:
    """Score packed candidates, from ``tables`` of what each byte adds to each coordinate.

    A row is dropped once it reaches ``cutoff``.
    """
    rows = np.arange(len(packed)).view(np.uint64)
    live = len(rows)
    for row in range(live):
        scores[row] = 0.0
    for table in tables:
        kept = 0
        for row in rows[:live]:
            total = 0.0
            for byte in range(len(table)):
                total += table[byte, packed[row, byte]]
            total = np.rint(total)
            scores[row] += total * total if squared else abs(total)
            rows[kept] = row
            kept += scores[row] < cutoff
        live = kept
