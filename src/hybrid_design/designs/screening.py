"""Rerandomization: screen a stream of candidates as packed bits, and keep the best."""

import numpy as np
from numpy.random import Generator

from hybrid_design.arrays import Allocations, Floats, row_slices
from hybrid_design.costs import Cost
from hybrid_design.designs.kernels import bits
from hybrid_design.designs.kernels.scoring import score_candidates
from hybrid_design.designs.options import Options
from hybrid_design.designs.ranking import Best
from hybrid_design.designs.sides import mirror


def screen(
    points: Floats, draws: int, rng: Generator, options: Options, *, halves: bool
) -> Allocations:
    """The candidate sides whose signed sum of ``points`` is shortest.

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
