"""SB: cross the covariates' levels into cells, and treat a random half of each cell."""

import numpy as np
from numpy.random import Generator

from hybrid_design.arrays import Allocations, Indices, members_of
from hybrid_design.costs import Cost
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.factors import crossed, factors_of
from hybrid_design.designs.options import LEVELS, Options
from hybrid_design.designs.sides import coins, shuffle_within, with_both_arms
from hybrid_design.designs.subjects import Draws, Subjects


def draw(subjects: Subjects, draws: int, rng: Generator, options: Options) -> Draws:
    cells = members_of(cells_of(subjects, options))

    def sample(rows: int) -> Allocations:
        allocations = np.empty((rows, len(subjects.x)), np.int8)
        for cell in cells:  # by turns, from a coin that thus decides for an odd subject
            allocations[:, cell] = coins(1, rows, rng) ^ (np.arange(len(cell)) % 2).astype(np.int8)
        return shuffle_within(allocations, [cell for cell in cells if len(cell) > 2], rng)

    return Draws(with_both_arms(sample, draws))


def cells_of(subjects: Subjects, options: Options) -> Indices:
    if subjects.emphasis:
        raise ValueError("weights mean nothing to SB, which splits every cell")
    factors = list(factors_of(subjects, options.levels).levels.T)
    return crossed(factors if subjects.strata is None else [*factors, subjects.strata])


def cost(n: int, p: int, draws: int, options: Options) -> Cost:
    return Cost(2e-8 * n * draws)


DESIGN = Design(
    name="SB",
    draw=draw,
    cost=cost,
    options={"levels": LEVELS},
    stratified=True,
    look=Look("#777777", "p", "--"),
)
