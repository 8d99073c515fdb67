"""The imbalance of many candidates at once."""

import numpy as np

from hybrid_design.common.arrays import Allocations, Floats
from hybrid_design.designs.speed.bits import Packed
from hybrid_design.designs.speed.compiling import compiled


@compiled
def score_candidates(
    packed: Packed, tables: Floats, squared: bool, cutoff: float, scores: Floats
) -> None:
    """From ``tables`` of what each byte of two sides adds, sum the coordinates' squares or sizes.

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


def totals_by_arm(virtual: Allocations, values: Floats, arms: int) -> Floats:
    """For each row and virtual arm, the sum of its members' ``values``, which start with theirs."""
    shape = (len(virtual), arms, values.shape[1])
    if not virtual.size:
        return np.broadcast_to(0.0, shape)
    totals = np.zeros(shape)
    _add_up(np.ascontiguousarray(virtual), np.ascontiguousarray(values), totals)
    return totals


@compiled
def _add_up(virtual: Allocations, values: Floats, totals: Floats) -> None:
    for row in range(len(virtual)):
        for i in range(virtual.shape[1]):
            arm = np.uint64(virtual[row, i])
            for k in range(values.shape[1]):
                totals[row, arm, k] += values[i, k]


def gaps_between(totals: Floats, squared: bool) -> Floats:
    """The virtual arms' imbalance: the size of the gap between each two, summed.

    With squares, that is in proportion to the sum of the totals' own squared lengths.
    """
    first, second = np.triu_indices(totals.shape[1], 1)
    gaps = totals[:, first] - totals[:, second]
    sizes: Floats = (gaps**2 if squared else np.abs(gaps)).sum(axis=(1, 2))
    return sizes
