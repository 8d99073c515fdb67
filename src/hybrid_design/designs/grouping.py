"""Matched groups of three or more. The best are intractable to find, so this is a heuristic."""

import numpy as np

from hybrid_design.arrays import Floats, Indices, row_slices
from hybrid_design.designs.close_pairs import nearest_neighbours
from hybrid_design.designs.kernels.annealing import anneal
from hybrid_design.designs.matching import optimal_pairs
from hybrid_design.designs.threads import Threads

_TEMPERATURES = np.append(np.geomspace(0.3, 0.01, 300), np.zeros(30))


def close_groups(points: Floats, size: int, threads: Threads) -> Indices:
    """Groups with a small sum of squared distances within them; up to size − 1 subjects stay out.

    They depend on the points alone. Pairs are optimal.
    """
    n = len(points)
    if size == 2:
        return optimal_pairs(points, threads)
    if n < size or not points.shape[1]:
        return np.arange(n - n % size).reshape(-1, size)
    points = np.ascontiguousarray(points)
    neighbours = nearest_neighbours(points, threads)
    typical = neighbours[:, min(size, n - 1) - 1]
    scales = ((points - points[typical]) ** 2).sum(axis=1)
    loneliest_last = np.argsort(scales, kind="stable")
    grouped, rest = np.split(loneliest_last, [n - n % size])
    start = np.concatenate([*_halved(points, grouped, size), rest])
    keys = np.random.default_rng(0)

    def annealed() -> Indices:
        members = start.copy()

        def sweep(part: slice) -> None:
            for temperature in _TEMPERATURES[part]:
                key = int(keys.integers(2**63))
                anneal(points, neighbours, scales, size, temperature, key, members)

        parts = row_slices(len(_TEMPERATURES), points.size * size, 1 << 22)
        list(threads.alone("Matching").map(sweep, parts))
        return members[: len(grouped)].reshape(-1, size)

    tries = [annealed() for _ in range(3 if n <= 50 else 1)]  # few subjects leave more to luck
    return min(tries, key=lambda groups: points[groups].var(axis=1).sum())


def _halved(points: Floats, rows: Indices, size: int) -> list[Indices]:
    """First groups, from cuts across the most spread coordinate."""
    if len(rows) == size:
        return [rows]
    own = points[rows]
    rows = rows[np.argsort(own[:, own.var(axis=0).argmax()], kind="stable")]
    halves = np.split(rows, [len(rows) // size // 2 * size])
    return [group for half in halves for group in _halved(points, half, size)]
