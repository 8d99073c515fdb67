"""R: the most balanced of many BCRD draws."""

from numpy.random import Generator

from hybrid_design.designs import costs
from hybrid_design.designs.balancing.rerandomization import most_balanced
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.options import KEEP, OBJECTIVE, Options
from hybrid_design.designs.problem import Problem
from hybrid_design.designs.subjects import Draws


def draw(problem: Problem, rng: Generator, options: Options) -> Draws:
    return most_balanced(problem, rng, options)


DESIGN = Design(
    name="R",
    description="rerandomization, which keeps the best balanced of many random allocations",
    draw=draw,
    cost=costs.screening,
    continues=True,
    keeps_ratio=True,
    options={"objective": OBJECTIVE, "keep": KEEP},
    look=Look("#E69F00", "v", "--"),
)
