"""M: a fair coin in each optimal pair."""

from numpy.random import Generator

from hybrid_design.costs import Cost
from hybrid_design.designs.batch import sample_batch
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.options import DISTANCE, Options
from hybrid_design.designs.pairs import Pairs
from hybrid_design.designs.sides import coins
from hybrid_design.designs.subjects import Draws, Subjects


def draw(subjects: Subjects, draws: int, rng: Generator, options: Options) -> Draws:
    pairs = Pairs(subjects, options)
    return pairs.expand(coins(len(pairs), draws, rng))


def cost(n: int, p: int, draws: int, options: Options) -> Cost:
    return Cost(1e-9 * n * draws)


DESIGN = Design(
    name="M",
    description="matching on the covariates, with the arms drawn at random within each match",
    draw=draw,
    cost=cost,
    draw_batch=sample_batch,
    keeps_ratio=True,
    options={"distance": DISTANCE},
    paired=True,
    look=Look("#0072B2", "s", "-"),
)
