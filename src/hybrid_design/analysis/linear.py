"""The difference in means and the covariate-adjusted estimate, for many allocations at once."""

import numpy as np

from hybrid_design.common.arrays import Allocations, Floats, row_slices


def estimate(
    allocations: Allocations,
    responses: Floats,
    basis: Floats | None = None,
    effects: Floats | None = None,
) -> Floats:
    """The coefficient of w in a regression of each row of ``responses`` on each allocation.

    A treated subject's response is raised by its entry in ``effects``. With a ``basis`` (whitened
    covariates) the regression includes it; an allocation that it explains fully has no adjusted
    estimate, and gets the difference in means. With more arms, only 1 and 0 are regressed.

    Each row is summed on its own and without BLAS, so that its bits depend neither on the other
    rows nor on the number of threads.
    """
    n = allocations.shape[1]
    responses = responses - np.median(responses, axis=1, keepdims=True)
    estimates, has_more_arms = np.empty((len(responses), len(allocations))), allocations.max() > 1
    for rows in row_slices(len(allocations), n, 1 << 17):
        if has_more_arms:
            weights = _weights_within(allocations[rows], basis)
            estimates[:, rows] = np.einsum("dn,mn->md", weights, responses)
            if effects is not None:
                estimates[:, rows] += np.einsum(
                    "dn,mn->md", weights * (allocations[rows] == 1), effects
                )
            continue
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


def weights_of(allocations: Allocations, basis: Floats | None = None) -> Floats:
    """For each allocation, the c such that ``estimate`` is c′y. This is faster, and uses BLAS."""
    if allocations.max() > 1:
        return _weights_within(allocations, basis)
    n, weights = allocations.shape[1], allocations.astype(float)
    treated = weights @ np.ones((n, 1))
    weights -= treated / n
    weights *= n / (treated * (n - treated))
    if basis is None:
        return weights
    slopes = weights @ basis
    # What the covariates leave of the allocation's variance, as a share.
    left = 1 - (slopes**2).sum(axis=1, keepdims=True) * treated * (n - treated) / (n * (n - 1))
    has_some = left > 1e-11
    weights -= (slopes * has_some / (n - 1)) @ basis.T
    weights *= 1 / np.where(has_some, left, 1)
    return weights


def _weights_within(allocations: Allocations, basis: Floats | None) -> Floats:
    """The weights of a regression on arms 1 and 0 alone, whose subjects differ by row."""
    is_in, w = 1.0 * (allocations <= 1), 1.0 * (allocations == 1)
    sizes = is_in.sum(axis=1, keepdims=True)
    residual = w - is_in * w.sum(axis=1, keepdims=True) / sizes
    if basis is not None and basis.size:
        z = is_in[:, None] * (basis.T - (np.einsum("dn,np->dp", is_in, basis) / sizes)[..., None])
        inverse = np.linalg.pinv(np.einsum("dpn,dqn->dpq", z, z), 1e-10, hermitian=True)
        slopes = np.einsum("dpq,dq->dp", inverse, np.einsum("dpn,dn->dp", z, residual))
        left = residual - np.einsum("dp,dpn->dn", slopes, z)
        residual = np.where((left**2).sum(axis=1, keepdims=True) > 1e-12 * sizes, left, residual)
    weights: Floats = residual / (residual**2).sum(axis=1, keepdims=True)
    return weights
