"""The pairs that a matching needs to know of: near neighbours, and those that violate its duals."""

import numpy as np

from hybrid_design.common.arrays import Floats, Indices, row_slices
from hybrid_design.designs.matching import blossom
from hybrid_design.designs.matching.kd_tree import Tree, build_tree, by_node
from hybrid_design.designs.matching.pricing import TOTAL, Duals, price_pairs
from hybrid_design.designs.matching.sparse import SparseMatching
from hybrid_design.designs.speed.threads import Threads

_NEIGHBOURS = 10
_ADDED = 3  # the most edges that one check adds for a subject


def tree_of(points: Floats) -> Tree:
    """In more dimensions a box rules out less, so leaves are larger."""
    return build_tree(points, leaf_size=min(24 * points.shape[1], 256))


def squared_lengths(tree: Tree, edges: Indices) -> Floats:
    """Sum in the order that ``price_pairs`` does, so that both get the same bits."""
    lengths, (first, second) = np.zeros(len(edges)), np.ascontiguousarray(edges.T)
    for column in tree.columns:
        lengths += (column.take(first) - column.take(second)) ** 2
    return lengths


def costs_of(tree: Tree, edges: Indices, scale: float) -> Indices:
    with np.errstate(over="ignore"):
        return 2 * np.minimum(squared_lengths(tree, edges) * scale, 2 * TOTAL).astype(np.int64)


def nearest_neighbours(points: Floats, threads: Threads) -> Indices:
    """Each point's nearest few others, the nearest first."""
    tree = tree_of(points)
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


def neighbour_edges(tree: Tree, scale: float, threads: Threads) -> tuple[Indices, Indices]:
    """Edges to each subject's nearest, and its *horizon*: the cost of the farthest of those."""
    own, (near, costs) = np.arange(len(tree.order)), _nearest(tree, scale, threads)
    horizons = costs[:, -1].copy()
    is_new = (near > own[:, None]) | (costs >= horizons.take(near))  # or the other lists it too
    return np.column_stack([own.repeat(is_new.sum(axis=1)), near[is_new]]), horizons


def violations(
    tree: Tree, scale: float, matching: SparseMatching, horizons: Indices, threads: Threads
) -> Indices:
    """Return some pairs of negative slack, if there are any.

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
    known = matching.added[:, 0] * n + matching.added[:, 1]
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
