"""MG1: from M, turn the one best pair round until none lowers the imbalance."""

import numpy as np
from numpy.random import Generator

from hybrid_design.common.arrays import Allocations, Floats, Indices, row_slices
from hybrid_design.designs import costs
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.moves import Pairs
from hybrid_design.designs.options import DISTANCE, OBJECTIVE, SCALE, Options
from hybrid_design.designs.problem import Problem
from hybrid_design.designs.sides import coins, mirror
from hybrid_design.designs.subjects import Draws


def draw(problem: Problem, rng: Generator, options: Options) -> Draws:
    pairs = Pairs(problem)
    differences = pairs.points(options.objective, options.scale)
    sides = coins(len(pairs), problem.draws, rng)
    turns = options.threads.map(
        lambda rows: turn_singly(differences, sides[rows], options.objective),
        row_slices(problem.draws, differences.size),
    )
    switches = np.concatenate(list(turns))
    return pairs.expand(mirror(sides, rng), switches)


def turn_singly(points: Floats, sides: Allocations, objective: str) -> Indices:
    """Run every row's search at once, in place; return the numbers of switches."""
    size = np.square if objective == "mahalanobis" else np.abs
    gaps = np.einsum("dm,mp->pd", sides - 0.5, points)
    switches, live = np.zeros(len(sides), np.int64), np.arange(len(sides))
    while len(live):
        after = gaps[:, live, None] - (2 * sides[live] - 1) * points.T[:, None, :]
        sizes = size(after).sum(axis=0)
        better = sizes.min(axis=1) < size(gaps[:, live]).sum(axis=0) * (1 - 1e-12)
        live, best = live[better], sizes.argmin(axis=1)[better]
        gaps[:, live] = after[:, better, best]
        sides[live, best] ^= 1
        switches[live] += 1
    return switches


DESIGN = Design(
    name="MG1",
    description="optimal pair matching followed by greedy switching of one pair at a time",
    draw=draw,
    cost=costs.searching_pairs,
    options={"objective": OBJECTIVE, "distance": DISTANCE, "scale": SCALE},
    paired=True,
    look=Look("#56B4E9", "X", "-."),
)
