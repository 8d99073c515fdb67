"""Choose and prepare the test that spares a large greedy search most of its scans."""

import math

import numpy as np
from numpy.typing import NDArray

from hybrid_design.common.arrays import Floats
from hybrid_design.designs.balancing.partners import CELL, LINE, ROUND, STRIDE, Aids
from hybrid_design.designs.matching.kd_tree import Tree, build_tree, tree_in_order

_MANY = 1000  # from this many points on, a test before a scan saves time
_WORTH_A_LIST = 50  # from this many searches on, the list of close pairs saves time
_BINS = 128
_LISTED = 8  # the list has about this many close pairs for each point


class SearchAids:
    def __init__(self, points: Floats, squared: bool, searches: int) -> None:
        self.shape, self.extent = points.shape, float(np.abs(points).sum(axis=1).max())
        nothing, no_points = np.empty(0, np.int64), np.empty((0, 0))
        self.tree = Tree(nothing, no_points, nothing, no_points, no_points)
        self.turned = (no_points, no_points, no_points)
        self.cells = nothing
        if squared and (rotation := flat_axes(points)) is not None and self.extent:
            order, _, cuts, lows, highs = build_tree(points @ rotation.T, leaf_size=8)
            self.tree, self.turned = tree_in_order(points, order, cuts), (rotation, lows, highs)
            rounded = np.round(points / (CELL / 2 * self.extent)) + 0.0  # adding 0 turns −0 into 0
            self.cells = np.unique(rounded, axis=0, return_inverse=True)[1].ravel()
        typical = float(np.linalg.norm(points, 2 if squared else 1, axis=1).mean())
        has_twins = not np.diff(points, axis=0).any(axis=1).all()  # their swaps would often tie
        self.long = np.inf if len(self.cells) or has_twins else 0.6 * typical
        self.close = np.empty((0, 2), np.int32), np.zeros(1)
        if self.long < np.inf and searches >= _WORTH_A_LIST:
            self.close = close_pairs(points, squared)

    def for_a_thread(self) -> Aids:
        m, p = self.shape
        rows, width = (0, 0) if len(self.tree.cuts) else (p + -p % ROUND, m + -m % LINE + STRIDE)
        screen = _on_a_line((rows, width)), _on_a_line((rows,)), _on_a_line((width,))
        tree = (*self.tree, *self.turned, np.empty(p), self.cells, np.zeros(len(self.cells), bool))
        bins = np.empty(_BINS + 2, np.int64)
        return Aids(np.empty(p), self.extent, *tree, *screen, *self.close, self.long, bins)


def close_pairs(points: Floats, squared: bool) -> tuple[NDArray[np.int32], Floats]:
    """List the pairs within a radius, closest first, and their distances followed by the radius.

    A sample of the pairs shows what radius gives enough of them.
    """
    from scipy.spatial import KDTree  # slow to load

    m, norm = len(points), 2 if squared else 1
    sample = points[np.random.default_rng(0).choice(m, 1000, replace=False)]
    lengths = np.concatenate(
        [np.linalg.norm(sample[k:] - sample[:-k], norm, 1) for k in range(1, 300)]
    )
    radius = 0.999 * np.quantile(lengths, 2 * _LISTED / m, method="lower")  # short of any tie
    if not radius:
        return np.empty((0, 2), np.int32), np.zeros(1)
    pairs = KDTree(points, 32).query_pairs(radius, norm, output_type="ndarray")
    distances = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], norm, axis=1)
    order = np.argsort(distances)
    return pairs[order].astype(np.int32), np.append(distances[order], radius)


def _on_a_line(shape: tuple[int, ...]) -> NDArray[np.float32]:
    """Allocate zeros that start where a cache line does."""
    room = np.zeros(math.prod(shape) + LINE, np.float32)
    start = -(room.ctypes.data // room.itemsize) % LINE
    return room[start : start - LINE].reshape(shape)


def aids_for(points: Floats, squared: bool, searches: int = 0) -> SearchAids | None:
    """With one or two coordinates, the search's own window is narrow enough."""
    is_large = len(points) >= _MANY and points.shape[1] > 2
    return SearchAids(points, squared, searches) if is_large else None


def flat_axes(points: Floats) -> Floats | None:
    """Return rotated axes if close points differ along at most three of them, or else None.

    With age, BMI, sex and site, close subjects differ only in the first two. An odd count at a site
    then leaves a gap that no swap can close, beside which all swaps look alike to float32 and to
    any box that is tilted.
    """
    steps = np.diff(points[build_tree(points, leaf_size=8).order], axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    is_close = (lengths > 1e-9 * lengths.max()) & (lengths <= np.quantile(lengths, 0.995))
    directions = steps[is_close] / lengths[is_close, None]
    spreads, axes = np.linalg.eigh(directions.T @ directions)
    free = (spreads > 0.01 * spreads.max()).sum()
    return np.ascontiguousarray(axes.T) if free <= min(3, len(axes) - 1) else None
