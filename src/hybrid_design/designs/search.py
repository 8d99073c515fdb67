"""Greedy pair switching (Krieger, Azriel and Kapelner, 2019)."""

import numpy as np
from numpy.random import Generator

from hybrid_design.arrays import Allocations, Floats, Indices, row_slices
from hybrid_design.costs import Cost
from hybrid_design.designs.kernels import bits
from hybrid_design.designs.kernels.swaps import descend
from hybrid_design.designs.options import Options
from hybrid_design.designs.ranking import Best
from hybrid_design.designs.sides import mirror
from hybrid_design.designs.subjects import Draws

_PART = 1 << 17  # entries of the allocations that one thread takes at a time


class Search:
    """Points laid out for the kernel: sorted, with the most varied coordinate first."""

    def __init__(self, points: Floats, objective: str) -> None:
        variety = [len(np.unique(column)) for column in points.T]
        columns = np.roll(points.T, -int(np.argmax(variety)), axis=0)
        self.order = np.lexsort(columns[::-1])
        self.places = np.argsort(self.order)
        self.columns = np.ascontiguousarray(columns[:, self.order])
        self.kinds = np.append(0, np.cumsum(np.diff(self.columns).any(axis=0)))
        self.squared = objective == "mahalanobis"

    def run(self, sides: Allocations) -> tuple[Floats, Allocations, Indices]:
        """Search from ``sides``, given in sorted order: what is left, where, after how many."""
        sides = np.array(sides, np.int8, order="C")
        switches, remaining = np.zeros(len(sides), np.int64), np.empty(len(sides))
        descend(self.columns, self.kinds, self.squared, sides, switches, remaining)
        return remaining, sides, switches

    def shuffle_equals(self, sides: Allocations, rng: Generator) -> Allocations:
        """The kernel moves the first of equal points; make that any one of them."""
        counts = np.bincount(self.kinds)
        for end, count in zip(np.cumsum(counts)[counts > 1], counts[counts > 1], strict=True):
            equals = self.order[end - count : end]
            sides[:, equals] = rng.permuted(sides[:, equals], axis=1)
        return sides


def search_from(points: Floats, starts: Allocations, options: Options) -> Allocations:
    """Where the search from each of ``starts`` ends."""
    search = Search(points, options.objective)

    def finish(rows: slice) -> Allocations:
        return search.run(starts[rows].take(search.order, axis=1))[1].take(search.places, axis=1)

    return np.concatenate(
        list(options.threads.map(finish, row_slices(len(starts), len(points), _PART)))
    )


def search_halves(points: Floats, draws: int, rng: Generator, options: Options) -> Draws:
    """Search from random splits of ``points`` into halves, and keep the best ends."""
    search, key = Search(points, options.objective), bits.new_key(rng)
    noise = np.finfo(float).eps * np.abs(points).sum()

    def finish(part: slice) -> tuple[Floats, Allocations, Indices]:
        starts = bits.random_sides(key, part, len(points), halves=True)
        remaining, sides, switches = search.run(bits.unpack(starts, len(points)))
        # Rank without the last bits, so that ends which truly tie stay tied.
        lengths = np.sqrt(remaining) if search.squared else remaining
        scores = np.maximum(lengths, noise).astype(np.float32).astype(float)
        return scores, sides.take(search.places, axis=1), switches

    best = Best(draws)
    parts = row_slices(options.candidates(draws), len(points), _PART)
    for ends in options.threads.map(finish, parts):
        best.offer(*ends)
    sides, switches = best.shuffled(rng)
    return Draws(mirror(search.shuffle_equals(sides, rng), rng), switches)


def search_cost(units: float, p: int, searches: int) -> Cost:
    scanning = 5e-11 * units if p > 2 else 0  # with few covariates, the bounds spare most pairs
    return Cost(searches * units * p * (6e-8 + scanning))
