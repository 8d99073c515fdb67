"""Rerandomization: screen a stream of candidates as packed bits, and keep the best."""

import numpy as np
from numpy.random import Generator

from hybrid_design.arrays import Allocations, Floats, row_slices
from hybrid_design.designs import bits
from hybrid_design.designs.compiled import kernel
from hybrid_design.designs.complete import mirror
from hybrid_design.designs.ranking import Best
from hybrid_design.designs.subjects import Draws, Options, Subjects


def rerandomize(subjects: Subjects, draws: int, rng: Generator, options: Options) -> Draws:
    """R: the most balanced of many BCRD draws."""
    return Draws(screen(subjects.points(options.objective), draws, rng, options, halves=True))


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
        _score(packed, tables, squared, best.cutoff, scores)
        return scores, packed

    parts = row_slices(options.candidates(draws), max(units, 512), 1 << 22)
    for scores, packed in options.workers.map(score, parts):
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


@kernel
def _score(
    packed: bits.Packed, tables: Floats, squared: bool, cutoff: float, scores: Floats
) -> None:
    """Sum the coordinates' squares or sizes, dropping a row once it reaches ``cutoff``."""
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
