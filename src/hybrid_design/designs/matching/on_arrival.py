"""Matching on the fly (Kapelner and Krieger, 2014): pair subjects as they arrive.

Those without a partner wait in a *reservoir*. The pairs depend on the covariates and their order
alone, so all draws share them.
"""

import numpy as np
import scipy

from hybrid_design.common.arrays import Floats, Indices, left_out
from hybrid_design.designs.problem import Problem
from hybrid_design.designs.speed.compiling import compiled
from hybrid_design.designs.spread import Spread


def pair_on_arrival(problem: Problem, matched: Indices, quantile: float) -> Indices:
    """The new pairs, as row numbers, in the order of their second members' arrival.

    ``matched`` are the groups that earlier batches made. Pairs never cross strata.
    """
    strata = problem.strata_so_far
    spread, reservoir = Spread(problem.subjects, strata), left_out(problem.before, matched)
    pairs: list[tuple[int, int]] = []
    for start, stop in problem.batches:
        spread.take_in(stop)
        rows = np.concatenate([reservoir, np.arange(start, stop)])
        points, limit = spread.whitened(spread.x[rows]), farthest_allowed(spread, quantile)
        partners = _closest_first(points, strata[rows], len(reservoir), limit)
        seconds = np.flatnonzero((partners >= 0) & (partners < np.arange(len(rows))))
        pairs += zip(rows[partners[seconds]], rows[seconds], strict=True)
        reservoir = rows[partners < 0]
    return np.array(pairs, np.int64).reshape(-1, 2)


def farthest_allowed(spread: Spread, quantile: float) -> float:
    """The squared distance that this share of all pairs of normal subjects is within.

    Half of it is a quantile of Hotelling's T². It is negative while there are so few subjects
    that all their distances are equal.
    """
    p, spare = spread.rank, spread.dof - spread.rank + 1
    if spare < 2:
        return -1.0
    f = scipy.special.fdtri(p, spare, quantile) if p else 0.0
    return float(2 * spread.weighted_rank * spread.dof / spare * f)


@compiled
def _closest_first(points: Floats, strata: Indices, waiting: int, limit: float) -> Indices:
    """Each point's partner, or −1, if the closest free pair within the limit is taken each time.

    The first ``waiting`` points do not pair with each other. We follow a chain of nearest
    neighbours until two are each other's, since no closer pair could take either of those.
    """
    partners, chain = np.full(len(points), -1), np.empty(len(points), np.int64)
    for first in range(waiting, len(points)):
        chain[0], length = first, int(partners[first] < 0)
        while length:
            last, nearest, least = chain[length - 1], -1, np.inf
            for other in range(waiting if last < waiting else 0, len(points)):
                if other != last and partners[other] < 0 and strata[other] == strata[last]:
                    distance = 0.0
                    for k in range(points.shape[1]):
                        distance += (points[last, k] - points[other, k]) ** 2
                    if distance < least and distance <= limit:
                        nearest, least = other, distance
            if nearest < 0:
                length -= 1
            elif length > 1 and nearest == chain[length - 2]:
                partners[last], partners[nearest] = nearest, last
                length -= 2
            else:
                chain[length] = nearest
                length += 1
    return partners
