"""MIN: subjects come in random order, and a biased coin favours the arm that evens their levels."""

import numpy as np
from numpy.random import Generator

from hybrid_design.common.arrays import Allocations, Floats, Indices, row_slices
from hybrid_design.designs import costs
from hybrid_design.designs.balancing.factors import factors_of
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.options import COIN, LEVELS, Options
from hybrid_design.designs.problem import Problem, with_both_arms
from hybrid_design.designs.sides import orders
from hybrid_design.designs.speed.compiling import compiled
from hybrid_design.designs.subjects import Draws


def draw(problem: Problem, rng: Generator, options: Options) -> Draws:
    levels, weights = factors_of(problem.subjects, options.levels)
    counts = levels.max(axis=0) + 1
    levels = levels + np.cumsum(counts) - counts  # no two factors share a level's number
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


@compiled
def minimize(
    levels: Indices,
    weights: Floats,
    coin: float,
    arrivals: Indices,
    uniforms: Floats,
    excess: Indices,
    allocations: Allocations,
) -> None:
    """Fill each row by Pocock and Simon's rule, with the subjects in that row's order of arrival.

    ``excess[row, level]`` is the treated less the controls so far. Treating a subject makes its
    levels' squares Σ(e + 1)², and the other arm Σ(e − 1)², so the sign of Σe says which is lower.
    """
    for row in range(len(allocations)):
        for i in arrivals[row]:
            lead = 0.0
            for factor in range(len(weights)):
                lead += weights[factor] * excess[row, levels[i, factor]]
            chance = 0.5 if abs(lead) < 1e-9 else coin if lead < 0 else 1 - coin
            is_treated = uniforms[row, i] < chance
            allocations[row, i] = is_treated
            for level in levels[i]:
                excess[row, level] += 2 * is_treated - 1


DESIGN = Design(
    name="MIN",
    description="Pocock and Simon's minimization with a biased coin",
    draw=draw,
    cost=costs.flipping,
    continues=True,
    options={"levels": LEVELS, "coin": COIN},
    look=Look("#8C510A", "h", "-."),
)
