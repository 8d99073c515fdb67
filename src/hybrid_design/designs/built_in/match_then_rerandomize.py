"""MR: the most balanced of many M draws."""

from numpy.random import Generator

from hybrid_design.designs import costs
from hybrid_design.designs.balancing.rerandomization import most_balanced
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.options import CALIPER, DISTANCE, KEEP, OBJECTIVE, Options
from hybrid_design.designs.problem import Problem
from hybrid_design.designs.subjects import Draws


def draw(problem: Problem, rng: Generator, options: Options) -> Draws:
    return most_balanced(problem, rng, options)


DESIGN = Design(
    name="MR",
    description=(
        "matching on the covariates followed by rerandomization, which keeps the best "
        "balanced of many random allocations within the matches"
    ),
    draw=draw,
    cost=costs.screening,
    continues=True,
    keeps_ratio=True,
    options={"objective": OBJECTIVE, "keep": KEEP, "distance": DISTANCE, "caliper": CALIPER},
    paired=True,
    look=Look("#CC79A7", "D", "--"),
)
