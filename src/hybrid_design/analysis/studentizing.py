"""The estimate over its standard error, under every allocation of a set.

With unequal arms and unequal variances, a test of the plain estimate misses an average effect. One
of this statistic does not, provided that its variance leaves out what the design removed. So we
regress y on w and the covariates that it balances, and take the estimate c′y in two parts:

- The residuals' part has the variance Σ(Σcᵢeᵢ)², where the inner sum is over a block: a matched
  group, or else a cluster or a subject. What the members of a group share cancels in that sum.
- The covariates' part has the variance that their imbalance has over the set.

To that we add one block's share of the set's mean variance. Without it, a few events that all fall
in the larger arm have so small a variance that they look as extreme as all in the smaller.
"""

import numpy as np
from scipy import sparse

from hybrid_design.analysis.curves import Curves
from hybrid_design.analysis.linear import weights_of
from hybrid_design.analysis.randomization import rounding_of
from hybrid_design.common.arrays import Allocations, Floats, Indices, row_slices

_PRODUCTS = [(0, 0), (0, 1), (1, 1)]  # of y and u, for v₀, v₁ and v₂


def studentized_curves(
    drawn: Allocations,
    y: Floats,
    u: Floats,
    adjusted: Floats | None,
    known: Floats,
    blocks: Indices,
) -> Curves:
    """``adjusted`` are the estimate's whitened covariates, and ``known`` those and any others."""
    n, axes = len(y), known / np.sqrt(len(y) - 1)
    responses = np.array([y - np.median(y), u - np.median(u)])
    slopes = responses @ axes
    left = responses - responses.mean(axis=1, keepdims=True) - slopes @ axes.T
    by_block = sparse.csr_array((np.ones(n), (np.unique(blocks, return_inverse=True)[1], range(n))))
    weighted = [sparse.csr_array(by_block * each) for each in left]

    def of_rows(rows: slice) -> tuple[Floats, ...]:
        c, w = weights_of(drawn[rows], adjusted), drawn[rows].astype(float)
        w -= w.mean(axis=1, keepdims=True)
        w_slopes = w @ axes
        w -= w_slopes @ axes.T
        effects = left @ w.T / np.einsum("dn,dn->d", w, w).clip(min=1e-12 * n)
        of_w = by_block @ (c * w).T
        sums = [each @ c.T - effect * of_w for each, effect in zip(weighted, effects, strict=True)]
        variances = np.array([np.einsum("gd,gd->d", sums[j], sums[k]) for j, k in _PRODUCTS])
        cubes = np.einsum("gd,gd,gd->d", sums[0], sums[0], sums[0])
        return c @ responses.T, variances.T, effects.T, w_slopes, c @ axes, cubes

    parts = zip(*map(of_rows, row_slices(len(drawn), n, 1 << 17)), strict=True)
    estimates, variances, effects, w_slopes, gaps, cubes = map(np.concatenate, parts)
    own_slopes = slopes[:, None] - effects.T[..., None] * w_slopes
    spread = own_slopes @ (gaps.T @ gaps / len(gaps))
    variances = variances.T + [(spread[j] * own_slopes[k]).sum(axis=1) for j, k in _PRODUCTS]
    variances += variances.mean(axis=1, keepdims=True) / by_block.shape[0]
    curves = Curves(estimates[:, 0], estimates[:, 1], variances, float(rounding_of(y)))
    return curves._replace(skew=float(cubes[0] / curves.errors(np.zeros((1, 1)))[0, 0] ** 3))
