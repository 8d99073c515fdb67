"""A randomization test of every effect at once, for statistics whose interval has no formula.

The hypothesis τ says that y − τ·u would be the outcomes under any allocation. For an effect that
adds, u is the trial's allocation w. For one that multiplies by 1 / (1 − τ), it is y·w.
"""

from typing import NamedTuple

import numpy as np

from hybrid_design.analysis.jackknife import Jackknife
from hybrid_design.analysis.linear import estimate
from hybrid_design.analysis.randomization import (
    RandomizationTest,
    extremeness,
    others_needed,
    rounding_of,
)
from hybrid_design.common.arrays import Allocations, Floats

# Distances from the estimate, in standard errors. An interval that holds the last is unbounded.
_STEPS = np.append(np.linspace(0, 8, 33), np.geomspace(9, 1e9, 16))
_OFFSETS = np.append(-_STEPS[:0:-1], _STEPS)
# A skewness γ of the estimate moves the quantile z of its t by γ(2z² + 1)/6, and z is about 2.
_SHIFT_PER_SKEW = 1.5


class Curves(NamedTuple):
    """Each allocation's statistic is (a − τb) / √(v₀ − 2τv₁ + τ²v₂). The trial's own is first."""

    a: Floats
    b: Floats
    v: Floats
    noise: float  # estimates this close are equal
    skew: float = 0  # the skewness of the trial's own estimate
    jackknife: Jackknife | None = None  # a second test, which must reject too

    @property
    def root(self) -> float:
        """The τ that the trial's own estimate points to."""
        return float(self.a[0] / self.b[0])

    def at(self, tau: Floats) -> Floats:
        """Return every allocation's statistic, in a row for each τ.

        A sample that lacks its long tail has both too low a mean and too small an error. So on that
        side, the trial's own statistic is moved towards 0, which can only raise a p-value.
        """
        tau = tau[:, None]
        estimates = self.a - tau * self.b
        estimates[np.abs(estimates) <= self.noise] = 0
        statistics: Floats = estimates / self.errors(tau)
        own = statistics[:, 0]
        shift = np.minimum(np.abs(own), _SHIFT_PER_SKEW * abs(self.skew))
        own += np.sign(self.skew) * shift * (own * self.skew < 0)
        return statistics

    def errors(self, tau: Floats) -> Floats:
        """The standard errors for a column of τ, kept well over the rounding of a perfect fit."""
        variances = self.v[0] - 2 * tau * self.v[1] + tau**2 * self.v[2]
        errors: Floats = np.sqrt(np.maximum(variances, (1e3 * self.noise or 1e-100) ** 2))
        return errors

    def as_extreme(self, tau: Floats, alternative: str) -> Floats:
        """For each τ, how many of the other allocations are as extreme as the trial's."""
        statistics = extremeness(self.at(tau), alternative)
        own = statistics[:, :1]
        counts: Floats = (statistics[:, 1:] >= own - 1e-9 * np.abs(own)).sum(axis=1)
        if self.jackknife is None:
            return counts
        as_many = np.ceil(len(self.a) * self.jackknife.p_values(tau, alternative)) - 1
        return np.asarray(np.maximum(counts, as_many))

    def accepted(self, grid: Floats, alternative: str, alpha: float) -> tuple[float, float]:
        """Find the outermost τ that are not rejected, by bisecting between a rising grid's points.

        Where 0 is rejected, so is all beyond it. The interval then always agrees with the p-value.
        """
        needed, grid = others_needed(alpha, len(self.a) - 1), np.union1d(grid, [0])
        is_kept = self.as_extreme(grid, alternative) >= needed
        if not is_kept[grid == 0].all():
            side = {"greater": 1, "less": -1}.get(alternative, self.root)
            is_kept &= grid * side > 0
        if not is_kept.any():
            return np.nan, np.nan
        places = np.flatnonzero(is_kept)[[0, -1]]
        inside, outside = grid[places], grid.take(places + np.array([-1, 1]), mode="clip")
        for _ in range(30):
            middle = (inside + outside) / 2
            is_inside = self.as_extreme(middle, alternative) >= needed
            inside, outside = np.where(is_inside, [middle, outside], [inside, middle])
        low, high = np.where(is_kept[[0, -1]], [-np.inf, np.inf], inside)
        return float(low), float(high)


def plain_curves(drawn: Allocations, y: Floats, u: Floats, basis: Floats | None) -> Curves:
    """Build the curves whose statistic is the estimate itself."""
    a, b = estimate(drawn, np.array([y, u]), basis)
    return Curves(a, b, np.array([[1.0], [0.0], [0.0]]), float(rounding_of(y)))


def additive_test(curves: Curves, alternative: str, alpha: float) -> RandomizationTest:
    """Test an additive effect, from studentized curves whose u is the trial's allocation."""
    zero, error = np.zeros(1), curves.errors(np.array([[curves.root]]))[0, 0]
    p_value = float(1 + curves.as_extreme(zero, alternative)[0]) / len(curves.a)
    interval = curves.accepted(curves.root + error * _OFFSETS, alternative, alpha)
    return RandomizationTest(curves.root, p_value, interval, curves.a[1:], curves.at(zero)[0])


def ratio_interval(curves: Curves, alternative: str, alpha: float) -> tuple[float, float]:
    """The interval for a ratio of means, from curves whose u is y·w and whose root is under 1."""
    ratios = np.exp((0.25 * _OFFSETS).clip(-12, 12)) / (1 - curves.root)
    low, high = curves.accepted(1 - 1 / ratios, alternative, alpha)
    return 1 / (1 - low), np.inf if high == np.inf else 1 / (1 - high)
