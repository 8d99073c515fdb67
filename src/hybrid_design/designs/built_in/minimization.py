"""MIN: subjects come in random order, and a biased coin favours the arm that evens their levels."""

import numpy as np
from numpy.random import Generator

from hybrid_design.arrays import Allocations, row_slices
from hybrid_design.costs import Cost
from hybrid_design.designs.batch import Batch
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.factors import factors_of
from hybrid_design.designs.kernels.minimizing import minimize
from hybrid_design.designs.options import LEVELS, Between, Options
from hybrid_design.designs.ratios import EQUAL
from hybrid_design.designs.sides import orders, with_both_arms
from hybrid_design.designs.subjects import Draws, Subjects


def draw(subjects: Subjects, draws: int, rng: Generator, options: Options) -> Draws:
    def sample(rows: int) -> Allocations:
        return draw_batch(Batch(subjects, np.empty((rows, 0), np.int8), EQUAL), rng, options)

    return Draws(with_both_arms(sample, draws))


def draw_batch(batch: Batch, rng: Generator, options: Options) -> Allocations:
    (levels, weights), earlier = factors_of(batch.subjects, options.levels), batch.earlier
    counts = levels.max(axis=0) + 1
    levels = levels + np.cumsum(counts) - counts  # numbered through all factors
    before, new = np.split(levels, [batch.before])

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
    description="Pocock and Simon's minimization with a biased coin",
    draw=draw,
    cost=cost,
    draw_batch=draw_batch,
    options={"levels": LEVELS, "coin": Between(0.85, least=0.5, most=1)},
    look=Look("#8C510A", "h", "-."),
)
