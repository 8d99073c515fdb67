"""Greedy pair switching (Krieger, Azriel and Kapelner, 2019)."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.random import Generator

from hybrid_design.arrays import Allocations, Floats, Indices, row_slices
from hybrid_design.costs import Cost
from hybrid_design.designs.balancing.ranking import PART, Best, best_for_each_row
from hybrid_design.designs.balancing.search_aids import aids_for
from hybrid_design.designs.balancing.swaps import descend, descend_aided
from hybrid_design.designs.moves import Moves
from hybrid_design.designs.options import Options
from hybrid_design.designs.sides import mirror, shuffle_within
from hybrid_design.designs.speed import bits
from hybrid_design.designs.subjects import Draws


class Ends(NamedTuple):
    scores: Floats  # the lower the better; without the last bits, so that true ties stay tied
    sides: Allocations
    switches: Indices


class Searcher(Protocol):
    """A search that swaps units between two sides."""

    units: int
    effort: int  # of one search; very roughly, in nanoseconds
    equals: list[Indices]  # groups of units that it cannot tell apart, and takes in order

    def pulls(self, moves: Moves) -> Floats:
        """What the subjects whose arms are fixed add to each draw's imbalance."""

    def finish(self, starts: Allocations, stop: Indices, pulls: Floats | None = None, /) -> Ends:
        """Search from random ``starts``."""


class Search:
    """Points laid out for the compiled search: sorted, with the most varied coordinate first."""

    def __init__(self, points: Floats, objective: str) -> None:
        self.first = int(np.argmax([len(np.unique(column)) for column in points.T]))
        columns = np.roll(points.T, -self.first, axis=0)
        self.order = np.lexsort(columns[::-1])
        self.places = np.argsort(self.order)
        self.columns = np.ascontiguousarray(columns[:, self.order])
        self.kinds = np.append(0, np.cumsum(np.diff(self.columns).any(axis=0)))
        self.objective, self.squared = objective, objective == "mahalanobis"
        self.noise = np.finfo(float).eps * np.abs(points).sum()
        self.units, self.effort = (
            len(points),
            1 + int(1e9 * search_cost(len(points), points.shape[1], 1).seconds),
        )
        self.aids = aids_for(self.columns.T, self.squared)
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
        lengths = np.sqrt(remaining) if self.squared else remaining
        scores = np.maximum(lengths, self.noise).astype(np.float32).astype(float)
        return Ends(scores, sides.take(self.places, axis=1), switches)


def search_from(points: Floats, starts: Allocations, options: Options) -> Allocations:
    """Where the search from each of ``starts`` ends."""
    search = Search(points, options.objective)

    def finish(rows: slice) -> Allocations:
        return search.finish(starts[rows].take(search.order, axis=1), options.threads.stop).sides

    parts = row_slices(len(starts), search.effort, PART)
    return np.concatenate(list(options.threads.map(finish, parts, is_slow=search.effort > PART)))


def switch_greedily(moves: Moves, search: Searcher, rng: Generator, options: Options) -> Draws:
    """The sides where searches from random starts end, the best share ``keep`` of them."""
    problem = moves.problem
    if problem.is_plain:
        return _from_packed_halves(search, problem.draws, rng, options)
    pulls = search.pulls(moves)

    def attempt(rows: Indices, rng: Generator) -> tuple[Floats, Allocations]:
        scores, sides, _ = search.finish(moves.starts(rows, rng), options.threads.stop, pulls[rows])
        return scores, shuffle_within(sides, search.equals, rng)

    return Draws(best_for_each_row(problem, attempt, search.effort, search.units, rng, options))


def _from_packed_halves(search: Searcher, draws: int, rng: Generator, options: Options) -> Draws:
    key, best = bits.new_key(rng), Best(draws)

    def finish(part: slice) -> Ends:
        starts = bits.random_sides(key, part, search.units, halves=True)
        return search.finish(bits.unpack(starts, search.units), options.threads.stop)

    parts = row_slices(options.candidates(draws), search.effort, PART)
    for ends in options.threads.map(finish, parts, is_slow=search.effort > PART):
        best.offer(*ends)
    sides, switches = best.shuffled(rng)
    return Draws(mirror(shuffle_within(sides, search.equals, rng), rng), switches)


def search_cost(units: float, p: int, searches: int) -> Cost:
    scanning = 5e-11 * units if p > 2 else 0  # with few covariates, the bounds spare most pairs
    return Cost(searches * units * p * (6e-8 + scanning))
