"""R: the most balanced of many BCRD draws."""

from numpy.random import Generator

from hybrid_design.costs import Cost
from hybrid_design.designs.balancing.rerandomization import most_balanced, screening_cost
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.options import KEEP, OBJECTIVE, Options
from hybrid_design.designs.problem import Problem
from hybrid_design.designs.subjects import Draws


def draw(problem: Problem, rng: Generator, options: Options) -> Draws:
    return most_balanced(problem, rng, options)


def cost(n: int, p: int, draws: int, options: Options) -> Cost:
    return screening_cost(n, p, options.candidates(draws))


DESIGN = Design(
    name="R",
    description="rerandomization, which keeps the best balanced of many random allocations",
    draw=draw,
    cost=cost,
    continues=True,
    keeps_ratio=True,
    options={"objective": OBJECTIVE, "keep": KEEP},
    look=Look("#E69F00", "v", "--"),
)
