"""K: from BCRD, make the swap that best balances a kernel's functions, until none helps."""

from numpy.random import Generator

from hybrid_design.costs import Cost
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.kernel_search import (
    MAX_SUBJECTS,
    KernelSearch,
    kernel_cost,
    kernel_matrix,
    search_batch_on_kernel,
)
from hybrid_design.designs.options import KERNEL, Options, Share
from hybrid_design.designs.search import Search, Searcher, search_halves
from hybrid_design.designs.subjects import Draws, Subjects


def draw(subjects: Subjects, draws: int, rng: Generator, options: Options) -> Draws:
    search: Searcher
    if options.kernel == "linear":  # G's own search, which can tell far smaller gaps apart
        search = Search(subjects.points("mahalanobis"), "mahalanobis")
    else:
        search = KernelSearch(kernel_matrix(subjects, options.kernel))
    return search_halves(search, draws, rng, options)


def cost(n: int, p: int, draws: int, options: Options) -> Cost:
    return kernel_cost(n, options.candidates(draws))


DESIGN = Design(
    name="K",
    description="greedy pair switching on a kernel measure of imbalance",
    draw=draw,
    cost=cost,
    draw_batch=search_batch_on_kernel,
    keeps_ratio=True,
    options={"kernel": KERNEL, "keep": Share(1.0)},
    max_subjects=MAX_SUBJECTS,
    look=Look("#332288", "*", "-"),
)
