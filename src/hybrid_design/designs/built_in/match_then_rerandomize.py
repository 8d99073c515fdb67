"""MR: the most balanced of many M draws."""

from numpy.random import Generator

from hybrid_design.costs import Cost
from hybrid_design.designs.batch_balancing import screen_batch
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.options import DISTANCE, OBJECTIVE, Options, Share
from hybrid_design.designs.pairs import Pairs
from hybrid_design.designs.screening import screen, screening_cost
from hybrid_design.designs.subjects import Draws, Subjects


def draw(subjects: Subjects, draws: int, rng: Generator, options: Options) -> Draws:
    pairs = Pairs(subjects, options)
    differences = pairs.differences(options.objective)
    return pairs.expand(screen(differences, draws, rng, options, halves=False))


def cost(n: int, p: int, draws: int, options: Options) -> Cost:
    return screening_cost(n, p, options.candidates(draws))


DESIGN = Design(
    name="MR",
    description=(
        "matching on the covariates followed by rerandomization, which keeps the best "
        "balanced of many random allocations within the matches"
    ),
    draw=draw,
    cost=cost,
    draw_batch=screen_batch,
    keeps_ratio=True,
    options={"objective": OBJECTIVE, "keep": Share(0.01), "distance": DISTANCE},
    paired=True,
    look=Look("#CC79A7", "D", "--"),
)
