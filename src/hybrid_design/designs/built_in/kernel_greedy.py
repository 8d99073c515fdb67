"""K: from BCRD, make the swap that best balances a kernel's functions, until none helps."""

from numpy.random import Generator

from hybrid_design.designs import costs
from hybrid_design.designs.balancing.greedy import switch_greedily
from hybrid_design.designs.balancing.kernel_search import MAX_SUBJECTS, search_on_kernel
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.moves import Moves
from hybrid_design.designs.options import KERNEL, Options, Share
from hybrid_design.designs.problem import Problem
from hybrid_design.designs.subjects import Draws


def draw(problem: Problem, rng: Generator, options: Options) -> Draws:
    subjects = Moves(problem)
    return switch_greedily(subjects, search_on_kernel(subjects, options.kernel), rng, options)


DESIGN = Design(
    name="K",
    description="greedy pair switching on a kernel measure of imbalance",
    draw=draw,
    cost=costs.searching_a_kernel,
    continues=True,
    keeps_ratio=True,
    options={"kernel": KERNEL, "keep": Share(1.0)},
    max_subjects=MAX_SUBJECTS,
    look=Look("#332288", "*", "-"),
)
