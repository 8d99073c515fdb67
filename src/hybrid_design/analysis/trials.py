"""Many simulated trials at once: each is one draw, tested against the other draws of its set."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from hybrid_design.analysis.randomization import others_needed, rounding_of
from hybrid_design.arrays import Allocations, Floats, Indices


class Findings(NamedTuple):
    """What a two-sided test gives in each trial. An unbounded end is infinite."""

    rejected: NDArray[np.bool]
    low: Floats
    high: Floats


def contrasts(allocations: Allocations) -> Floats:
    """Weights that turn outcomes into each allocation's difference in means."""
    treated = allocations.sum(axis=1, keepdims=True)
    weights: Floats = np.where(allocations, 1 / treated, -1 / (allocations.shape[1] - treated))
    return weights


class RandomizationTrials:
    """``randomization.exact_test`` for the difference in means, with row ``own[t]`` as trial t's.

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
        self._twins = np.abs(overlap) > 1 - 1e-9
        self._overlap = np.where(self._twins, 0, overlap)

    def test(self, outcomes: Floats) -> Findings:
        """``outcomes`` has a row a trial."""
        noise = rounding_of(outcomes)
        null = (outcomes - outcomes[:, :1]) @ self._weights.T
        found = null[self._own]
        extreme = (np.abs(null) >= (np.abs(found) - noise)[:, None]).sum(axis=1)
        # If the effect is found + δ, a row is as extreme as the trial for δ between two roots, with
        # 0 between them; a twin is for every δ. So the interval's ends are order statistics.
        offset = null - found[:, None] * self._overlap
        first, second = offset / (self._overlap + 1), offset / (self._overlap - 1)
        low = found - self._reach(-np.minimum(first, second))
        high = found + self._reach(np.maximum(first, second))
        return Findings(extreme < self._needed, low, high)

    def rejects(self, outcomes: Floats) -> NDArray[np.bool]:
        """For one row of outcomes that treatment does not change."""
        sizes = np.abs(self._weights @ (outcomes - outcomes[0]))
        smaller = np.searchsorted(np.sort(sizes), sizes[self._own[1]] - rounding_of(outcomes))
        return np.asarray(len(sizes) - smaller < self._needed)

    def _reach(self, distances: Floats) -> Floats:
        """How far δ can go from 0 before too few rows are as extreme as the trial."""
        distances[self._twins] = np.inf
        distances.partition(-self._needed, axis=1)
        return distances[:, -self._needed]


def welch(outcomes: Floats, allocations: Allocations, alpha: float) -> Findings:
    """Welch's t-test, a row a trial. With one subject in an arm it has no answer, and accepts.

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
    margin = np.where(
        sizes.min(axis=0) > 1, special.stdtrit(dof, 1 - alpha / 2) * total**0.5, np.inf
    )
    found = means[1] - means[0]
    return Findings(np.abs(found) > margin + rounding_of(outcomes), found - margin, found + margin)
