"""M: a fair coin in each optimal pair."""

from numpy.random import Generator

from hybrid_design.designs import costs
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.moves import at_random
from hybrid_design.designs.options import CALIPER, DISTANCE, Options
from hybrid_design.designs.problem import Problem
from hybrid_design.designs.subjects import Draws


def draw(problem: Problem, rng: Generator, options: Options) -> Draws:
    return at_random(problem, rng)


DESIGN = Design(
    name="M",
    description="matching on the covariates, with the arms drawn at random within each match",
    draw=draw,
    cost=costs.flipping,
    continues=True,
    keeps_ratio=True,
    options={"distance": DISTANCE, "caliper": CALIPER},
    paired=True,
    look=Look("#0072B2", "s", "-"),
)
