"""Find the pairs of subjects that come closest to violating a matching's duals.

A pair's slack is its cost, less the two potentials, plus twice the dual of the blossoms that hold
both. For all the subjects of a node in a k-d tree, the cost is at least that of the distance to its
box, the potential at most its greatest, and the shared dual at least that of the blossoms around
the whole node and the subject. Most nodes are ruled out by that bound.
"""

from typing import Any, NamedTuple

import numpy as np

from hybrid_design.common.arrays import Floats, Indices
from hybrid_design.designs.speed.compiling import compiled, helper

# A known matching's total is scaled to this, finer than float64 can tell totals apart. It bounds
# the duals, and no optimum uses a pair that costs more, so costs are capped at twice as much.
TOTAL = 2.0**56
_U = np.uint64  # an unsigned index spares Numba's check for negative ones


class Duals(NamedTuple):
    """The dual solution by subject, and its bounds by node. A blossom is a run of ``places``."""

    potentials: Indices
    places: Indices
    most_potential: Indices
    first_place: Indices
    last_place: Indices
    # [k, a] is the dual shared by the places from a to a + 2**k; and the k for each span.
    shared: Indices
    levels: Indices


@helper
def _cost(length: float, scale: float) -> int:
    return 2 * int(min(length * scale, 2 * TOTAL))


@helper
def _shared(shared: Indices, levels: Indices, first: int, last: int) -> Any:
    if first == last:
        return 0
    level = levels[_U(last - first)]
    return min(shared[_U(level), _U(first)], shared[_U(level), _U(last - (1 << level))])


@compiled
def price_pairs(
    tree: tuple[Floats, Indices, Floats, Floats],
    scale: float,
    duals: Duals,
    known: Indices,
    subjects: Indices,
    found: Indices,
    slacks: Indices,
) -> None:
    """Fill a row of ``found`` and ``slacks`` for each of the ``subjects``, least slack first.

    A pair must beat the slack that is there already. It is left out if the other subject's
    potential is greater, or if it is among the ``known``, as i·n + j with i < j.
    """
    columns, cuts, lows, highs = tree
    potentials, places, most_potential, first_place, last_place, shared, levels = duals
    (p, n), leaves = columns.shape, len(cuts) - 1
    own, lengths = np.empty(p), np.empty(n // leaves + 1)
    nodes, bounds = np.empty(64, np.int64), np.empty(64, np.int64)  # a stack, nearest on top
    for row, i in enumerate(subjects):
        for k in range(p):
            own[k] = columns[k, i]
        place, worst = places[i], slacks[row, -1] + potentials[i]  # bounds omit i's own potential
        nodes[0], bounds[0], depth = 1, worst - 1, 1
        while depth:
            depth -= 1
            node = nodes[depth]
            if bounds[depth] >= worst:
                continue
            if node < leaves:
                for side in range(2):
                    child, length = _U(2 * node + side), 0.0
                    for k in range(p):
                        length += (own[k] - min(max(own[k], lows[child, k]), highs[child, k])) ** 2
                    first, last = min(place, first_place[child]), max(place, last_place[child])
                    bound = _cost(length, scale) - min(most_potential[child], potentials[i])
                    nodes[depth] = 2 * node + side
                    bounds[depth] = bound + 2 * _shared(shared, levels, first, last)
                    depth += 1
                if bounds[depth - 1] > bounds[depth - 2]:
                    nodes[depth - 1], nodes[depth - 2] = nodes[depth - 2], nodes[depth - 1]
                    bounds[depth - 1], bounds[depth - 2] = bounds[depth - 2], bounds[depth - 1]
                continue
            low, high = cuts[node - leaves], cuts[node - leaves + 1]
            for j in range(high - low):
                lengths[j] = 0.0
            for k in range(p):
                value = own[k]
                for j in range(high - low):
                    lengths[j] += (value - columns[k, _U(low + j)]) ** 2
            for j in range(low, high):
                slack = _cost(lengths[_U(j - low)], scale) - potentials[_U(j)]
                if slack >= worst or j == i or potentials[_U(j)] > potentials[i]:
                    continue
                other = places[_U(j)]
                slack += 2 * _shared(shared, levels, min(place, other), max(place, other))
                if slack < worst and min(i, j) * n + max(i, j) not in known:
                    slack, rank = slack - potentials[i], found.shape[1] - 1
                    while rank > 0 and slacks[row, _U(rank - 1)] > slack:
                        slacks[row, _U(rank)] = slacks[row, _U(rank - 1)]
                        found[row, _U(rank)] = found[row, _U(rank - 1)]
                        rank -= 1
                    slacks[row, rank], found[row, rank] = slack, j
                    worst = slacks[row, -1] + potentials[i]
