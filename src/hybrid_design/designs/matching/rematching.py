"""Pair the two arms of an allocation with each other, then flip a coin in each pair."""

import numpy as np
from numpy.random import Generator

from hybrid_design.designs.options import Options
from hybrid_design.designs.sides import coins
from hybrid_design.designs.subjects import Draws, Subjects

MAX_SUBJECTS = 4_000  # each draw needs a matrix of distances between the arms


def rematch(subjects: Subjects, drawn: Draws, rng: Generator, options: Options) -> Draws:
    # Here, so that the other designs need not wait for SciPy to load.
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    if options.distance == "mahalanobis":
        points = subjects.points("mahalanobis")
    else:
        points = np.vstack([subjects.x, subjects.x.mean(axis=0)])[: subjects.size]
    flips = coins(subjects.size // 2, len(drawn.allocations), rng)
    for allocation, flip in zip(drawn.allocations, flips, strict=True):
        treated, control = np.flatnonzero(allocation), np.flatnonzero(1 - allocation)
        _, partner = linear_sum_assignment(cdist(points[treated], points[control], "sqeuclidean"))
        allocation[treated], allocation[control[partner]] = flip, 1 - flip
    return drawn
