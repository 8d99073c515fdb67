"""The paper's theory, measured: rates of imbalance, randomness, and Equation 3."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from hybrid_design.analysis.mse import by_realization
from hybrid_design.analysis.randomness import chance_together
from hybrid_design.analysis.ratios import ratio_of
from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.study.data.covariates import Distribution, Source
from hybrid_design.study.data.formula import Formula
from hybrid_design.study.data.models import Model
from hybrid_design.study.data.roles import Roles

METRICS = ["entropy", "standard_error", "max_eigenvalue"]
_SMOOTH = {"add", "subtract", "multiply", "negative", "positive", "sum", "mean", "absolute"}
_SMOOTH |= {
    "minimum",
    "maximum",
    "exp",
    "expm1",
    "expit",
    "sin",
    "cos",
    "arctan",
    "sinh",
    "cosh",
    "tanh",
}


def theoretical_slope(design: str, dimensions: int) -> float:
    """The exponent of n in the imbalance. For matching it is known for one uniform covariate."""
    matched = {"M": -1.5, "MR": -1.5, "MG": -4.0} if dimensions == 1 else {}
    return ({"BCRD": -0.5, "R": -0.5, "G": -1 - 2 / dimensions} | matched).get(design, np.nan)


class Setting(NamedTuple):
    """What the rate of a design's MSE depends on, for one model and one set of covariates."""

    dimensions: int
    is_uniform: bool = False
    is_smooth: bool = False  # whether the response has a bounded slope in the covariates
    is_linear: bool = False


def setting_of(source: Source, roles: Roles, model: Model) -> Setting:
    """The theory is for continuous covariates that the designs see, and for nothing else."""
    if not isinstance(source, Distribution) or source.is_discrete or roles.strata:
        return Setting(0)
    if len(roles.seen) < source.dimensions or "arrival" in map(fold, model.formula.variables):
        return Setting(0)
    x = source.sample(source.dimensions + 1000, np.random.default_rng(0))
    # The error of the difference in means is linear in the average of the two arms' responses.
    y = roles.evaluate(model.formula, x, 0) + roles.evaluate(model.formula, x, 1)
    basis = np.column_stack([np.ones(len(x)), x])
    is_linear = (y - basis @ np.linalg.lstsq(basis, y)[0]).std() < 1e-9 * y.std()
    is_uniform = source.is_uniform and not source.correlation
    return Setting(source.dimensions, is_uniform, _is_smooth(model.formula), bool(is_linear))


def _is_smooth(formula: Formula) -> bool:
    """Whether it has only steps whose slope is bounded on a bounded range."""
    for operand, step in pairwise(formula.program):
        if isinstance(step, tuple) and (name := step[1].__name__) not in _SMOOTH:
            constant = operand if isinstance(operand, float) else 0
            if not ((name == "divide" and constant) or (name == "power" and constant >= 1)):
                return False
    return True


def slope_of_mse(design: str, setting: Setting) -> float:
    """The exponent of n in the MSE above the noise floor, or NaN where theory gives none.

    Under a linear model that is the square of the imbalance. Otherwise only matching gains on
    BCRD's rate, since partners differ by n^(−1/p).
    """
    p = setting.dimensions
    if design in ("BCRD", "R"):
        return -1
    if not p:
        return np.nan
    if design == "G":
        return 2 * theoretical_slope("G", p) if setting.is_linear else -1
    if design not in ("M", "MR", "MG") or not (setting.is_uniform and setting.is_smooth):
        return np.nan
    if design == "MG" and setting.is_linear:
        return 2 * theoretical_slope("MG", p)
    return -1 - 2 / p


def fit_slope(n: pd.Series, log10_values: pd.Series, at_floor: pd.Series) -> dict[str, Any]:
    """Regress on log10 n, a point a realization.

    An n is left out if over 2% of its values are ``at_floor``: zero, or lost to rounding. The
    standard error is HC3, since the scatter changes with n.
    """
    from statsmodels.regression.linear_model import OLS

    usable = at_floor.groupby(n).transform("mean") <= 0.02
    n, log10_values = n[usable], log10_values[usable]
    found = {"slope": np.nan, "std_error": np.nan, "smallest_n": n.min(), "largest_n": n.max()}
    if n.nunique() > 1:
        fit = OLS(log10_values.to_numpy(), np.column_stack([np.ones(len(n)), np.log10(n)])).fit()
        found["slope"] = fit.params[1]
        if len(n) > 3:
            found["std_error"] = fit.HC3_se[1]
    return found


def fit_growth(n: pd.Series, counts: pd.Series) -> dict[str, Any]:
    """The log-log slope of the realizations' mean counts."""
    some = counts > 0
    return fit_slope(n[some], np.log10(counts[some]), (~some).groupby(n).transform("mean")[some])


def randomness_table(metrics: pd.DataFrame, summary: pd.DataFrame, n: int) -> pd.DataFrame:
    """Mean metrics by design, and the sd of the MSE across realizations under Z, over its mean.

    Under Z the MSE given the allocations is a quadratic form in normal noise, with relative sd
    √2·‖E ww′‖/n in the Frobenius norm. ``spread_expected`` gets that norm from the
    standard-error metric, less the part that is due to finite draws.
    """
    groups, draws = metrics.groupby("design", observed=True), summary.draws.iloc[0]
    table = groups[METRICS].mean().join(groups[METRICS].sem().add_suffix("_mcse"))
    null = summary[summary.model == "Z"].groupby("design", observed=True).mse
    table["spread"] = null.std() / null.mean()
    squared = groups.standard_error.agg(lambda values: (values**2).mean())
    share = chance_together(n)
    off_diagonal = 2 * share * n**2 * squared + n * (n - 1) * (2 * share - 1) ** 2
    off_diagonal = (draws * off_diagonal - n * (n - 1)) / (draws - 1)
    table["spread_expected"] = np.sqrt(2 * (n + off_diagonal.clip(lower=0))) / n
    for name in ("overlap", "max_eigenvalue_low"):
        table[name], table[f"{name}_mcse"] = groups[name].mean(), groups[name].sem()
    return table.reset_index()


def equation_3(summary: pd.DataFrame, dimensions: int, keep: float) -> pd.DataFrame:
    """The share of BCRD's MSE that R removes: η(p, a)·R² beside the measured share.

    R² is averaged over realizations with the weight that each has in BCRD's MSE.
    """
    eta = 1 - scipy.stats.chi2.cdf(scipy.stats.chi2.ppf(keep, dimensions), dimensions + 2) / keep
    means, rows = by_realization(summary), []
    for model, part in summary[summary.design == "R"].groupby("model", observed=True):
        r_squared = (part.variance * part.r_squared).sum() / (part.variance.sum() or np.nan)
        ratio = ratio_of(means[model, "R"].to_numpy(), means[model, "BCRD"].to_numpy())
        rows.append(
            (model, r_squared, eta * r_squared, 1 - ratio.value, 1 - ratio.high, 1 - ratio.low)
        )
    return pd.DataFrame(
        rows, columns=["model", "r_squared", "predicted", "measured", "low", "high"]
    )
