"""The difference in means and the covariate-adjusted estimate, for many allocations at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hybrid_design.arrays import Allocations, Floats, row_slices


def estimate(
    allocations: Allocations,
    responses: Floats,
    basis: Floats | None = None,
    effects: Floats | None = None,
) -> Floats:
    """The coefficient of w in a regression of each row of ``responses`` on each allocation.

    A treated subject's response is raised by its entry in ``effects``. With a ``basis`` (whitened
    covariates) the regression includes it; an allocation that it explains fully has no adjusted
    estimate, and gets the difference in means.

    Each row is summed on its own and without BLAS, so that its bits depend neither on the other
    rows nor on the number of threads.
    """
    n = allocations.shape[1]
    responses = responses - np.median(responses, axis=1, keepdims=True)
    estimates = np.empty((len(responses), len(allocations)))
    for rows in row_slices(len(allocations), n, 1 << 17):
        w = allocations[rows].astype(float)
        residual = w - w.mean(axis=1, keepdims=True)
        if basis is not None:  # Frisch-Waugh-Lovell
            columns = np.ascontiguousarray(basis.T)
            slopes = np.einsum("dn,pn->dp", residual, columns) / (n - 1)
            left = residual - np.einsum("dp,pn->dn", slopes, columns)
            residual = np.where((left**2).sum(axis=1, keepdims=True) > 1e-12 * n, left, residual)
        scale = np.einsum("dn,dn->d", residual, residual)
        for index, response in enumerate(responses):
            total = np.einsum("dn,n->d", residual, response)
            if effects is not None and effects[index].any():
                total += np.einsum("dn,dn,n->d", residual, w, effects[index])
            estimates[index, rows] = total / scale
    return estimates


class Estimator(NamedTuple):
    """A way to estimate the effect in a study."""

    name: str
    # Of the allocations, the responses, the whitened covariates and the effects, as ``estimate``.
    function: Callable[[Allocations, Floats, Floats, Floats], Floats]

    def __repr__(self) -> str:
        return f"Estimator({self.name})"

    @property
    def prefix(self) -> str:
        """What the names of its files start with, which is the rules' ``estimator`` wildcard."""
        return "" if self.name == "difference" else f"{self.name}_"

    def titled(self, title: str) -> str:
        return f"{title}, {self.name} estimator" if self.prefix else title


def _difference(w: Allocations, responses: Floats, basis: Floats, effects: Floats) -> Floats:
    return estimate(w, responses, None, effects)


DIFFERENCE, ADJUSTED = Estimator("difference", _difference), Estimator("adjusted", estimate)
ESTIMATORS = {each.name: each for each in (DIFFERENCE, ADJUSTED)}
