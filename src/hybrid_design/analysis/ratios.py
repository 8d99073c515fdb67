"""Comparisons of designs that treat realizations, not draws, as the independent units."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from hybrid_design.analysis.holm import holm
from hybrid_design.analysis.mse import by_realization
from hybrid_design.arrays import Floats

COLUMNS = ["model", "design_a", "design_b", "ratio", "low", "high", "p_value", "ratio_mcse"]


class Estimate(NamedTuple):
    """A value with its interval, and the p-value against no difference."""

    value: float
    low: float = np.nan
    high: float = np.nan
    p_value: float = np.nan


def mean_of(values: Floats, level: float = 0.95) -> Estimate:
    """The one-sample t procedure."""
    mean, dof = float(values.mean()), len(values) - 1
    if not dof:
        return Estimate(mean)
    error = values.std(ddof=1) / np.sqrt(len(values))
    margin = scipy.special.stdtrit(dof, (1 + level) / 2) * error
    p_value = 2 * scipy.special.stdtr(dof, -abs(mean) / error) if error else float(mean == 0)
    return Estimate(mean, mean - margin, mean + margin, p_value)


def ratio_of(b: Floats, a: Floats, level: float = 0.95) -> Estimate:
    """mean(b) / mean(a) for paired positive values, by the delta method on its logarithm."""
    b, a = _complete_pairs(b, a)
    if not (len(a) and a.mean() > 0 and b.mean() > 0):
        return Estimate(0.0 if a.any() else np.nan)
    if min(np.count_nonzero(a), np.count_nonzero(b)) < 2:  # which shows nothing of their spread
        return Estimate(b.mean() / a.mean())
    log = mean_of(np.log(b.mean() / a.mean()) + b / b.mean() - a / a.mean(), level)
    value, low, high = np.exp(np.clip(log[:3], -700, 700))  # two realizations can give any width
    return Estimate(value, low, high, log.p_value)


def ratio_mcse(b: Floats, a: Floats) -> float:
    """The Monte Carlo standard error of mean(b) / mean(a) for pairs, by the delta method."""
    b, a = _complete_pairs(b, a)
    if len(a) < 2 or not a.mean() > 0:
        return np.nan
    residuals = b - a * (b.mean() / a.mean())
    return float(residuals.std(ddof=1) / np.sqrt(len(a)) / a.mean())


def _complete_pairs(b: Floats, a: Floats) -> tuple[Floats, Floats]:
    """A realization has no MSE where a user's estimator failed on every one of its draws."""
    is_known = ~np.isnan(a + b)
    return b[is_known], a[is_known]


def ratio_table(summary: pd.DataFrame) -> pd.DataFrame:
    """The MSE of b over that of a. P-values are Holm's, over the pairs of one model."""
    means, rows = by_realization(summary), []
    for model in summary.model.cat.categories:
        columns = {name: means[model, name].to_numpy() for name in summary.design.cat.categories}
        pairs = list(combinations(columns, 2))
        found = np.array([ratio_of(columns[b], columns[a]) for a, b in pairs]).reshape(-1, 4)
        tested = ~np.isnan(found[:, 3])
        found[tested, 3] = holm(found[tested, 3])
        for (a, b), values in zip(pairs, found, strict=True):
            rows.append((model, a, b, *values, ratio_mcse(columns[b], columns[a])))
    return pd.DataFrame(rows, columns=COLUMNS)
