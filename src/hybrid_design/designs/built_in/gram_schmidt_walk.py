"""GSW: walk from the cube's centre to a corner, in directions that keep the covariates balanced."""

import numpy as np
from numpy.random import Generator

from hybrid_design.common.arrays import Allocations, Floats, row_slices
from hybrid_design.costs import Cost
from hybrid_design.designs.balancing.walk import walk
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.limits import check_size
from hybrid_design.designs.options import BALANCED, ROBUSTNESS, TERMS, Options
from hybrid_design.designs.problem import Problem, with_both_arms
from hybrid_design.designs.sides import orders
from hybrid_design.designs.subjects import Draws, Subjects


def draw(problem: Problem, rng: Generator, options: Options) -> Draws:
    points = problem.points("mahalanobis")
    if options.terms == "quadratic":
        points = with_products(points, problem.size)
    points = scaled(points, options.robustness)
    if not options.balanced:  # the unbalanced walk needs no even number
        points = points[: problem.size]

    def fill(rows: slice, rng: Generator) -> Allocations:
        shape = (rows.stop - rows.start, len(points))
        allocations = np.empty(shape, np.int8)
        pivots, uniforms = orders(shape, rng), rng.random(shape)
        walk(points, bool(options.balanced), pivots, uniforms, allocations)
        return allocations

    def sample(earlier: Allocations) -> Allocations:
        parts = row_slices(len(earlier), len(points) * points.size, 1 << 24)
        return np.concatenate(list(options.threads.map_random(fill, parts, rng)))

    return Draws(with_both_arms(sample, problem))


def with_products(points: Floats, n: int) -> Floats:
    """Add the squares and products of the first n rows' coordinates, and whiten them all."""
    z, (first, second) = points[:n], np.triu_indices(points.shape[1])
    check_size(n, z.shape[1] + len(first))
    return Subjects(np.column_stack([z, z[:, first] * z[:, second]])).points("mahalanobis")


def scaled(points: Floats, robustness: float) -> Floats:
    """Return V, with I + VV′ in proportion to φI + (1 − φ)ZZ′/ξ², where ξ is Z's longest row."""
    longest = np.sqrt((points**2).sum(axis=1).max()) or 1
    return np.ascontiguousarray(points * np.sqrt((1 - robustness) / robustness) / longest)


def cost(n: int, p: int, draws: int, options: Options) -> Cost:
    p = p * (p + 3) // 2 if options.terms == "quadratic" else p
    return Cost(draws * n * (1e-7 + 1e-9 * p**2 + 1e-10 * n * (p + 4)))


DESIGN = Design(
    name="GSW",
    description="the Gram-Schmidt walk of Harshaw, Sävje, Spielman and Zhang",
    draw=draw,
    cost=cost,
    options={"robustness": ROBUSTNESS, "balanced": BALANCED, "terms": TERMS},
    max_subjects=10_000,
    look=Look("#44AA99", "d", "-"),
)
