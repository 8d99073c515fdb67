"""MIN: subjects come in random order, and a biased coin favours the arm that evens their levels."""

import numpy as np
from numpy.random import Generator

from hybrid_design.arrays import Allocations, row_slices
from hybrid_design.costs import Cost
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.factors import factors_of
from hybrid_design.designs.kernels.minimizing import minimize
from hybrid_design.designs.options import LEVELS, Between, Options
from hybrid_design.designs.sides import orders, with_both_arms
from hybrid_design.designs.subjects import Draws, Subjects


def draw(subjects: Subjects, draws: int, rng: Generator, options: Options) -> Draws:
    def sample(rows: int) -> Allocations:
        return carry_on(subjects, np.empty((rows, 0), np.int8), rng, options)

    return Draws(with_both_arms(sample, draws))


def carry_on(
    subjects: Subjects, earlier: Allocations, rng: Generator, options: Options
) -> Allocations:
    """The arms of those who come after the subjects of the ``earlier`` allocations."""
    levels, weights = factors_of(subjects, options.levels)
    counts = levels.max(axis=0) + 1
    levels = levels + np.cumsum(counts) - counts  # numbered through all factors
    before, new = np.split(levels, [earlier.shape[1]])

    def fill(rows: slice, rng: Generator) -> Allocations:
        shape = (rows.stop - rows.start, len(new))
        allocations = np.empty(shape, np.int8)
        excess = np.zeros((len(allocations), counts.sum()), np.int64)
        for factor in before.T:
            np.add.at(excess.T, factor, 2 * earlier[rows].T - 1)
        arrivals, uniforms = orders(shape, rng), rng.random(shape)
        minimize(new, weights, float(options.coin), arrivals, uniforms, excess, allocations)
        return allocations

    parts = row_slices(len(earlier), levels.size)
    return np.concatenate(list(options.threads.map_random(fill, parts, rng)))


def cost(n: int, p: int, draws: int, options: Options) -> Cost:
    return Cost(n * draws * (2e-8 + 2e-9 * p))


DESIGN = Design(
    name="MIN",
    draw=draw,
    cost=cost,
    options={"levels": LEVELS, "coin": Between(0.85, least=0.5, most=1)},
    look=Look("#8C510A", "h", "-."),
)
