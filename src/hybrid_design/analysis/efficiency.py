"""Which design is best, and what it is worth against a reference design."""

import numpy as np
import pandas as pd

from hybrid_design.analysis.ratios import NO_PILOT, Luck, contests
from hybrid_design.common.arrays import Floats


def efficiency_table(
    summary: pd.DataFrame, reference: str, alpha: float, luck: Luck = NO_PILOT
) -> pd.DataFrame:
    """Each design's MSE over the reference's, and whether it may be the best, in one cell.

    Of k designs, k − 1 are compared with the reference, and the truly best with as many. Each
    comparison is made at alpha / (k − 1). So a model's intervals all hold together, and the best
    design is marked, each with a chance of at least 1 − alpha.
    """
    rows = []
    for model, contest in contests(summary, luck).items():
        level = 1 - alpha / max(1, len(contest.mse) - 1)
        for name, own in contest.mse.items():
            ratio, low, high, _ = contest.ratio(name, reference, level)
            is_best, mcse = contest.may_be_best(name, level), contest.mcse(name, reference)
            rows.append((model, name, np.nanmean(own), ratio, low, high, is_best, mcse))
    columns = ["model", "design", "mse", "ratio", "low", "high", "best", "ratio_mcse"]
    return pd.DataFrame(rows, columns=columns)


def equivalent_n(table: pd.DataFrame, reference: str, is_inverse: bool) -> pd.Series:
    """The n at which the reference would have each row's ``mse``.

    Where its MSE ``is_inverse`` to n, as BCRD's is, that is n / ratio. Another design's can fall
    faster, so it is read off that design's own curve.
    """
    found = table.n / table.ratio.where(table.ratio > 0)
    if not is_inverse:
        for _, part in table[found.notna()].groupby(["covariates", "model"], observed=True):
            curve, others = part[part.design == reference], part[part.design != reference]
            found[others.index] = _read_off(curve.n.to_numpy(), curve.mse.to_numpy(), others.mse)
    return found


def _read_off(sizes: Floats, curve: Floats, mse: Floats) -> Floats:
    """Find the n at which a curve has each MSE: linearly on log axes, and as 1/n past its ends."""
    precision, wanted = np.maximum.accumulate(-np.log(curve)), -np.log(mse)
    beyond = wanted - np.clip(wanted, precision[0], precision[-1])
    found: Floats = np.exp(np.interp(wanted, precision, np.log(sizes)) + beyond)
    return found
