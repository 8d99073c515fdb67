"""G: from BCRD, make the best treated/control swap until none lowers the imbalance."""

from numpy.random import Generator

from hybrid_design.arrays import Allocations
from hybrid_design.costs import Cost
from hybrid_design.designs.batch import Batch
from hybrid_design.designs.batch_balancing import search_means
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.options import OBJECTIVE, Options, Share
from hybrid_design.designs.search import Search, search_cost, search_halves
from hybrid_design.designs.subjects import Draws, Subjects


def draw(subjects: Subjects, draws: int, rng: Generator, options: Options) -> Draws:
    search = Search(subjects.points(options.objective), options.objective)
    return search_halves(search, draws, rng, options)


def draw_batch(batch: Batch, rng: Generator, options: Options) -> Allocations:
    return search_means(batch, options.objective, rng, options)


def cost(n: int, p: int, draws: int, options: Options) -> Cost:
    return search_cost(n, p, options.candidates(draws))


DESIGN = Design(
    name="G",
    description=(
        "greedy pair switching, which swaps subjects between random arms until the "
        "covariate means are as close as swaps can bring them"
    ),
    draw=draw,
    cost=cost,
    draw_batch=draw_batch,
    keeps_ratio=True,
    options={"objective": OBJECTIVE, "keep": Share(1.0, script=0.05)},
    look=Look("#009E73", "^", "-."),
)
