"""``squared_error ~ design * model``, fitted by statsmodels from cell summaries.

The model is saturated. So least squares on the cell means, weighted by their counts and given the
variance within cells as its scale, is exactly the fit to all the rows.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy

from hybrid_design.analysis.mse import by_realization, pooled

_FIRST = {"BCRD": 0, "M": 1, "R": 2, "G": 3, "MR": 4, "MG": 5}  # the paper's order


def model_matrix(models: Sequence[str], designs: Sequence[str]) -> pd.DataFrame:
    """The model's matrix, with a row for each (model, design) and the terms in the paper's order.

    The reference levels are BCRD and Z, or else the first of each list.
    """
    models = sorted(models, key=lambda name: name != "Z")
    if "BCRD" in designs:
        designs = sorted(designs, key=lambda name: _FIRST.get(name, len(_FIRST)))
    cells = pd.MultiIndex.from_product([models, designs], names=["model", "design"])
    model_of, design_of = cells.get_level_values("model"), cells.get_level_values("design")
    terms = {"(Intercept)": np.full(len(cells), True)}
    for design in designs[1:]:
        terms[design] = design_of == design
    for model in models[1:]:
        terms[model] = model_of == model
    for model in models[1:]:
        for design in designs[1:]:
            terms[f"{design}:{model}"] = terms[design] & terms[model]
    return pd.DataFrame(terms, cells, dtype=float)


def contrasts(matrix: pd.DataFrame) -> pd.DataFrame:
    """Write each term (a row) as a signed sum of up to four cell means (the columns)."""
    return pd.DataFrame(np.linalg.inv(matrix).round(), matrix.columns, matrix.index)


def ols_table(summary: pd.DataFrame) -> pd.DataFrame:
    """The paper's table, and a standard error that treats realizations as the independent units."""
    from statsmodels.regression.linear_model import WLS  # slow to load

    cells = pooled(summary)
    matrix = model_matrix(list(cells.index.unique("model")), list(cells.index.unique("design")))
    cells = cells.loc[matrix.index]
    dof = cells["count"].sum() - len(cells)
    variance = cells.sum_of_squares.sum() / dof if dof else np.nan
    model = WLS(cells["mean"].to_numpy(), matrix.to_numpy(), weights=cells["count"].to_numpy())
    model.df_resid = dof
    fit = model.fit(method="qr", cov_type="fixed scale", cov_kwds={"scale": variance}, use_t=True)
    table = pd.DataFrame({"term": matrix.columns, "estimate": fit.params, "std_error": fit.bse})
    table["t_value"] = fit.tvalues if variance > 0 else np.nan
    table["p_value"] = fit.pvalues if variance > 0 else np.nan
    # Every realization has every cell, so the clustered error is that of the mean of their own
    # estimates. statsmodels would need a matrix with a row for each realization and cell.
    means = by_realization(summary)[matrix.index].to_numpy()
    each = np.einsum("rc,tc->rt", means, contrasts(matrix).to_numpy())
    errors = pd.DataFrame(each).sem().to_numpy()
    # A term that is 0 but for rounding in every realization has no test.
    t_values = np.abs(fit.params) / np.where(errors > 1e-12 * np.nanmax(means), errors, np.nan)
    p_values = 2 * scipy.special.stdtr(pd.DataFrame(each).count().to_numpy() - 1, -t_values)
    return table.assign(clustered_std_error=errors, clustered_p_value=p_values)
