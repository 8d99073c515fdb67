"""``squared_error ~ design * model``, fitted from cell summaries.

The model is saturated, so each coefficient is a signed sum of up to four cell means.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from hybrid_design.analysis.mse import by_realization, pooled

_FIRST = {"BCRD": 0, "M": 1, "R": 2, "G": 3, "MR": 4, "MG": 5, "Z": 0}  # the paper's order


def contrasts(models: Sequence[str], designs: Sequence[str]) -> pd.DataFrame:
    """A row a term, a column a (model, design). The references are BCRD and Z, or the first."""
    models = sorted(models, key=lambda name: name != "Z")
    if "BCRD" in designs:
        designs = sorted(designs, key=lambda name: _FIRST.get(name, len(_FIRST)))
    parts = [np.eye(len(names)) for names in (models, designs)]
    for part in parts:
        part[1:, 0] = -1
    cells = pd.MultiIndex.from_product([models, designs], names=["model", "design"])
    places = [(i, j) for i in range(len(models)) for j in range(len(designs))]
    terms = [":".join([designs[j]] * (j > 0) + [models[i]] * (i > 0)) for i, j in places]
    table = pd.DataFrame(np.kron(*parts), [term or "(Intercept)" for term in terms], cells)
    return table.iloc[np.argsort([i > 0 and j > 0 for i, j in places], kind="stable")]


def ols_table(summary: pd.DataFrame) -> pd.DataFrame:
    """The paper's table, and a standard error that treats realizations as the independent units."""
    cells = pooled(summary)
    terms = contrasts(*(list(cells.index.unique(level)) for level in (0, 1)))
    cells, weights = cells.loc[terms.columns], terms.to_numpy()
    dof = cells["count"].sum() - len(cells)
    variance = cells.sum_of_squares.sum() / dof if dof else np.nan
    estimate = (weights * cells["mean"].to_numpy()).sum(axis=1)
    error = np.sqrt(variance * (weights**2 / cells["count"].to_numpy()).sum(axis=1))
    t_value = estimate / np.where(error > 0, error, np.nan)
    each = np.einsum("rc,tc->rt", by_realization(summary)[terms.columns].to_numpy(), weights)
    return pd.DataFrame(
        {
            "term": terms.index,
            "estimate": estimate,
            "std_error": error,
            "t_value": t_value,
            "p_value": 2 * stats.t.sf(np.abs(t_value), dof),
            "clustered_std_error": pd.DataFrame(each).sem().to_numpy(),
        }
    )
