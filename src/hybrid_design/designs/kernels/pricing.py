"""Find the pairs of subjects that come closest to violating a matching's duals."""

import numpy as np

from hybrid_design.arrays import Floats, Indices
from hybrid_design.designs.kernels import blossom
from hybrid_design.designs.kernels.compiled import kernel

# A known matching's total is scaled to this, finer than float64 can tell totals apart. It bounds
# the duals, and no optimum uses a pair that costs more, so costs are capped at twice as much.
TOTAL = 2.0**56


@kernel
def price_pairs(
    columns: Floats,
    scale: float,
    potential: Indices,
    shared: Indices,
    start: int,
    found: Indices,
    slacks: Indices,
    lengths: Floats,
) -> None:
    """Fill ``found`` and ``slacks`` for the subjects from ``start`` on, least slack first.

    Looking outwards from a subject makes the shared dual a running minimum. It also gives ties to
    the nearest rows, so that equal subjects form a chain and do not all pick the same few.
    """
    p, n = columns.shape
    cap = 2 * TOTAL / scale
    for row in range(len(found)):
        i = start + row
        for j in range(n):
            lengths[j] = 0.0
        for k in range(p):
            own = columns[k, i]
            for j in range(n):
                lengths[j] += (own - columns[k, j]) ** 2
        worst = slacks[row, -1]
        for step in range(1, -2, -2):
            common = blossom.NEVER
            for j in range(i + step, n if step > 0 else -1, step):
                common = min(common, shared[np.uint64(j - (step > 0))])
                cost = 2 * int(min(lengths[np.uint64(j)], cap) * scale)
                slack = cost - potential[i] - potential[np.uint64(j)] + 2 * common
                if slack < worst:
                    place = found.shape[1] - 1
                    while place > 0 and slacks[row, place - 1] > slack:
                        slacks[row, place] = slacks[row, place - 1]
                        found[row, place] = found[row, place - 1]
                        place -= 1
                    slacks[row, place], found[row, place] = slack, j
                    worst = slacks[row, -1]
