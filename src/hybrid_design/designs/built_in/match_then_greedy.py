"""MG: match, then balance the pair differences as G balances subjects."""

from numpy.random import Generator

from hybrid_design.arrays import Allocations
from hybrid_design.costs import Cost
from hybrid_design.designs.batch import Batch
from hybrid_design.designs.batch_balancing import search_means
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.options import DISTANCE, OBJECTIVE, SCALE, Options, Share
from hybrid_design.designs.pairs import Pairs
from hybrid_design.designs.search import Search, search_cost, search_halves
from hybrid_design.designs.subjects import Draws, Subjects


def draw(subjects: Subjects, draws: int, rng: Generator, options: Options) -> Draws:
    pairs = Pairs(subjects, options)
    differences = pairs.differences(options.objective, options.scale)
    sides, switches = search_halves(Search(differences, options.objective), draws, rng, options)
    return pairs.expand(sides, switches)


def draw_batch(batch: Batch, rng: Generator, options: Options) -> Allocations:
    if options.scale != "subjects":
        raise ValueError("a later batch needs scale='subjects', on which all are balanced")
    return search_means(batch, options.objective, rng, options)


def cost(n: int, p: int, draws: int, options: Options) -> Cost:
    return search_cost(n / 2, p, options.candidates(draws))


DESIGN = Design(
    name="MG",
    description=(
        "optimal pair matching followed by greedy switching, which reverses pairs until"
        " the covariate means are as close as that can bring them"
    ),
    draw=draw,
    cost=cost,
    draw_batch=draw_batch,
    options={
        "objective": OBJECTIVE,
        "keep": Share(1.0),
        "distance": DISTANCE,
        "scale": SCALE,
    },
    paired=True,
    look=Look("#D55E00", "P", ":"),
)
