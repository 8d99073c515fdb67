"""G: from BCRD, make the best treated/control swap until none lowers the imbalance."""

from numpy.random import Generator

from hybrid_design.costs import Cost
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.options import OBJECTIVE, Options, Share
from hybrid_design.designs.search import Search, search_cost, search_halves
from hybrid_design.designs.subjects import Draws, Subjects


def draw(subjects: Subjects, draws: int, rng: Generator, options: Options) -> Draws:
    search = Search(subjects.points(options.objective), options.objective)
    return search_halves(search, draws, rng, options)


def cost(n: int, p: int, draws: int, options: Options) -> Cost:
    return search_cost(n, p, options.candidates(draws))


DESIGN = Design(
    name="G",
    draw=draw,
    cost=cost,
    options={"objective": OBJECTIVE, "keep": Share(1.0, script=0.05)},
    look=Look("#009E73", "^", "-."),
)
