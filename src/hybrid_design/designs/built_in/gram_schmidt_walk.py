"""GSW: walk from the cube's centre to a corner, in directions that keep the covariates balanced."""

import numpy as np
from numpy.random import Generator

from hybrid_design.arrays import Allocations, Floats, row_slices
from hybrid_design.costs import Cost
from hybrid_design.designs.balancing.walk import walk
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.options import Between, Options, Switch
from hybrid_design.designs.problem import Problem, with_both_arms
from hybrid_design.designs.sides import orders
from hybrid_design.designs.subjects import Draws


def draw(problem: Problem, rng: Generator, options: Options) -> Draws:
    points = scaled(problem.points("mahalanobis"), options.robustness)
    if not options.balanced:  # which needs no even number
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


def scaled(points: Floats, robustness: float) -> Floats:
    """V, such that I + VV′ is in proportion to φI + (1 − φ)ZZ′/ξ², with ξ the longest row of Z."""
    longest = np.sqrt((points**2).sum(axis=1).max()) or 1
    return np.ascontiguousarray(points * np.sqrt((1 - robustness) / robustness) / longest)


def cost(n: int, p: int, draws: int, options: Options) -> Cost:
    return Cost(draws * n * (1e-7 + 1e-9 * p**2 + 1e-10 * n * (p + 4)))


DESIGN = Design(
    name="GSW",
    description="the Gram-Schmidt walk of Harshaw, Sävje, Spielman and Zhang",
    draw=draw,
    cost=cost,
    options={"robustness": Between(0.5, least=1e-6, most=1), "balanced": Switch(True)},
    max_subjects=10_000,
    look=Look("#44AA99", "d", "-"),
)
