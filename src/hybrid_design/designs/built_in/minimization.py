"""MIN: subjects come in random order, and a biased coin favours the arm that evens their levels."""

import numpy as np
from numpy.random import Generator

from hybrid_design.common.arrays import Allocations, row_slices
from hybrid_design.designs import costs
from hybrid_design.designs.balancing.factors import factors_of
from hybrid_design.designs.balancing.minimizing import minimize
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.options import COIN, LEVELS, Options
from hybrid_design.designs.problem import Problem, with_both_arms
from hybrid_design.designs.sides import orders
from hybrid_design.designs.subjects import Draws


def draw(problem: Problem, rng: Generator, options: Options) -> Draws:
    levels, weights = factors_of(problem.subjects, options.levels)
    counts = levels.max(axis=0) + 1
    levels = levels + np.cumsum(counts) - counts  # numbered through all factors
    before, new = np.split(levels, [problem.before])

    def follow(earlier: Allocations, rng: Generator) -> Allocations:
        arms = np.empty((len(earlier), len(new)), np.int8)
        excess = np.zeros((len(arms), counts.sum()), np.int64)
        for factor in before.T:
            np.add.at(excess.T, factor, 2 * earlier.T - 1)
        arrivals, uniforms = orders(arms.shape, rng), rng.random(arms.shape)
        minimize(new, weights, float(options.coin), arrivals, uniforms, excess, arms)
        return arms

    def sample(earlier: Allocations) -> Allocations:
        parts = row_slices(len(earlier), levels.size)
        drawn = options.threads.map_random(lambda rows, rng: follow(earlier[rows], rng), parts, rng)
        return np.concatenate(list(drawn))

    return Draws(with_both_arms(sample, problem))


DESIGN = Design(
    name="MIN",
    description="Pocock and Simon's minimization with a biased coin",
    draw=draw,
    cost=costs.flipping,
    continues=True,
    options={"levels": LEVELS, "coin": COIN},
    look=Look("#8C510A", "h", "-."),
)
