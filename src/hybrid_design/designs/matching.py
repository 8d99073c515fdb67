"""Exactly optimal nonbipartite matching, without the n × n matrix of distances.

The matching is solved on a graph of near neighbours. Its dual solution is then checked against
every pair of subjects: pairs with negative slack join the graph, and when there are none, linear
programming duality proves the matching optimal over all pairs.
"""

import numpy as np
from numpy.typing import NDArray

from hybrid_design.arrays import Floats, Indices, row_slices
from hybrid_design.designs.kernels import blossom
from hybrid_design.designs.kernels.pricing import TOTAL, price_pairs
from hybrid_design.designs.threads import Threads

_NEIGHBOURS = 12


def optimal_pairs(points: Floats, threads: int = 1) -> Indices:
    """The pairs with the least summed squared distance; with odd n, one subject is left out."""
    if len(points) < 2:
        return np.empty((0, 2), np.int64)
    if points.shape[1] <= 1:
        return _pairs_on_a_line(points.sum(axis=1))
    order = np.lexsort(points.T[::-1])
    spare = _spare_twins(points[order])
    rest = order[~spare]
    solved = rest[_pairs_in_space(points[rest], Threads(threads))]
    return np.concatenate([order[spare].reshape(-1, 2), solved])


def _spare_twins(points: Floats) -> NDArray[np.bool]:
    """Among sorted points, an even number of each run of equals that can be paired off at once.

    If equal a and a′ go to b and c at an angle of 90° or less, pairing a with a′ and b with c costs
    no more. In p dimensions at most p + 1 directions are all at wider angles to each other, so in
    some optimum no more than that leave a run, besides the one subject who may be left out.
    """
    n, p = points.shape
    starts = np.flatnonzero(np.append(True, np.diff(points, axis=0).any(axis=1)))
    sizes = np.diff(starts, append=n)
    spare = (sizes - p - 2).clip(0) // 2 * 2
    return np.arange(n) < np.repeat(starts + spare, sizes)


def _pairs_on_a_line(values: Floats) -> Indices:
    order = np.argsort(values, kind="stable")
    if len(order) % 2:
        gaps = np.diff(values[order]) ** 2
        before = np.append(0, np.cumsum(gaps[::2]))
        after = np.append(np.cumsum(gaps[::-2])[::-1], 0)
        order = np.delete(order, 2 * np.argmin(before + after))
    return order.reshape(-1, 2)


def _pairs_in_space(points: Floats, threads: Threads) -> Indices:
    n = len(points)
    # Pairing consecutive rows gives the graph a perfect matching, which neighbours alone may lack.
    pairs = np.arange(n - n % 2).reshape(-1, 2)
    edges = np.column_stack([np.arange(n - 1), np.arange(1, n)])
    unsolved = blossom.Solution(np.arange(n), np.zeros(n, int), np.arange(n), np.zeros(n, int))
    total = _squared_lengths(points, pairs).sum()
    if total > 0:
        near = _least_slack(points, TOTAL / total, unsolved, blossom.NEVER, threads)
        edges = np.concatenate([edges, near])
    while total > 0:
        scale = TOTAL / total
        solution = _solve(points, edges, scale)
        pairs = np.column_stack([np.arange(n), solution.mate[:n]])
        pairs = pairs[(pairs[:, 0] < pairs[:, 1]) & (pairs[:, 1] < n)]
        violated = _least_slack(points, scale, solution, 0, threads)
        total = _squared_lengths(points, pairs).sum()
        if not len(violated) and total * scale > TOTAL / 2**16:  # else rescale and go again
            break
        edges = np.concatenate([edges, violated])
    return pairs


def _squared_lengths(points: Floats, edges: Indices) -> Floats:
    """Summed in the order that ``price_pairs`` sums them, so that both get the same bits."""
    lengths = np.zeros(len(edges))
    for column in points.T:
        lengths += (column[edges[:, 0]] - column[edges[:, 1]]) ** 2
    return lengths


def _solve(points: Floats, edges: Indices, scale: float) -> blossom.Solution:
    n = len(points)
    keys = np.sort(np.concatenate([edges[:, 0] * n + edges[:, 1], edges[:, 1] * n + edges[:, 0]]))
    starts, ends = np.divmod(keys[np.append(True, np.diff(keys) > 0)], n)
    lengths = _squared_lengths(points, np.column_stack([starts, ends]))
    costs = 2 * (np.minimum(lengths, 2 * TOTAL / scale) * scale).astype(np.int64)
    potential = np.minimum.reduceat(costs, np.searchsorted(starts, np.arange(n))) // 4 * 2
    if n % 2:  # one more vertex, free to all, takes the subject who is best left out
        everyone, extra = np.arange(n), np.full(n, n)
        starts = np.concatenate([starts, everyone, extra])
        by_start = np.argsort(starts, kind="stable")
        starts, ends = starts[by_start], np.concatenate([ends, extra, everyone])[by_start]
        costs = np.append(costs, np.zeros(2 * n, np.int64))[by_start]
        potential = np.append(potential, -potential.max())
    return blossom.solve(starts, ends, costs, potential)


def _least_slack(
    points: Floats, scale: float, duals: blossom.Solution, below: int, threads: Threads
) -> Indices:
    """For each subject, the few pairs with the least slack under ``below``."""
    real = np.flatnonzero(duals.order < len(points))
    order, shared = duals.order[real], np.minimum.reduceat(duals.shared, real)
    columns, potential = np.ascontiguousarray(points[order].T), duals.potential[order]

    def price(rows: slice) -> Indices:
        found = np.full((rows.stop - rows.start, _NEIGHBOURS), -1)
        slacks, lengths = np.full(found.shape, below), np.empty(len(order))
        price_pairs(columns, scale, potential, shared, rows.start, found, slacks, lengths)
        row, place = np.nonzero(found >= 0)
        return np.column_stack([order[row + rows.start], order[found[row, place]]])

    return np.concatenate(list(threads.map(price, row_slices(len(order), len(order), 1 << 22))))
