"""Tukey-Kramer comparisons of the designs within each model, as the paper makes them."""

import math
import warnings
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
import scipy

from hybrid_design.analysis.mse import pooled
from hybrid_design.common.arrays import Floats

LEVELS = np.array([0.05, 0.01, 0.001])  # one, two and three stars
# SciPy's integral is good to about 1e-10, so any smaller p-value is given as this bound.
LEAST_P = 1e-9
COLUMNS = ["model", "design_a", "design_b", "difference", "p_value", "stars"]


def stars(p_value: float) -> int:
    return int((p_value < LEVELS).sum())


def tukey_table(summary: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for model, cells in pooled(summary).groupby("model", observed=True):
        designs = cells.index.get_level_values("design")
        count, mean, squares = cells.to_numpy().T
        pairs = combinations(range(len(designs)), 2)
        for (a, b), p_value in zip(pairs, _p_values(count, mean, squares), strict=True):
            rows.append((model, designs[a], designs[b], mean[b] - mean[a], p_value, stars(p_value)))
    return pd.DataFrame(rows, columns=COLUMNS)


def with_paired(tukey: pd.DataFrame, ratios: pd.DataFrame) -> pd.DataFrame:
    """Add the valid test of each pair. Both tables list the pairs in the same order."""
    return tukey.assign(paired_p_value=ratios.p_value, paired_stars=ratios.p_value.map(stars))


def _p_values(count: Floats, mean: Floats, squares: Floats) -> Floats:
    """Tukey's p-value for each pair of groups, from their sizes, means and sums of squares."""
    groups, dof = len(count), (count - 1).sum()
    if groups < 2 or not dof or not squares.sum():
        return np.full(math.comb(groups, 2), np.nan)
    a, b = np.triu_indices(groups, 1)
    errors = np.sqrt(squares.sum() / dof * (1 / count[a] + 1 / count[b]) / 2)
    qs = np.abs(mean[b] - mean[a]) / errors
    return np.array([p_value_of(q, groups, dof) for q in qs])


@cache
def p_value_of(q: float, groups: int, dof: float) -> float:
    """Under 100,000 degrees of freedom SciPy takes 17 ms, so Bonferroni's bound goes first."""
    if math.comb(groups, 2) * 2 * scipy.special.stdtr(dof, -q / math.sqrt(2)) <= LEAST_P:
        return LEAST_P
    # SciPy warns of slow convergence where p is all but 1, though its value is right there.
    with warnings.catch_warnings(action="ignore", category=scipy.integrate.IntegrationWarning):
        return max(float(scipy.stats.studentized_range.sf(q, groups, dof)), LEAST_P)


@cache
def critical_value(p_value: float, groups: int, dof: float) -> float:
    return float(scipy.stats.studentized_range.isf(p_value, groups, dof))


def resampled_ranges(
    means: Floats, squares: Floats, draws: int, size: int, rng: np.random.Generator, times: int
) -> Floats:
    """Tukey's q, signed as b − a, in runs of ``size`` realizations drawn with replacement.

    ``means`` and ``squares`` have a row a realization and a column a design. The result has a row
    a run and a column a pair.
    """
    raw, runs = (squares + draws * means**2).sum(axis=1), []
    for start in range(0, times, 100):
        picks = rng.integers(len(means), size=(min(100, times - start), size))
        resampled = np.column_stack([column[picks].mean(axis=1) for column in means.T])
        runs.append(ranges(resampled, raw[picks].sum(axis=1), size * draws))
    return np.concatenate(runs)


def ranges(means: Floats, raw_squares: Floats, count: int) -> Floats:
    """Signed q for equal groups, from each run's group means and its sum of all squares."""
    a, b = np.triu_indices(means.shape[1], 1)
    variance = (raw_squares - count * (means**2).sum(axis=1)) / (means.shape[1] * (count - 1))
    q: Floats = (means[:, b] - means[:, a]) / np.sqrt(np.maximum(variance, 1e-300) / count)[:, None]
    return q
