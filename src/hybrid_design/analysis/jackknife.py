"""A t-test from the jackknife over clusters (CR3).

A randomization test takes a control cluster's effect to be like the others'. Where a few large
clusters carry the estimate, that is too hopeful, and this test allows for how few they are.
"""

from typing import NamedTuple

import numpy as np
import scipy

from hybrid_design.analysis.randomization import extremeness
from hybrid_design.common.arrays import Allocations, Floats, Indices


class Jackknife(NamedTuple):
    """The jackknife of the effects on y and on u, which can test y − τ·u for any τ."""

    estimates: Floats
    covariance: Floats
    dof: float

    def p_values(self, tau: Floats, alternative: str) -> Floats:
        mix = np.array([np.ones_like(tau), -tau])
        variances = ((self.covariance @ mix) * mix).sum(axis=0).clip(min=1e-200)
        t = extremeness(self.estimates @ mix / np.sqrt(variances), alternative)
        tails = 2 if alternative == "two-sided" else 1
        return np.asarray(tails * scipy.special.stdtr(self.dof, -t))


def cluster_means(values: Floats, clusters: Indices) -> Floats:
    """Average the values in each cluster, in the order of the clusters' numbers."""
    members = np.unique(clusters, return_inverse=True)[1]
    totals = np.zeros((members.max() + 1, *values.shape[1:]))
    np.add.at(totals, members, values)
    return np.asarray((totals.T / np.bincount(members)).T)


def jackknife(
    y: Floats, u: Floats, w: Allocations, clusters: Indices, basis: Floats | None
) -> Jackknife:
    """Jackknife a regression of the clusters' means on the arm and the basis, weighted by size.

    The degrees of freedom are Satterthwaite's, for independent terms with equal errors. A cluster
    without which there is no estimate leaves next to none, so that nothing can be ruled out.
    """
    columns = np.column_stack([y, u, w, np.ones(len(y)), *([] if basis is None else [basis])])
    roots = np.sqrt(np.unique(clusters, return_counts=True)[1])
    responses, x = np.split(roots[:, None] * cluster_means(columns, clusters), [2], axis=1)
    inverse = np.linalg.pinv(x, 1e-10)
    free = 1 - (x * inverse.T).sum(axis=1)  # one less the leverage
    is_fitted = free < 1e-9
    influence = inverse[0] / np.where(is_fitted, np.inf, free)
    changes = influence[:, None] * (responses - x @ (inverse @ responses))
    estimates, terms = inverse[0] @ responses, (influence * roots) ** 2
    if np.abs(inverse[0] * roots)[is_fitted].sum() > 1e-9:
        return Jackknife(estimates, 1e100 * np.eye(2), 1)
    dof = min(terms.sum() ** 2 / (terms**2).sum(), free.sum())
    return Jackknife(estimates, changes.T @ changes, float(dof))
