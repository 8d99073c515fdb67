"""BCRD: every split into equal arms is equally likely."""

from numpy.random import Generator

from hybrid_design.costs import Cost
from hybrid_design.designs.batch import sample_batch
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.options import Options
from hybrid_design.designs.sides import balanced
from hybrid_design.designs.subjects import Draws, Subjects


def draw(subjects: Subjects, draws: int, rng: Generator, options: Options) -> Draws:
    return Draws(balanced(subjects.size, draws, rng))


def cost(n: int, p: int, draws: int, options: Options) -> Cost:
    return Cost(1e-9 * n * draws)


DESIGN = Design(
    name="BCRD",
    description="complete randomization",
    draw=draw,
    cost=cost,
    draw_batch=sample_batch,
    keeps_ratio=True,
    look=Look("#222222", "o", "-"),
)
