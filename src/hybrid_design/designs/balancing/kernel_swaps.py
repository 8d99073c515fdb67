"""The greedy search on z′Kz, for sides z of ±1.

With g = Kz, swapping i on side 1 with j on side 0 changes z′Kz by 4(Dij − gi + gj), where
Dij = Kii + Kjj − 2Kij is their squared distance under the kernel. Each unit looks at the others
from the nearest outwards, and stops once even the least g of side 0 could not make up for the
distance. After the first steps g is small, so that is after a few neighbours.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybrid_design.common.arrays import Allocations, Floats, Indices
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
    """The swap between sides 1 and 0 whose change is least, if that is under ``best``; else -1."""
    count, top, most, least = 1, 0, -np.inf, np.inf
    for k in range(len(g)):  # a branch on the side would often be mispredicted
        zeros[k], own = g[k] + (sides[k] != 0) * 1e300, g[k] - (sides[k] != 1) * 1e300
        ones[np.uint64(count)] = k
        count += sides[k] == 1
        least = min(least, zeros[k])
        if own > most:
            top, most = k, own
    ones[0] = top  # a good first swap shortens the later scans
    found: Any = (-1, -1)
    for turn in range(count if count > 1 else 0):
        i = np.uint64(ones[turn])  # an unsigned index spares Numba's check for negative ones
        own = g[i]
        for start in range(0, distances.shape[1], BLOCK):
            if distances[i, np.uint64(start)] - own + least >= best:
                break
            lowest = np.inf
            for step in range(BLOCK):  # a block of fixed length has no branch to mispredict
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
        sides = allocations[row]  # Numba knows an indexed row to be contiguous, but no looped one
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


@helper
def _best_in_groups(matrix: Floats, g: Floats, ends: Indices, best: float, room: Floats) -> Any:
    """The change, and the one or two groups whose members ``ends`` are best swapped; else -1."""
    found: Any = (best, -1, -1)
    changes, lengths = room[0], room[1]
    for first in range(len(ends)):
        i, j = ends[first, 0], ends[first, 1]
        distance = matrix[i, i] + matrix[j, j] - 2 * matrix[i, j]
        changes[first], lengths[first] = distance - g[i] + g[j], np.sqrt(max(distance, 0.0))
        if changes[first] < found[0]:
            found = changes[first], first, -1
        for second in range(first):
            change = changes[first] + changes[second]
            if change - 2 * lengths[first] * lengths[second] < found[0]:  # by Cauchy-Schwarz
                k, l = ends[second, 0], ends[second, 1]  # noqa: E741
                change += 2 * (matrix[i, k] + matrix[j, l] - matrix[i, l] - matrix[j, k])
                if change < found[0]:
                    found = change, first, second
    return found


@compiled
def exchange_on_kernel(
    matrix: Floats,
    distances: Floats,
    neighbours: Neighbours,
    noise: float,
    groups: Indices,
    exchanges: Indices,
    pulls: Floats,
    allocations: Allocations,
    switches: Indices,
    remaining: Floats,
) -> None:
    """Take each row of virtual arms to a local optimum of their totals' summed squared lengths.

    For two of the arms, z is 1 in one, −1 in the other and 0 elsewhere. A move swaps them in one
    or two groups or, if there are no groups, between any two subjects.
    """
    (_, total, m), count = pulls.shape, len(groups)
    sums, g, sides = np.empty((total, m)), np.empty(m), np.empty(m, np.int8)
    zeros, ones = np.empty(m), np.empty(m + 2, np.int64)
    ends, room = np.empty((count, 2), np.int64), np.empty((2, count))
    for row in range(len(allocations)):
        arms = allocations[row]
        for arm in range(total):
            for k in range(m):
                sums[arm, k] = pulls[row, arm, k]
        for i in range(m):
            for k in range(m):
                sums[np.uint64(arms[i]), k] += matrix[i, k]
        while True:
            best, move = -noise, (-1, -1, -1, -1)
            for pair in range(len(exchanges)):
                a, b = exchanges[pair, 0], exchanges[pair, 1]
                for k in range(m):
                    g[k], sides[k] = (
                        sums[a, k] - sums[b, k],
                        2 - (arms[k] == a) - 2 * (arms[k] == b),
                    )
                if not count:
                    i, j = _best_swap(distances, neighbours, g, sides, best, zeros, ones)
                    if i >= 0:
                        best = matrix[i, i] + matrix[j, j] - 2 * matrix[i, j] - g[i] + g[j]
                        move = i, j, -1, -1
                    continue
                for group in range(count):
                    for place in range(total):
                        if sides[groups[group, place]] < 2:
                            ends[group, 1 - sides[groups[group, place]]] = groups[group, place]
                best, first, second = _best_in_groups(matrix, g, ends, best, room)
                if first >= 0:
                    others = (ends[second, 0], ends[second, 1]) if second >= 0 else (-1, -1)
                    move = ends[first, 0], ends[first, 1], others[0], others[1]
            if move[0] < 0:
                break
            switches[row] += 1
            for i, j in (move[:2], move[2:]):
                if i >= 0:
                    arms[i], arms[j] = arms[j], arms[i]
                    for k in range(m):
                        sums[arms[i], k] += matrix[i, k] - matrix[j, k]
                        sums[arms[j], k] -= matrix[i, k] - matrix[j, k]
        remaining[row] = 0.0
        for k in range(m):
            remaining[row] += sums[arms[k], k] + pulls[row, arms[k], k]
