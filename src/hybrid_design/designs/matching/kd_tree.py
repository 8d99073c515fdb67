"""A balanced k-d tree, as arrays that compiled code can walk."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybrid_design.common.arrays import Floats, Indices


class Tree(NamedTuple):
    """Node 1 is the root, node k has the children 2k and 2k + 1, and the leaves come last.

    Every node's points are a run of ``columns``. Leaf j's are from ``cuts[j]`` to the next cut.
    """

    order: Indices  # the row that each point came from
    columns: Floats
    cuts: Indices
    lows: Floats  # with ``highs``, the corners of the box around each node's points
    highs: Floats


def build_tree(points: Floats, leaf_size: int) -> Tree:
    """Halve each node across its most spread coordinate, down to at most ``leaf_size`` points."""
    n, depth = len(points), ((len(points) - 1) // leaf_size).bit_length()
    order = np.arange(n)
    for level in range(depth):  # all of a level's nodes at once, as rows padded to one length
        cuts = (np.arange(2**level + 1) * n) >> level
        places = cuts[:-1, None] + np.arange(-(-n >> level))
        is_real, rows = places < cuts[1:, None], order.take(places, mode="clip")
        sample = points[rows[:, : -1 : max(1, rows.shape[1] // 16)]]
        widest = sample.var(axis=1).argmax(axis=1)
        keys = np.where(is_real, points[rows, widest[:, None]], np.inf)
        order = np.take_along_axis(rows, keys.argsort(axis=1, kind="stable"), axis=1)[is_real]
    return tree_in_order(points, order, (np.arange(2**depth + 1) * n) >> depth)


def tree_in_order(points: Floats, order: Indices, cuts: Indices) -> Tree:
    ordered = points[order]
    lows, highs = (by_node(how, ordered, cuts) for how in (np.minimum, np.maximum))
    return Tree(order, np.ascontiguousarray(ordered.T), cuts, lows, highs)


def by_node(how: np.ufunc, values: NDArray[Any], cuts: Indices) -> NDArray[Any]:
    """The least or the greatest of each node's ``values``, which are in the tree's order."""
    levels = [how.reduceat(values, cuts[:-1])]
    while len(levels[-1]) > 1:
        levels.append(how(levels[-1][::2], levels[-1][1::2]))
    return np.concatenate([levels[-1], *levels[::-1]])
