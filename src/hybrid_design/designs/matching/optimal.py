"""Exactly optimal nonbipartite matching, without the n × n matrix of distances.

The matching is solved on a graph of near neighbours. Its dual solution is then checked against
every pair of subjects: pairs with negative slack join the graph, and when there are none, linear
programming duality proves the matching optimal over all pairs.
"""

import numpy as np
from numpy.typing import NDArray

from hybrid_design.common.arrays import Floats, Indices
from hybrid_design.designs.matching.close_pairs import (
    costs_of,
    neighbour_edges,
    squared_lengths,
    tree_of,
    violations,
)
from hybrid_design.designs.matching.kd_tree import Tree
from hybrid_design.designs.matching.pricing import TOTAL
from hybrid_design.designs.matching.sparse import SparseMatching
from hybrid_design.designs.speed.threads import Threads


def optimal_pairs(points: Floats, threads: Threads) -> Indices:
    """The pairs with the least summed squared distance; with odd n, one subject is left out."""
    if len(points) < 2:
        return np.empty((0, 2), np.int64)
    if points.shape[1] <= 1:
        return _pairs_on_a_line(points.sum(axis=1))
    order = np.lexsort(points.T[::-1])
    spare = _spare_twins(points[order])
    rest = order[~spare]
    solved = rest[_pairs_in_space(points[rest], threads)]
    return np.concatenate([order[spare].reshape(-1, 2), solved])


def _runs(points: Floats) -> tuple[Indices, Indices]:
    """Where each run of equals starts among sorted points, and its size."""
    starts = np.flatnonzero(np.append(True, (points[1:] != points[:-1]).any(axis=1)))
    return starts, np.diff(starts, append=len(points))


def _spare_twins(points: Floats) -> NDArray[np.bool]:
    """Mark an even number of each run of equal sorted points, which can be paired at once.

    If equal a and a′ go to b and c at an angle of 90° or less, pairing a with a′ and b with c costs
    no more. In p dimensions at most p + 1 directions are all at wider angles to each other, so in
    some optimum no more than that leave a run, besides the one subject who may be left out.
    """
    n, p = points.shape
    starts, sizes = _runs(points)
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
    """Subjects are numbered in the tree's order, which keeps neighbours close in memory."""
    n, tree = len(points), tree_of(points)
    pairs, scale = np.arange(n - n % 2).reshape(-1, 2), 0.0
    total = squared_lengths(tree, pairs).sum()
    while total > 0 and total * scale < TOTAL / 2**16:  # or the costs were fine enough
        scale = TOTAL / total
        pairs = _solve(
            tree,
            scale,
            np.concatenate([pairs, _between_runs(points, tree, scale, threads)]),
            threads,
        )
        total = squared_lengths(tree, pairs).sum()
    return tree.order[pairs]


def _solve(tree: Tree, scale: float, known_pairs: Indices, threads: Threads) -> Indices:
    """The graph includes ``known_pairs``, since neighbours alone may have no perfect matching."""
    edges, horizons = neighbour_edges(tree, scale, threads)
    edges, loneliest = np.concatenate([edges, known_pairs]), np.argsort(-horizons, kind="stable")
    matching = SparseMatching(edges, costs_of(tree, edges, scale), loneliest, threads)
    while len(violated := violations(tree, scale, matching, horizons, threads)):
        edges = np.concatenate([edges, violated])
        if matching.has_room_for(violated):
            matching.add(violated, costs_of(tree, violated, scale))
        else:
            matching = SparseMatching(edges, costs_of(tree, edges, scale), loneliest, threads)
    return matching.pairs


def _between_runs(points: Floats, tree: Tree, scale: float, threads: Threads) -> Indices:
    """Join each run of equal points to the nearest other runs, with an edge for every member.

    Where many points are equal, their nearest neighbours are mostly in their own run.
    """
    starts, sizes = _runs(points)
    if len(starts) > 0.9 * len(points):
        return np.empty((0, 2), np.int64)
    distinct = tree_of(points[starts])
    runs = distinct.order[neighbour_edges(distinct, scale, threads)[0]]
    counts = sizes[runs].max(axis=1)
    ranks, runs = np.arange(int(counts.sum())), runs.repeat(counts, axis=0)
    members: Indices = starts[runs] + ranks[:, None] % sizes[runs]
    return np.argsort(tree.order)[members]
