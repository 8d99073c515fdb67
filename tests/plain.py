"""Plain versions of the tuned code, for the tests to equal and the benchmarks to beat."""

from itertools import combinations

import numpy as np
import rustworkx


def scaled(x, objective):
    """Coordinates from textbook linear algebra."""
    centred = x - x.mean(axis=0)
    if objective == "abs_sum":
        return centred / x.std(axis=0, ddof=1)
    values, vectors = np.linalg.eigh(np.atleast_2d(np.cov(x.T)))
    real = values > 1e-10 * values.max()
    return centred @ vectors[:, real] / np.sqrt(values[real])


def size(gaps, objective):
    return (gaps**2 if objective == "mahalanobis" else np.abs(gaps)).sum(axis=0)


def imbalance(x, allocations, objective="mahalanobis"):
    n = len(x)
    d = (2.0 * allocations - 1) @ scaled(x, objective) * 2 / n
    return size(d.T, objective) * (n / 4 if objective == "mahalanobis" else 1)


def swap_sizes(points, w, objective):
    """The imbalance now, and after each swap of a treated with a control."""
    columns = points.T
    gap = columns @ (w - 0.5)
    ones, zeros = (np.ascontiguousarray(columns[:, w == side]) for side in (1, 0))
    after = (gap[:, None] - ones)[:, :, None] + zeros[:, None, :]
    return size(gap, objective), size(after, objective)


def search(points, start, objective="mahalanobis"):
    w = start.copy()
    while True:
        now, after = swap_sizes(points, w, objective)
        i, j = np.unravel_index(after.argmin(), after.shape)
        if after[i, j] >= now * (1 - 1e-12):
            return w
        w[[np.flatnonzero(w == 1)[i], np.flatnonzero(w == 0)[j]]] = 0, 1


def complete(n, draws, rng):
    return rng.permuted(np.tile(np.arange(n, dtype=np.int8) % 2, (draws, 1)), axis=1)


def flip(pairs, draws, rng):
    coins = rng.integers(2, size=(draws, len(pairs)), dtype=np.int8)
    return np.hstack([coins, 1 - coins]).take(np.argsort(pairs.T.ravel()), axis=1)


def best(x, candidates, draws):
    return candidates[np.argpartition(imbalance(x, candidates), draws)[:draws]]


def match(points):
    """rustworkx on the complete graph, with finely scaled integer weights."""
    d = ((points[:, None] - points) ** 2).sum(axis=2)
    weights = ((1 - d / (d.max() or 1)) * 2**52).astype(np.int64) + 1
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(range(len(points)))
    graph.add_edges_from([(i, j, int(weights[i, j])) for i, j in combinations(range(len(d)), 2)])
    return np.array(list(rustworkx.max_weight_matching(graph, max_cardinality=True, weight_fn=int)))


def total(points, pairs):
    return ((points[pairs[:, 0]] - points[pairs[:, 1]]) ** 2).sum()


def every_split(n):
    return np.array([np.isin(range(n), c) for c in combinations(range(n), n // 2)], np.int8)
