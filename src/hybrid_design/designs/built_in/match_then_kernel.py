"""MK: match, then balance the pairs as K balances subjects."""

from numpy.random import Generator

from hybrid_design.designs import costs
from hybrid_design.designs.balancing.greedy import switch_greedily
from hybrid_design.designs.balancing.kernel_search import MAX_SUBJECTS, search_on_kernel
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.moves import pairs_in
from hybrid_design.designs.options import DISTANCE, KERNEL, Options, Share
from hybrid_design.designs.problem import Problem
from hybrid_design.designs.subjects import Draws


def draw(problem: Problem, rng: Generator, options: Options) -> Draws:
    pairs = pairs_in(problem)
    sides, switches = switch_greedily(pairs, search_on_kernel(pairs, options.kernel), rng, options)
    return pairs.expand(sides, switches)


DESIGN = Design(
    name="MK",
    description=(
        "optimal pair matching followed by greedy switching on a kernel measure of imbalance"
    ),
    of_groups="matching in groups followed by greedy switching on a kernel measure of imbalance",
    draw=draw,
    cost=costs.searching_a_kernel,
    continues=True,
    keeps_ratio=True,
    options={"kernel": KERNEL, "keep": Share(1.0), "distance": DISTANCE},
    paired=True,
    max_subjects=MAX_SUBJECTS,
    look=Look("#AA4499", "8", ":"),
)
