"""Greedy pair switching (Krieger, Azriel and Kapelner, 2019)."""

from typing import Protocol

import numpy as np
from numpy.random import Generator

from hybrid_design.common.arrays import Allocations, Floats, Indices, row_slices
from hybrid_design.designs.balancing.point_search import ExchangeSearch, Search
from hybrid_design.designs.balancing.ranking import PART, Best, Ends, keep_best
from hybrid_design.designs.moves import Moves
from hybrid_design.designs.options import Options
from hybrid_design.designs.sides import mirror, shuffle_within
from hybrid_design.designs.speed import bits
from hybrid_design.designs.subjects import Draws


class Searcher(Protocol):
    """A search that swaps units between two sides."""

    units: int
    effort: int  # the time of one search, very roughly in nanoseconds
    equals: list[Indices]  # groups of units that it cannot tell apart, and takes in order

    def pulls(self, moves: Moves) -> Floats:
        """What the subjects whose arms are fixed add to each draw's imbalance."""

    def finish(self, starts: Allocations, stop: Indices, pulls: Floats | None = None, /) -> Ends:
        """Search from random ``starts``."""


def search_on(moves: Moves, objective: str, scale: str = "subjects") -> Searcher:
    points = moves.points(objective, scale)
    if moves.problem.is_virtual:
        return ExchangeSearch(moves.problem, points, objective)
    return Search(points, objective, moves.problem.draws)


def search_from(points: Floats, starts: Allocations, options: Options) -> Allocations:
    """Return the allocation at which the search from each of ``starts`` ends."""
    search = Search(points, options.objective, len(starts))

    def finish(rows: slice) -> Allocations:
        return search.finish(starts[rows].take(search.order, axis=1), options.threads.stop).sides

    parts = row_slices(len(starts), search.effort, PART)
    return np.concatenate(list(options.threads.map(finish, parts, is_slow=search.effort > PART)))


def switch_greedily(moves: Moves, search: Searcher, rng: Generator, options: Options) -> Draws:
    """Search from random starts, and return the sides of the best share ``keep`` of the ends."""
    problem = moves.problem
    if problem.is_plain:
        return _from_packed_halves(search, problem.draws, rng, options)
    pulls = search.pulls(moves)

    def attempt(rows: Indices, rng: Generator) -> Ends:
        ends = search.finish(moves.starts(rows, rng), options.threads.stop, pulls[rows])
        shuffle_within(ends.sides, search.equals, rng)
        return ends

    return keep_best(problem, attempt, search.effort, search.units, rng, options)


def _from_packed_halves(search: Searcher, draws: int, rng: Generator, options: Options) -> Draws:
    key, best = bits.new_key(rng), Best(draws)

    def finish(part: slice) -> Ends:
        starts = bits.random_sides(key, part, search.units, halves=True)
        return search.finish(bits.unpack(starts, search.units), options.threads.stop)

    parts = row_slices(options.candidates(draws), search.effort, PART)
    for ends in options.threads.map(finish, parts, is_slow=search.effort > PART):
        ends.offer_to(best)
    sides, switches = best.shuffled(rng)
    return Draws(mirror(shuffle_within(sides, search.equals, rng), rng), switches)
