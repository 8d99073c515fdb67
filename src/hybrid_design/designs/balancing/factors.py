"""Covariates as factors with a few levels each, which is how SB and MIN see them."""

import numpy as np

from hybrid_design.common.arrays import Floats, Indices
from hybrid_design.designs.imbalance import orthogonalize
from hybrid_design.designs.subjects import Subjects


def factors_of(subjects: Subjects, levels: int) -> tuple[Indices, Floats]:
    """Return each subject's level in each factor, and the factors' weights.

    A category is one factor, and a number is cut into ``levels``.

    As for every design, a constant or collinear covariate adds nothing. If all are constant, there
    is one factor of one level.
    """
    x = subjects.x
    sources = np.array(subjects.sources or range(x.shape[1]))
    weights = np.ones(x.shape[1])
    for columns, extra in subjects.emphasis:
        weights[list(columns)] += extra
    found, their_weights = [], []
    for source in dict.fromkeys(sources[orthogonalize(x)[1]]):
        found.append(crossed([cut(column, levels) for column in x.T[sources == source]]))
        their_weights.append(weights[sources == source][0])
    if not found:
        return np.zeros((len(x), 1), np.int64), np.ones(1)
    return np.column_stack(found), np.array(their_weights)


def cut(values: Floats, levels: int) -> Indices:
    """Cut as near to the quantiles as is possible without parting equal values.

    For example, with two levels 0 1 1 1 becomes 0 1 1 1, and 5 6 7 8 becomes 0 0 1 1.
    """
    _, ranks, counts = np.unique(values, return_inverse=True, return_counts=True)
    if len(counts) <= levels:
        return ranks
    below, wanted = np.cumsum(counts)[:-1], np.arange(1, levels) * len(values) / levels
    last_ranks = np.unique(np.abs(below - wanted[:, None]).argmin(axis=1))
    return np.searchsorted(last_ranks, ranks)


def crossed(factors: list[Indices]) -> Indices:
    """Number the combinations of levels that occur."""
    cells = np.zeros(len(factors[0]), np.int64)
    for factor in factors:
        cells = np.unique(cells * (factor.max() + 1) + factor, return_inverse=True)[1]
    return cells
