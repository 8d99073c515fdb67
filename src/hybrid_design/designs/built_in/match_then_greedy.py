"""MG: match, then balance the pair differences as G balances subjects."""

from numpy.random import Generator

from hybrid_design.designs import costs
from hybrid_design.designs.balancing.greedy import search_on, switch_greedily
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.moves import pairs_in
from hybrid_design.designs.options import CALIPER, DISTANCE, OBJECTIVE, SCALE, Options, Share
from hybrid_design.designs.problem import Problem
from hybrid_design.designs.subjects import Draws


def draw(problem: Problem, rng: Generator, options: Options) -> Draws:
    if (problem.before or options.batch) and options.scale != "subjects":
        raise ValueError("a later batch needs scale='subjects', on which all are balanced")
    pairs = pairs_in(problem)
    search = search_on(pairs, options.objective, options.scale)
    sides, switches = switch_greedily(pairs, search, rng, options)
    return pairs.expand(sides, switches)


DESIGN = Design(
    name="MG",
    description=(
        "optimal pair matching followed by greedy switching, which reverses pairs until"
        " the covariate means are as close as that can bring them"
    ),
    of_groups=(
        "matching in groups followed by greedy switching, which exchanges arms within groups "
        "until the covariate means are as close as that can bring them"
    ),
    draw=draw,
    cost=costs.searching_pairs,
    continues=True,
    keeps_ratio=True,
    options={
        "objective": OBJECTIVE,
        "keep": Share(1.0),
        "distance": DISTANCE,
        "scale": SCALE,
        "caliper": CALIPER,
    },
    paired=True,
    look=Look("#D55E00", "P", ":"),
)
