"""The greedy search on z′Kz, for sides z of ±1.

With g = Kz, swapping i on side 1 with j on side 0 changes z′Kz by 4(Dij − gi + gj), where
Dij = Kii + Kjj − 2Kij is their squared distance under the kernel. Each unit looks at the others
from the nearest outwards, and stops once even the least g of side 0 could not make up for the
distance. After the first steps g is small, so that is after a few neighbours.
"""

import numpy as np
from numpy.typing import NDArray

from hybrid_design.arrays import Allocations, Floats, Indices
from hybrid_design.designs.kernels.compiled import helper, kernel

Neighbours = NDArray[np.uint16]


@helper
def _best_swap(
    distances: Floats,
    neighbours: Neighbours,
    g: Floats,
    sides: Allocations,
    best: float,
    zeros: Floats,
    ones: Indices,
) -> tuple[int, int]:
    """The swap whose change is least, if that is under ``best``; else -1."""
    count, top, most, least = 1, 0, -np.inf, np.inf
    for i in range(len(g)):  # without a test of the side, which the processor would misguess
        zeros[i], own = g[i] + sides[i] * 1e300, g[i] - (1 - sides[i]) * 1e300
        ones[count] = i
        count += sides[i]
        least = min(least, zeros[i])
        if own > most:
            top, most = i, own
    ones[0], found = top, (-1, -1)  # a good swap at the start cuts the other looks short
    for turn in range(count):
        i = np.uint64(ones[turn])
        own = g[i]
        for place in range(len(g)):
            change = distances[i, place] - own
            if change + least >= best:
                break
            change += zeros[neighbours[i, place]]
            if change < best:
                best, found = change, (ones[turn], np.int64(neighbours[i, place]))  # type: ignore[assignment]
    return found


@kernel
def descend_on_kernel(
    matrix: Floats,
    distances: Floats,
    neighbours: Neighbours,
    noise: float,
    pulls: Floats,
    allocations: Allocations,
    switches: Indices,
    remaining: Floats,
) -> None:
    """Take each row to a local optimum of z′Kz + 2·z′pull, in place.

    Row i of ``neighbours`` lists the other units by their distance from i, and ``distances`` has
    those. A gain of no more than ``noise`` is a tie.
    """
    m = len(matrix)
    g, zeros, ones = np.empty(m), np.empty(m), np.empty(m + 2, np.int64)
    for row, sides in enumerate(allocations):
        for k in range(m):
            g[k] = pulls[row, k]
        for i in range(m):
            sign = 2.0 * sides[i] - 1
            for k in range(m):
                g[k] += sign * matrix[i, k]
        while True:
            i, j = _best_swap(distances, neighbours, g, sides, -noise, zeros, ones)
            if i < 0:
                break
            sides[i], sides[j] = 0, 1
            switches[row] += 1
            for k in range(m):
                g[k] += 2 * (matrix[j, k] - matrix[i, k])
        remaining[row] = 0.0
        for k in range(m):
            remaining[row] += (2 * sides[k] - 1) * (g[k] + pulls[row, k])
