"""Many simulated trials at once: each is one draw, tested against the other draws of its set."""

from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from hybrid_design.analysis.randomization import others_needed, rounding_of
from hybrid_design.common.arrays import Allocations, Floats, Indices


class Findings(NamedTuple):
    """What a two-sided test gives in each trial. An unbounded end is infinite."""

    rejected: NDArray[np.bool]
    low: Floats
    high: Floats
    estimate: Floats


class RandomizationTrials:
    """``exact_test`` of many trials, for estimates with these weights. Row ``own[t]`` is trial t's.

    A trial's own allocation is among the rows. It is always as extreme as itself, which is the 1
    that the test adds to its count.
    """

    def __init__(
        self, allocations: Allocations, weights: Floats, own: Indices, alpha: float
    ) -> None:
        self._weights, self._own = weights, (np.arange(len(own)), own)
        self._needed = 1 + others_needed(alpha, len(allocations) - 1)
        # What an effect of 1 in the trial adds to each row's estimate. It is ±1 for a twin: the
        # same allocation, or its mirror image.
        overlap = allocations[own].astype(float) @ weights.T
        self._twins = np.abs(np.abs(overlap) - 1) < 1e-9
        self._outer = np.abs(overlap) > 1 + 1e-9  # only an adjusted estimate has such rows
        self._overlap = np.where(self._twins, 0, overlap)

    def test(self, outcomes: Floats) -> Findings:
        """Test each trial on its own row of ``outcomes``."""
        noise = rounding_of(outcomes)
        null = (outcomes - outcomes[:, :1]) @ self._weights.T
        found = null[self._own]
        extreme = (np.abs(null) >= (np.abs(found) - noise)[:, None]).sum(axis=1)
        # If the effect is found + δ, a row is as extreme as the trial for δ between two roots, with
        # 0 between them; a twin is for every δ. So the interval's ends are order statistics.
        offset = null - found[:, None] * self._overlap
        first, second = offset / (self._overlap + 1), offset / (self._overlap - 1)
        least, most = np.minimum(first, second), np.maximum(first, second)
        low, high = found - self._reach(-least, -most), found + self._reach(most, least)
        return Findings(extreme < self._needed, low, high, found)

    def rejects(self, outcomes: Floats) -> NDArray[np.bool]:
        """Whether each trial rejects, on one row of outcomes that treatment does not change."""
        sizes = np.abs(self._weights @ (outcomes - outcomes[0]))
        smaller = np.searchsorted(np.sort(sizes), sizes[self._own[1]] - rounding_of(outcomes))
        return np.asarray(len(sizes) - smaller < self._needed)

    def _reach(self, far: Floats, near: Floats) -> Floats:
        """The greatest δ at which enough rows are as extreme as the trial, from their roots."""
        ends = np.where(self._twins | self._outer, np.inf, far)
        if not self._outer.any():
            ends.partition(-self._needed, axis=1)
            return ends[:, -self._needed]
        # An outer row is as extreme everywhere but between its roots. Count rows from far out in.
        has_gap = self._outer & (near > 0)
        places = np.hstack([ends, np.where(has_gap, far, 0), np.where(has_gap, near, 0)])
        steps = np.hstack([np.ones(ends.shape, int), -1 * has_gap, has_gap])
        order = np.argsort(-places, axis=1, kind="stable")
        is_enough = np.take_along_axis(steps, order, axis=1).cumsum(axis=1) >= self._needed
        trials = self._own[0]
        return np.asarray(places[trials, order[trials, is_enough.argmax(axis=1)]])


def t_findings(found: Floats, errors: Floats, dof: Any, alpha: float, noise: Floats) -> Findings:
    """Run t-tests from estimates and their errors. One within ``noise`` of the bound accepts."""
    margin = scipy.special.stdtrit(dof, 1 - alpha / 2) * errors
    return Findings(np.abs(found) > margin + noise, found - margin, found + margin, found)


def ancova(outcomes: Floats, allocations: Allocations, basis: Floats, alpha: float) -> Findings:
    """The classical t-test of w in OLS on w and the covariates, whose whitened ``basis`` is given.

    Where they leave no residual, or nothing of the allocation, it has no answer, and accepts.
    """
    n, dof = len(basis), len(basis) - basis.shape[1] - 2

    def residuals(rows: Floats) -> Floats:
        rows = rows - rows.mean(axis=1, keepdims=True)
        return np.asarray(rows - (rows @ basis / (n - 1)) @ basis.T)

    y, w = residuals(outcomes), residuals(allocations.astype(float))
    squares = np.einsum("tn,tn->t", w, w)
    has_answer = (squares > 1e-12 * n) & (dof > 0)
    squares, dof = np.where(has_answer, squares, 1), max(dof, 1)
    found = np.einsum("tn,tn->t", w, y) / squares
    y -= found[:, None] * w
    errors = np.where(has_answer, np.sqrt(np.einsum("tn,tn->t", y, y) / dof / squares), np.inf)
    return t_findings(found, errors, dof, alpha, rounding_of(outcomes))


def welch(outcomes: Floats, allocations: Allocations, alpha: float) -> Findings:
    """Run Welch's t-test on each row. With one subject in an arm it has no answer, and accepts.

    Where neither arm varies, the interval is the one point that they differ by.
    """
    outcomes = outcomes - outcomes[:, :1]
    arms = np.array([1 - allocations, allocations], float)
    sizes = arms.sum(axis=2)
    means = np.einsum("atn,tn->at", arms, outcomes) / sizes
    residuals = outcomes - np.einsum("atn,at->tn", arms, means)
    squares = np.einsum("atn,tn->at", arms, residuals**2)
    dofs = np.maximum(sizes - 1, 1)
    variances = squares / dofs / sizes  # of the two means
    total = variances.sum(axis=0)
    shares = np.divide(variances, total, out=np.full_like(variances, 0.5), where=total > 0)
    dof = 1 / (shares**2 / dofs).sum(axis=0)
    errors = np.where(sizes.min(axis=0) > 1, total**0.5, np.inf)
    return t_findings(means[1] - means[0], errors, dof, alpha, rounding_of(outcomes))
