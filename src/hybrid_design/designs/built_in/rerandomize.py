"""R: the most balanced of many BCRD draws."""

from numpy.random import Generator

from hybrid_design.costs import Cost
from hybrid_design.designs.batch_balancing import screen_batch
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.options import OBJECTIVE, Options, Share
from hybrid_design.designs.screening import screen, screening_cost
from hybrid_design.designs.subjects import Draws, Subjects


def draw(subjects: Subjects, draws: int, rng: Generator, options: Options) -> Draws:
    return Draws(screen(subjects.points(options.objective), draws, rng, options, halves=True))


def cost(n: int, p: int, draws: int, options: Options) -> Cost:
    return screening_cost(n, p, options.candidates(draws))


DESIGN = Design(
    name="R",
    description="rerandomization, which keeps the best balanced of many random allocations",
    draw=draw,
    cost=cost,
    draw_batch=screen_batch,
    keeps_ratio=True,
    options={"objective": OBJECTIVE, "keep": Share(0.01)},
    look=Look("#E69F00", "v", "--"),
)
