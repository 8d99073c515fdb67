"""BCRD: every split into equal arms is equally likely."""

from numpy.random import Generator

from hybrid_design.designs import costs
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.moves import at_random
from hybrid_design.designs.options import Options
from hybrid_design.designs.problem import Problem
from hybrid_design.designs.subjects import Draws


def draw(problem: Problem, rng: Generator, options: Options) -> Draws:
    return at_random(problem, rng)


DESIGN = Design(
    name="BCRD",
    description="complete randomization",
    draw=draw,
    cost=costs.flipping,
    continues=True,
    keeps_ratio=True,
    look=Look("#222222", "o", "-"),
)
