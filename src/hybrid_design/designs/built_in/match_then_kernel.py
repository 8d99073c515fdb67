"""MK: match, then balance the pairs as K balances subjects."""

from numpy.random import Generator

from hybrid_design.costs import Cost
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.kernel_search import (
    MAX_SUBJECTS,
    KernelSearch,
    between_pairs,
    kernel_cost,
    kernel_matrix,
    search_batch_on_kernel,
)
from hybrid_design.designs.options import DISTANCE, KERNEL, Options, Share
from hybrid_design.designs.pairs import Pairs
from hybrid_design.designs.search import Search, Searcher, search_halves
from hybrid_design.designs.subjects import Draws, Subjects


def draw(subjects: Subjects, draws: int, rng: Generator, options: Options) -> Draws:
    pairs = Pairs(subjects, options)
    search: Searcher
    if options.kernel == "linear":  # MG's own search, which can tell far smaller gaps apart
        search = Search(pairs.differences("mahalanobis"), "mahalanobis")
    else:
        search = KernelSearch(between_pairs(kernel_matrix(subjects, options.kernel), pairs.members))
    return pairs.expand(*search_halves(search, draws, rng, options))


def cost(n: int, p: int, draws: int, options: Options) -> Cost:
    return kernel_cost(n, 0).plus(kernel_cost(n / 2, options.candidates(draws)))


DESIGN = Design(
    name="MK",
    description=(
        "optimal pair matching followed by greedy switching on a kernel measure of imbalance"
    ),
    draw=draw,
    cost=cost,
    draw_batch=search_batch_on_kernel,
    options={"kernel": KERNEL, "keep": Share(1.0), "distance": DISTANCE},
    paired=True,
    max_subjects=MAX_SUBJECTS,
    look=Look("#AA4499", "8", ":"),
)
