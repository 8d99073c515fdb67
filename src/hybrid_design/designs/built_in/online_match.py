"""OM: a subject takes the other arm than its partner's or, with no partner yet, a fair coin."""

import numpy as np
from numpy.random import Generator

from hybrid_design.common.arrays import Allocations
from hybrid_design.costs import Cost
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.options import QUANTILE, Options
from hybrid_design.designs.problem import Problem, with_both_arms
from hybrid_design.designs.sides import coins
from hybrid_design.designs.subjects import Draws


def draw(problem: Problem, rng: Generator, options: Options) -> Draws:
    first, second = problem.before + problem.groups.T

    def follow(earlier: Allocations) -> Allocations:
        arms = np.hstack([earlier, coins(len(earlier), problem.size, rng).T])  # subject by subject
        arms[:, second] = 1 - arms[:, first]
        return arms[:, problem.before :]

    return Draws(with_both_arms(follow, problem))


def cost(n: int, p: int, draws: int, options: Options) -> Cost:
    return Cost(n * (4e-5 + 1e-7 * p**2 + 5e-9 * draws))


DESIGN = Design(
    name="OM",
    description=(
        "matching on the fly, in which each subject in turn is paired with the nearest unpaired "
        "earlier one that is close enough and takes the other arm, or else gets a fair coin"
    ),
    draw=draw,
    cost=cost,
    continues=True,
    options={"quantile": QUANTILE},
    paired=True,
    online=True,
    one_by_one=True,
    look=Look("#6699CC", "o", "-."),
)
