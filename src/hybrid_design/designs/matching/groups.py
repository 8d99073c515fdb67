"""Matched groups. Pairs are optimal; the best larger groups are intractable, so ours are close."""

from itertools import combinations

import numpy as np

from hybrid_design.common.arrays import Floats, Indices, left_out, members_of, row_slices
from hybrid_design.designs.imbalance import varying, whiten
from hybrid_design.designs.matching.close_pairs import nearest_neighbours
from hybrid_design.designs.matching.optimal import optimal_pairs
from hybrid_design.designs.speed.compiling import compiled, helper
from hybrid_design.designs.speed.threads import Threads
from hybrid_design.designs.subjects import Subjects

_TEMPERATURES = np.append(np.geomspace(0.3, 0.01, 300), np.zeros(30))


def match(
    subjects: Subjects,
    size: int,
    distance: str,
    threads: Threads,
    *,
    after: int = 0,
    known: Indices | None = None,
) -> Indices:
    """Group the subjects from row ``after`` on, and number them from that row.

    Groups form within strata, unless they are given as ``known``. The subjects left over are then
    grouped among themselves, which keeps the arms at their sizes.

    An odd number is paired along with a phantom subject at the covariates' mean, whose partner is
    left over. The best pairs alone would leave an outlier over, with nobody to offset it.
    """
    everyone = points_to_match(subjects, distance)
    points = everyone[after:]
    has_phantom = subjects.has_phantom and size == 2 and len(points) % 2

    def within(rows: Indices) -> Indices:
        if not (has_phantom and len(rows) % 2):
            return rows[close_groups(points[rows], size, threads)]
        pairs = optimal_pairs(np.vstack([points[rows], everyone.mean(axis=0)]), threads)
        real: Indices = pairs[pairs.max(axis=1) < len(rows)]
        return rows[real]

    if known is None:
        strata = np.zeros(len(points), int) if subjects.strata is None else subjects.strata[after:]
        known = np.concatenate([within(rows) for rows in members_of(strata)])
    groups = np.concatenate([known, within(left_out(len(points), known))])
    groups.sort(axis=1)
    if points.shape[1] == 1:  # on a line, the smaller value is first
        groups = np.take_along_axis(groups, points[groups, 0].argsort(kind="stable"), axis=1)
    return groups[np.argsort(groups.min(axis=1))]


def widths(subjects: Subjects, groups: Indices) -> Floats:
    """The greatest Mahalanobis distance within each group."""
    points, widest = points_to_match(subjects, "mahalanobis"), np.zeros(len(groups))
    for first, second in combinations(groups.T, 2):
        widest = np.maximum(widest, ((points[first] - points[second]) ** 2).sum(axis=1))
    return np.sqrt(widest)


def points_to_match(subjects: Subjects, distance: str) -> Floats:
    if distance == "mahalanobis":
        return subjects.weighted(whiten(subjects.x))
    points = subjects.x[:, varying(subjects.x)]
    scaled: Floats = np.ldexp(points, -np.frexp(np.abs(points).max(initial=0))[1])
    return scaled


def close_groups(points: Floats, size: int, threads: Threads) -> Indices:
    """Groups with a small sum of squared distances within them; up to size − 1 subjects stay out.

    They depend on the points alone.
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
                _anneal(points, neighbours, scales, size, temperature, key, members)

        parts = row_slices(len(_TEMPERATURES), points.size * size, 1 << 22)
        list(threads.alone("Matching").map(sweep, parts))
        return members[: len(grouped)].reshape(-1, size)

    tries = [annealed() for _ in range(3 if n <= 50 else 1)]  # few subjects leave more to luck
    return min(tries, key=lambda groups: points[groups].var(axis=1).sum())


def _halved(points: Floats, rows: Indices, size: int) -> list[Indices]:
    """Make starting groups by repeated cuts across the most spread coordinate."""
    if len(rows) == size:
        return [rows]
    own = points[rows]
    rows = rows[np.argsort(own[:, own.var(axis=0).argmax()], kind="stable")]
    halves = np.split(rows, [len(rows) // size // 2 * size])
    return [group for half in halves for group in _halved(points, half, size)]


@helper
def _rise(points: Floats, members: Indices, size: int, place: int, newcomer: int) -> float:
    """What a group's summed squared distances gain if the ``newcomer`` takes this place in it."""
    start, old, rise = place - place % size, members[place], 0.0
    if start + size > len(members):  # the subjects left over cost nothing
        return rise
    for other in members[start : start + size]:
        if other != old:
            for k in range(points.shape[1]):
                rise += (points[newcomer, k] - points[other, k]) ** 2
                rise -= (points[old, k] - points[other, k]) ** 2
    return rise


@compiled
def _anneal(
    points: Floats,
    neighbours: Indices,
    scales: Floats,
    size: int,
    temperature: float,
    key: int,
    members: Indices,
) -> None:
    """Make one sweep of simulated annealing, which offers each subject its neighbours' groups.

    Each ``size`` consecutive ``members`` are a group. A swap that raises the total is taken with a
    chance that follows the two subjects' ``scales``, so that dense and sparse regions cool alike.
    """
    places = np.empty(len(members), np.int64)
    for place, subject in enumerate(members):
        places[subject] = place
    state = np.uint64(key)
    for i in range(len(members)):
        for neighbour in neighbours[i]:
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            uniform = ((state >> np.uint64(11)) + 0.5) / 2.0**53  # Knuth's linear generator
            start = places[neighbour] - places[neighbour] % size
            shift, uniform = divmod(uniform * (size - 1), 1.0)
            there = start + (places[neighbour] + 1 + int(shift)) % size
            there = places[neighbour] if start + size > len(members) else there
            here, j = places[i], members[there]
            if start <= here < start + size:
                continue
            rise = _rise(points, members, size, here, j) + _rise(points, members, size, there, i)
            if rise < -temperature * (scales[i] + scales[j]) * np.log(uniform + 1e-300):
                members[here], members[there], places[i], places[j] = j, i, there, here
