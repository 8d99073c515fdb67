"""G: from BCRD, make the best treated/control swap until none lowers the imbalance."""

from numpy.random import Generator

from hybrid_design.designs import costs
from hybrid_design.designs.balancing.greedy import search_on, switch_greedily
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.moves import Moves
from hybrid_design.designs.options import OBJECTIVE, Options, Share
from hybrid_design.designs.problem import Problem
from hybrid_design.designs.subjects import Draws


def draw(problem: Problem, rng: Generator, options: Options) -> Draws:
    subjects = Moves(problem)
    return switch_greedily(subjects, search_on(subjects, options.objective), rng, options)


DESIGN = Design(
    name="G",
    description=(
        "greedy pair switching, which swaps subjects between random arms until the "
        "covariate means are as close as swaps can bring them"
    ),
    draw=draw,
    cost=costs.searching,
    continues=True,
    keeps_ratio=True,
    options={"objective": OBJECTIVE, "keep": Share(1.0, script=0.05)},
    look=Look("#009E73", "^", "-."),
)
