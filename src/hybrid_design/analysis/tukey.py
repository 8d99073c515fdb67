"""Tukey-Kramer comparisons of the designs within each model, as the paper makes them."""

from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from hybrid_design.analysis.mse import pooled
from hybrid_design.arrays import Floats, Indices

LEVELS = np.array([0.05, 0.01, 0.001])  # one, two and three stars
COLUMNS = ["model", "design_a", "design_b", "difference", "p_value", "stars"]


def stars(p_value: float) -> int:
    return int((p_value < LEVELS).sum())


def tukey_table(summary: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for model, cells in pooled(summary).groupby("model", observed=True):
        designs = cells.index.get_level_values("design")
        count, mean, squares = cells.to_numpy().T
        dof = count.sum() - len(designs)
        for a, b in combinations(range(len(designs)), 2):
            p_value = np.nan
            if dof and squares.sum():
                error = np.sqrt(squares.sum() / dof / 2 * (1 / count[a] + 1 / count[b]))
                p_value = _p_value(abs(mean[b] - mean[a]) / error, len(designs), dof)
            rows.append((model, designs[a], designs[b], mean[b] - mean[a], p_value, stars(p_value)))
    return pd.DataFrame(rows, columns=COLUMNS)


def _p_value(q: float, groups: int, dof: float) -> float:
    """SciPy's integral is slow, and good only to about 1e-11. Beyond that, Bonferroni's is tight."""
    bound = groups * (groups - 1) * stats.t.sf(q / np.sqrt(2), dof)
    if bound < 1e-9 or groups == 2:
        return float(bound)
    return float(min(bound, stats.studentized_range.sf(q, groups, dof)))


@cache
def _critical_values(groups: int, dof: int) -> Floats:
    return np.asarray(stats.studentized_range.isf(LEVELS, groups, dof))


def resampled_stars(
    means: Floats, squares: Floats, draws: int, size: int, rng: np.random.Generator, times: int
) -> Indices:
    """Stars in runs of ``size`` realizations drawn with replacement: a row a run, a column a pair.

    ``means`` and ``squares`` have a row a realization and a column a design.
    """
    designs = means.shape[1]
    a, b = np.triu_indices(designs, 1)
    dof, raw = designs * (size * draws - 1), (squares + draws * means**2).sum(axis=1)
    runs = []
    for start in range(0, times, 100):
        picks = rng.integers(len(means), size=(min(100, times - start), size))
        mean = means[picks].mean(axis=1)
        variance = (raw[picks].sum(axis=1) - size * draws * (mean**2).sum(axis=1)) / dof
        error = np.sqrt(np.maximum(variance, 1e-300) / (size * draws))
        runs.append(np.abs(mean[:, b] - mean[:, a]) / error[:, None])
    return np.searchsorted(_critical_values(designs, dof), np.concatenate(runs))
