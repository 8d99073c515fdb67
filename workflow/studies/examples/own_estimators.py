"""Two estimators of one's own, for own_methods.yaml."""

import numpy as np


def lin(y: np.ndarray, w: np.ndarray, X: np.ndarray) -> tuple[float, float]:
    """Lin (2013): OLS on w, the centred covariates and their products with w, with HC2 errors."""
    centred = X - X.mean(axis=0)
    columns = np.column_stack([w, np.ones(len(w)), centred, centred * w[:, None]])
    inverse = np.linalg.pinv(columns)
    residuals = y - columns @ (inverse @ y)
    leverage = np.einsum("ij,ji->i", columns, inverse).clip(max=1 - 1e-9)
    return inverse[0] @ y, np.sqrt(inverse[0] ** 2 @ (residuals**2 / (1 - leverage)))


def matched_pairs(
    y: np.ndarray, w: np.ndarray, X: np.ndarray, pairs: np.ndarray | None
) -> tuple[float, float, int]:
    """The difference in means, with the variance of the differences within pairs or groups.

    A design without pairs gets Neyman's variance.
    """
    treated, control = y[w == 1], y[w == 0]
    estimate = treated.mean() - control.mean()
    if pairs is None:
        variance = treated.var(ddof=1) / len(treated) + control.var(ddof=1) / len(control)
        return estimate, np.sqrt(variance), len(y) - 2
    arms, outcomes = w[pairs], y[pairs]
    differences = outcomes.mean(axis=1, where=arms == 1) - outcomes.mean(axis=1, where=arms == 0)
    return estimate, differences.std(ddof=1) / np.sqrt(len(pairs)), len(pairs) - 1
