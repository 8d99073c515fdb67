"""The greedy searches on points, laid out for their compiled code."""

from itertools import permutations

import numpy as np

from hybrid_design.common.arrays import Allocations, Floats, Indices, members_of
from hybrid_design.designs.balancing.exchanges import Items, exchange, exchange_aided
from hybrid_design.designs.balancing.ranking import Ends
from hybrid_design.designs.balancing.search_aids import aids_for
from hybrid_design.designs.balancing.swaps import descend, descend_aided
from hybrid_design.designs.moves import Moves
from hybrid_design.designs.problem import Problem
from hybrid_design.designs.virtual_arms import gaps_between, totals_by_arm


class Search:
    """The search that swaps points between two sides."""

    def __init__(self, points: Floats, objective: str, searches: int = 0) -> None:
        self.first, self.order, self.columns, self.kinds = in_order(points)
        self.places = np.argsort(self.order)
        self.objective, self.squared = objective, objective == "mahalanobis"
        self.noise = np.finfo(float).eps * np.abs(points).sum()
        self.units, self.effort = len(points), search_effort(*points.shape)
        self.aids = aids_for(self.columns.T, self.squared, searches)
        counts = np.bincount(self.kinds)
        runs = zip(np.cumsum(counts)[counts > 1], counts[counts > 1], strict=True)
        self.equals = [self.order[end - count : end] for end, count in runs]

    def pulls(self, moves: Moves) -> Floats:
        return moves.pulls(moves.problem.points(self.objective) / 2)

    def finish(self, starts: Allocations, stop: Indices, pulls: Floats | None = None) -> Ends:
        """``starts`` are in sorted order. ``pulls`` are added to half the points' signed sum."""
        sides = np.array(starts, np.int8, order="C")
        gaps = np.zeros((len(sides), len(self.columns)))
        if pulls is not None:
            gaps += np.roll(pulls, -self.first, axis=1)
        switches, remaining = np.zeros(len(sides), np.int64), np.empty(len(sides))
        given = (self.columns, self.kinds, self.squared, gaps, sides, switches, remaining)
        if self.aids:
            descend_aided(*given, self.aids.for_a_thread(), stop)
        else:
            descend(*given, None, stop)
        scores = as_scores(remaining, self.squared, self.noise)
        return Ends(scores, sides.take(self.places, axis=1), switches)


class ExchangeSearch:
    """The search among virtual arms. Its *items* are the pool's points and groups' differences."""

    def __init__(self, problem: Problem, points: Floats, objective: str) -> None:
        self.objective, self.squared = objective, objective == "mahalanobis"
        self.arms, self.units = problem.exchanges, len(points)
        self.effort = len(self.arms) * search_effort(*points.shape)
        self.noise = np.finfo(float).eps * np.abs(points).sum()
        self.equals = equals_in_pool(problem, np.unique(points, axis=0, return_inverse=True)[1])

        # An item is one subject less another. Subject −1 is nobody, at 0.
        places = list(permutations(range(problem.groups.shape[1]), 2))
        alone = np.column_stack([np.append(problem.pool, -1), np.full(len(problem.pool) + 1, -1)])
        ends = np.concatenate([problem.groups[:, places].reshape(-1, 2), alone])
        points = np.pad(points, ((0, 1), (0, 0)))
        # Rounded covariates have few different differences, once their last bits are dropped.
        grid = 2.0 ** (np.frexp(np.abs(points).max())[1] - 47)
        values = np.round((points[ends[:, 0]] - points[ends[:, 1]]) / grid) * grid
        self.first, order, columns, kinds = in_order(values)
        points, ends = np.roll(points, -self.first, axis=1).copy(order="C"), ends[order]
        by_subject = np.argsort(ends.ravel(), kind="stable")
        starts = np.searchsorted(ends.ravel()[by_subject], np.arange(self.units + 1))
        rows = np.ascontiguousarray(columns.T)
        self.items = Items(points, rows, columns, kinds, ends, by_subject // 2, starts)
        self.aids = aids_for(rows, self.squared)

    def pulls(self, moves: Moves) -> Floats:
        problem = moves.problem
        return totals_by_arm(problem.earlier, problem.points(self.objective), problem.sides)

    def finish(self, starts: Allocations, stop: Indices, pulls: Floats | None = None) -> Ends:
        assert pulls is not None
        arms, totals = np.array(starts, order="C"), np.roll(pulls, -self.first, axis=2).copy()
        switches = np.zeros(len(arms), np.int64)
        given = (self.items, self.arms, self.squared, totals, arms, switches)
        if self.aids:
            exchange_aided(*given, self.aids.for_a_thread(), stop)
        else:
            exchange(*given, None, stop)
        remaining = gaps_between(totals, self.squared)
        return Ends(as_scores(remaining, self.squared, self.noise), arms, switches)


def in_order(points: Floats) -> tuple[int, Indices, Floats, Indices]:
    """Sort the points, with the coordinate that has the most distinct values as the first.

    Returns that coordinate, the order, the sorted points as columns, and a number for each distinct
    point.
    """
    first = int(np.argmax([len(np.unique(column)) for column in points.T]))
    columns = np.roll(points.T, -first, axis=0)
    order = np.lexsort(columns[::-1])
    columns = np.ascontiguousarray(columns[:, order])
    return first, order, columns, np.append(0, np.cumsum(np.diff(columns).any(axis=0)))


def equals_in_pool(problem: Problem, kinds: Indices) -> list[Indices]:
    """Group the pool's subjects who are of one kind and may take each other's places."""
    pool = problem.pool
    kinds = kinds.ravel()[pool] * problem.sides
    kinds += problem.held.classes_of(problem.before + pool) if problem.held else 0
    return [pool[places] for places in members_of(kinds) if len(places) > 1]


def as_scores(remaining: Floats, squared: bool, noise: float) -> Floats:
    lengths = np.sqrt(remaining) if squared else remaining
    return np.maximum(lengths, noise).astype(np.float32).astype(float)


def search_effort(units: int, p: int) -> int:
    """Rough nanoseconds of one search. A change here would change what a seed draws.

    That is because it sizes the parts of the work, and each part has its own random stream.
    """
    return 1 + int(1e9 * (units * p * (6e-8 + (5e-11 * units if p > 2 else 0))))
