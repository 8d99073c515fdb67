"""Comparisons of designs that treat realizations, not draws, as the independent units."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from hybrid_design.analysis.mse import by_realization
from hybrid_design.analysis.randomization import holm
from hybrid_design.common.arrays import Floats

COLUMNS = ["model", "design_a", "design_b", "ratio", "low", "high", "p_value", "ratio_mcse"]
_PILOT_DOF = 10  # the variance due to a pilot is only an estimate, so it gets few of these
Luck = Mapping[str, Mapping[Any, Floats]]  # what ``pilots.luck_of`` gives, by model and method
NO_PILOT: Luck = {}


class Estimate(NamedTuple):
    """A value with its interval, and the p-value against no difference."""

    value: float
    low: float = np.nan
    high: float = np.nan
    p_value: float = np.nan


def _by_t(value: float, error: float, dof: float, level: float) -> Estimate:
    margin = scipy.special.stdtrit(dof, (1 + level) / 2) * error
    p_value = 2 * scipy.special.stdtr(dof, -abs(value) / error) if error else float(value == 0)
    return Estimate(value, value - margin, value + margin, p_value)


def mean_of(values: Floats, level: float = 0.95) -> Estimate:
    """The one-sample t procedure."""
    mean, dof = float(values.mean()), len(values) - 1
    return _by_t(mean, values.std(ddof=1) / np.sqrt(dof + 1), dof, level) if dof else Estimate(mean)


def ratio_of(b: Floats, a: Floats, level: float = 0.95, of_pilot: float = 0) -> Estimate:
    """mean(b) / mean(a) for paired positive values, by a jackknife of its logarithm.

    The degrees of freedom are Satterthwaite's, so they are few if a few realizations hold most of
    the error. ``of_pilot`` is a further variance of the logarithm.
    """
    b, a = _complete_pairs(b, a)
    if not (len(a) and a.mean() > 0 and b.mean() > 0):
        return Estimate(0.0 if a.any() else np.nan)
    if (terms := _jackknife(b, a)) is None:
        return Estimate(b.mean() / a.mean())
    variance, spread = terms.sum() + of_pilot, (terms**2).sum() + of_pilot**2 / _PILOT_DOF
    dof = variance**2 / spread if spread else 1
    dof = dof if of_pilot else min(dof, len(a) - 1)
    log = _by_t(np.log(b.mean() / a.mean()), np.sqrt(variance), dof, level)
    value, low, high = np.exp(np.clip(log[:3], -700, 700))  # two realizations can give any width
    return Estimate(value, low, high, log.p_value)


def ratio_mcse(b: Floats, a: Floats) -> float:
    """The Monte Carlo standard error of mean(b) / mean(a)."""
    b, a = _complete_pairs(b, a)
    if (terms := _jackknife(b, a)) is None:
        return 0.0 if len(a) > 1 and a.any() and not b.any() else np.nan
    return float(b.mean() / a.mean() * np.sqrt(terms.sum()))


def _jackknife(b: Floats, a: Floats) -> Floats | None:
    """Each realization's term in the log ratio's variance, or None if that cannot be estimated."""
    others_b, others_a = b.sum() - b, a.sum() - a
    if len(a) < 2 or min(others_b.min(), others_a.min()) <= 0:
        return None
    logs = np.log(others_b / others_a)
    terms: Floats = (logs - logs.mean()) ** 2 * (len(a) - 1) / len(a)
    return terms


def _complete_pairs(b: Floats, a: Floats) -> tuple[Floats, Floats]:
    """A realization has no MSE where a user's estimator failed on every one of its draws."""
    is_known = ~np.isnan(a + b)
    return b[is_known], a[is_known]


@dataclass(frozen=True)
class Contest:
    """The methods that are compared under one model, each with its MSE in every realization."""

    mse: Mapping[Any, Floats]
    luck: Mapping[Any, Floats]  # as ``pilots.luck_of`` gives it; empty without a pilot

    def ratio(self, b: Hashable, a: Hashable, level: float = 0.95) -> Estimate:
        of_pilot = max(0, np.cov(self.luck[b] - self.luck[a])[0, 1]) if self.luck else 0
        return ratio_of(self.mse[b], self.mse[a], level, of_pilot)

    def mcse(self, b: Hashable, a: Hashable) -> float:
        return ratio_mcse(self.mse[b], self.mse[a])

    def may_be_best(self, own: Hashable, level: float, margin: float = 0) -> bool:
        """Whether no other method is clearly better, by more than the share ``margin``."""
        means = {name: np.nanmean(mse) for name, mse in self.mse.items()}
        ranked = sorted(means, key=means.__getitem__)
        if not means[ranked[0]]:  # no ratio to an MSE of 0 exists
            return not means[own]
        better = (other for other in ranked if (1 + margin) * means[other] < means[own])
        return not any(self.ratio(own, other, level).low > 1 + margin for other in better)


def contests(summary: pd.DataFrame, luck: Luck) -> dict[str, Contest]:
    """Set up the comparison of the designs under each model of one cell."""
    means, designs = by_realization(summary), summary.design.cat.categories
    return {
        model: Contest(
            {name: means[model, name].to_numpy() for name in designs}, luck.get(model, {})
        )
        for model in summary.model.cat.categories
    }


def ratio_table(summary: pd.DataFrame, luck: Luck = NO_PILOT) -> pd.DataFrame:
    """The MSE of b over that of a. P-values are Holm's, over the pairs of one model."""
    rows = []
    for model, contest in contests(summary, luck).items():
        pairs = list(combinations(contest.mse, 2))
        found = np.array([contest.ratio(b, a) for a, b in pairs]).reshape(-1, 4)
        tested = ~np.isnan(found[:, 3])
        found[tested, 3] = holm(found[tested, 3])
        for (a, b), values in zip(pairs, found, strict=True):
            rows.append((model, a, b, *values, contest.mcse(b, a)))
    return pd.DataFrame(rows, columns=COLUMNS)
