"""The greedy search on z′Kz, for sides z of ±1.

With g = Kz, swapping i on side 1 with j on side 0 changes z′Kz by 4(Dij − gi + gj), where
Dij = Kii + Kjj − 2Kij is their squared distance under the kernel. Each unit looks at the others
from the nearest outwards, and stops once even the least g of side 0 could not make up for the
distance. After the first steps g is small, so that is after a few neighbours.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybrid_design.arrays import Allocations, Floats, Indices
from hybrid_design.designs.speed.compiling import compiled, helper

BLOCK = 8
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
) -> Any:
    """The swap whose change is least, if that is under ``best``; else -1."""
    count, top, most, least = 1, 0, -np.inf, np.inf
    for k in range(len(g)):  # without a test of the side, which the processor would misguess
        zeros[k], own = g[k] + sides[k] * 1e300, g[k] - (1 - sides[k]) * 1e300
        ones[np.uint64(count)] = k
        count += sides[k]
        least = min(least, zeros[k])
        if own > most:
            top, most = k, own
    ones[0] = top  # a good swap at the start cuts the other looks short
    found: Any = (-1, -1)
    for turn in range(count if count > 1 else 0):
        i = np.uint64(ones[turn])  # an unsigned index spares Numba's check for negative ones
        own = g[i]
        for start in range(0, distances.shape[1], BLOCK):
            if distances[i, np.uint64(start)] - own + least >= best:
                break
            lowest = np.inf
            for step in range(BLOCK):  # a block of fixed length has no branch to misguess
                place = np.uint64(start + step)
                lowest = min(lowest, distances[i, place] + zeros[neighbours[i, place]])
            if lowest - own < best:
                place = np.uint64(start)
                while distances[i, place] + zeros[neighbours[i, place]] != lowest:
                    place += np.uint64(1)
                best, found = lowest - own, (ones[turn], np.int64(neighbours[i, place]))
    return found


@compiled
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
    those, padded with infinity to whole blocks. A gain of no more than ``noise`` is a tie.
    """
    m = len(matrix)
    g, zeros, ones = np.empty(m), np.empty(m), np.empty(m + 2, np.int64)
    for row in range(len(allocations)):
        sides = allocations[row]  # which Numba, unlike a row from a loop, knows to be contiguous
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
