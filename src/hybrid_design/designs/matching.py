"""Exactly optimal nonbipartite matching, without the n × n matrix of distances.

The matching is solved on a graph of near neighbours. Its dual solution is then checked against
every pair of subjects: pairs with negative slack join the graph, and when there are none, linear
programming duality proves the matching optimal over all pairs.
"""

import numpy as np
from numpy.typing import NDArray

from hybrid_design.arrays import Floats, Indices, row_slices
from hybrid_design.designs.kd_tree import Tree, build_tree, by_node
from hybrid_design.designs.kernels import blossom
from hybrid_design.designs.kernels.pricing import TOTAL, Duals, price_pairs
from hybrid_design.designs.sparse_matching import SparseMatching
from hybrid_design.designs.threads import Threads

_NEIGHBOURS = 10
_ADDED = 3  # at most, for each subject after each check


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
    """Among sorted points, an even number of each run of equals that can be paired off at once.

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
    n, tree = len(points), _tree(points)
    pairs, scale = np.arange(n - n % 2).reshape(-1, 2), 0.0
    total = _squared_lengths(tree, pairs).sum()
    while total > 0 and total * scale < TOTAL / 2**16:  # or the costs were fine enough
        scale = TOTAL / total
        pairs = _solve(
            tree,
            scale,
            np.concatenate([pairs, _between_runs(points, tree, scale, threads)]),
            threads,
        )
        total = _squared_lengths(tree, pairs).sum()
    return tree.order[pairs]


def _tree(points: Floats) -> Tree:
    """In more dimensions a box rules out less, so leaves are larger."""
    return build_tree(points, leaf_size=min(24 * points.shape[1], 256))


def _solve(tree: Tree, scale: float, known_pairs: Indices, threads: Threads) -> Indices:
    """The graph includes ``known_pairs``, since neighbours alone may have no perfect matching."""
    edges, horizons = _neighbours(tree, scale, threads)
    edges, loneliest = np.concatenate([edges, known_pairs]), np.argsort(-horizons, kind="stable")
    matching = SparseMatching(edges, _costs(tree, edges, scale), loneliest, threads)
    while len(violated := _violations(tree, scale, matching, horizons, threads)):
        edges = np.concatenate([edges, violated])
        if matching.has_room_for(violated):
            matching.add(violated, _costs(tree, violated, scale))
        else:
            matching = SparseMatching(edges, _costs(tree, edges, scale), loneliest, threads)
    return matching.pairs


def _squared_lengths(tree: Tree, edges: Indices) -> Floats:
    """Summed in the order that ``price_pairs`` sums them, so that both get the same bits."""
    lengths, (first, second) = np.zeros(len(edges)), np.ascontiguousarray(edges.T)
    for column in tree.columns:
        lengths += (column.take(first) - column.take(second)) ** 2
    return lengths


def _costs(tree: Tree, edges: Indices, scale: float) -> Indices:
    with np.errstate(over="ignore"):
        return 2 * np.minimum(_squared_lengths(tree, edges) * scale, 2 * TOTAL).astype(np.int64)


def nearest_neighbours(points: Floats, threads: Threads) -> Indices:
    """Each point's nearest few others, the nearest first."""
    tree = _tree(points)
    widest = ((tree.highs[1] - tree.lows[1]) ** 2).sum()
    near, _ = _nearest(tree, TOTAL / (widest or 1), threads)
    return tree.order[near][np.argsort(tree.order)]


def _nearest(tree: Tree, scale: float, threads: Threads) -> tuple[Indices, Indices]:
    """With no duals, the pairs of least slack are the nearest. Returns them, and their costs."""
    n = len(tree.order)
    zeros, by_nodes = np.zeros(n, np.int64), np.zeros(len(tree.lows), np.int64)
    duals = Duals(zeros, zeros, by_nodes, by_nodes, by_nodes, zeros[None], zeros)
    costs = np.full((n, min(_NEIGHBOURS, n - 1)), blossom.NEVER)
    threads = threads.doing("Finding neighbours")
    return _price(tree, scale, duals, zeros[:0], np.arange(n), costs, threads), costs


def _neighbours(tree: Tree, scale: float, threads: Threads) -> tuple[Indices, Indices]:
    """Edges to each subject's nearest, and its *horizon*: the cost of the farthest of those."""
    own, (near, costs) = np.arange(len(tree.order)), _nearest(tree, scale, threads)
    horizons = costs[:, -1].copy()
    is_new = (near > own[:, None]) | (costs >= horizons.take(near))  # or the other lists it too
    return np.column_stack([own.repeat(is_new.sum(axis=1)), near[is_new]]), horizons


def _between_runs(points: Floats, tree: Tree, scale: float, threads: Threads) -> Indices:
    """Where many sorted points are equal, their neighbours are mostly their own twins. So join
    each run to the nearest other runs as well, with an edge for every member.
    """
    starts, sizes = _runs(points)
    if len(starts) > 0.9 * len(points):
        return np.empty((0, 2), np.int64)
    distinct = _tree(points[starts])
    runs = distinct.order[_neighbours(distinct, scale, threads)[0]]
    counts = sizes[runs].max(axis=1)
    ranks, runs = np.arange(int(counts.sum())), runs.repeat(counts, axis=0)
    members: Indices = starts[runs] + ranks[:, None] % sizes[runs]
    return np.argsort(tree.order)[members]


def _violations(
    tree: Tree, scale: float, matching: SparseMatching, horizons: Indices, threads: Threads
) -> Indices:
    """Some pairs of negative slack, if there are any.

    Such a pair costs less than twice the greater of its potentials, and is beyond that subject's
    horizon. So only subjects whose potential is over half their horizon need to look.
    """
    n, (_, potential, order, shared) = len(tree.order), matching.solution
    suspects = np.flatnonzero(2 * potential[:n] > horizons)
    if not len(suspects):
        return np.empty((0, 2), np.int64)
    places = np.empty(len(order), np.int64)
    places[order] = np.arange(len(order))
    potential, places = potential[:n], places[:n]
    duals = Duals(
        potential,
        places,
        by_node(np.maximum, potential, tree.cuts),
        by_node(np.minimum, places, tree.cuts),
        by_node(np.maximum, places, tree.cuts),
        *_least_of_runs(shared),
    )
    known = np.sort(matching.added[:, 0] * n + matching.added[:, 1])
    slacks = np.zeros((len(suspects), _ADDED), np.int64)
    threads = threads.doing("Checking the matching")
    found = _price(tree, scale, duals, known, suspects, slacks, threads)
    rows, ranks = np.nonzero(slacks)
    return np.unique(np.sort(np.column_stack([suspects[rows], found[rows, ranks]])), axis=0)


def _least_of_runs(values: Indices) -> tuple[Indices, Indices]:
    """The least of the 2**k values from each place on, and the largest k that fits in each span."""
    table = np.tile(values, (len(values).bit_length(), 1))
    for k in range(1, len(table)):
        half = 2 ** (k - 1)
        np.minimum(table[k - 1, :-half], table[k - 1, half:], out=table[k, :-half])
    return table, np.frexp(np.arange(len(values)))[1].astype(np.int64) - 1


def _price(
    tree: Tree,
    scale: float,
    duals: Duals,
    known: Indices,
    subjects: Indices,
    slacks: Indices,
    threads: Threads,
) -> Indices:
    found = np.zeros(slacks.shape, np.int64)

    def price(rows: slice) -> None:
        price_pairs(tree[1:], scale, duals, known, subjects[rows], found[rows], slacks[rows])

    list(threads.map(price, row_slices(len(found), tree.columns.size, 1 << 28)))
    return found
