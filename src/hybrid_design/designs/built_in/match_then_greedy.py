"""MG: match, then balance the pair differences as G balances subjects."""

from numpy.random import Generator

from hybrid_design.costs import Cost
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


def cost(n: int, p: int, draws: int, options: Options) -> Cost:
    return search_cost(n / 2, p, options.candidates(draws))


DESIGN = Design(
    name="MG",
    draw=draw,
    cost=cost,
    options={
        "objective": OBJECTIVE,
        "keep": Share(1.0),
        "distance": DISTANCE,
        "scale": SCALE,
    },
    paired=True,
    look=Look("#D55E00", "P", ":"),
)
