"""Plain versions of the tuned code, for the tests to equal and the benchmarks to beat."""

from collections import Counter
from functools import cache
from itertools import combinations

import numpy as np
import rustworkx
from scipy import stats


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


def kernel(x, name):
    z = scaled(x, "mahalanobis")
    squares = ((z[:, None] - z) ** 2).sum(axis=2)
    gaussian = np.exp(-squares / np.median(squares[np.triu_indices(len(z), 1)]))
    linear = z @ z.T / z.shape[1]
    kernels = {"linear": linear, "quadratic": (1 + linear) ** 2, "gaussian": gaussian}
    return (kernels | {"mixed": gaussian + linear})[name]


def kernel_changes(matrix, w):
    """A quarter of what each swap of a treated with a control adds to z'Kz."""
    g, own = matrix @ (2.0 * w - 1), matrix.diagonal()
    ones, zeros = w == 1, w == 0
    return (own - g)[ones, None] + (own + g)[zeros] - 2 * matrix[ones][:, zeros]


def kernel_search(matrix, start):
    w = start.copy()
    while (changes := kernel_changes(matrix, w)).min() < -1e-10:
        i, j = np.unravel_index(changes.argmin(), changes.shape)
        w[[np.flatnonzero(w == 1)[i], np.flatnonzero(w == 0)[j]]] = 0, 1
    return w


def walk(x, robustness, balanced, pivots, uniforms):
    """The Gram-Schmidt walk from its definition, with an n × n solve at each step."""
    points = scaled(x, "mahalanobis")
    gram = points @ points.T
    q = robustness * np.eye(len(x)) + (1 - robustness) * gram / gram.diagonal().max()
    z, uniforms = np.zeros(len(x)), iter(uniforms)
    for pivot in pivots:
        while (alive := np.abs(z) < 1 - 1e-9)[pivot]:
            rules = np.array([np.arange(len(x)) == pivot, alive])[: 1 + balanced, alive]
            solved = np.linalg.solve(q[np.ix_(alive, alive)], rules.T)
            u = solved @ np.linalg.inv(rules @ solved)[:, 0]
            with np.errstate(divide="ignore"):
                ahead, behind = (((1 - s * np.sign(u) * z[alive]) / abs(u)).min() for s in (1, -1))
            z[alive] += u * (ahead if next(uniforms) < behind / (ahead + behind) else -behind)
    return (z > 0).astype(np.int8)


def minimization(levels, coin, order, uniforms):
    w = np.full(len(levels), -1)
    for i in order:
        totals = []
        for w[i] in (0, 1):
            alike = (levels == levels[i]) & (w >= 0)[:, None]
            totals.append((((2 * w - 1) @ alike) ** 2).sum())
        chance = 0.5 if totals[0] == totals[1] else coin if totals[1] < totals[0] else 1 - coin
        w[i] = uniforms[i] < chance
    return w


def best_groups(x, size):
    """The least summed variance within groups of this size, over every way to form them."""

    @cache
    def best(rows, spare):
        if not rows:
            return 0
        first, *others = rows
        totals = [best(tuple(others), spare - 1)] if spare else []
        for mates in combinations(others, size - 1):
            rest = tuple(row for row in others if row not in mates)
            totals.append(x[[first, *mates]].var(axis=0).sum() + best(rest, spare))
        return min(totals, default=np.inf)

    return best(tuple(range(len(x))), len(x) % size)


def exchange_moves(w, groups, pool, a, b):
    """Every move between virtual arms a and b, as the subjects who change: in groups, in pool."""
    singles = [[i for i in group if w[i] in (a, b)] for group in groups]
    doubles = [first + second for first, second in combinations(singles, 2)]
    swaps = [[i, j] for i in pool if w[i] == a for j in pool if w[j] == b]
    return singles + doubles, swaps


def gap_size(points, objective="mahalanobis"):
    return lambda w, a, b: size((1.0 * (w == a) - (w == b)) @ points, objective)


def kernel_size(matrix):
    """Centred, since the arms may differ in size."""
    centring = np.eye(len(matrix)) - 1 / len(matrix)
    matrix = centring @ matrix @ centring
    return lambda w, a, b: (z := 1.0 * (w == a) - (w == b)) @ matrix @ z


def exchange_search(gap_size, start, problem):
    """``gap_size(w, a, b)`` is that of the difference between two virtual arms' totals."""
    w, every = start.copy(), list(combinations(range(start.max() + 1), 2))
    while True:
        proposals = []
        for a, b in every:
            for moves in filter(None, exchange_moves(w, problem.groups, problem.pool, a, b)):
                tries = np.tile(w, (len(moves), 1))
                for each, move in zip(tries, moves, strict=True):
                    each[move] = a + b - w[move]
                best = min(tries, key=lambda each: gap_size(each, a, b))
                before, after = (sum(gap_size(v, *pair) for pair in every) for v in (w, best))
                gain = gap_size(w, a, b) - gap_size(best, a, b)
                if gain > 1e-13 and after < before - 1e-13:
                    proposals.append((gain, best))
        if not proposals:
            return w
        w = max(proposals, key=lambda each: each[0])[1]


def assert_distribution(drawn, outcomes):
    """``outcomes`` lists equally likely allocations, with repeats."""
    expected, seen = Counter(map(tuple, outcomes)), Counter(map(tuple, drawn))
    assert seen.keys() == expected.keys()
    counts = [count * len(drawn) / len(outcomes) for count in expected.values()]
    assert stats.chisquare([seen[key] for key in expected], counts).pvalue > 1e-4
