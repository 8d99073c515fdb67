"""What a design and its analysis gain over the reference design with adjustment."""

import math

import numpy as np
import pandas as pd

from hybrid_design.analysis.ratios import NO_PILOT, Contest, Luck
from hybrid_design.common.arrays import Floats

TOO_SMALL = 0.05  # a smaller share of the MSE is worth under a twentieth more subjects
COLUMNS = ["model", "design", "estimator", "mse", "mcse", "floor", "ratio", "low", "high", "best"]


def gain_table(
    errors: pd.DataFrame, reference: str, alpha: float, luck: Luck = NO_PILOT
) -> pd.DataFrame:
    """Tabulate one cell, from a row for each realization, model, design and estimator.

    As in ``efficiency``, each of k − 1 comparisons is made at alpha / (k − 1).
    """
    rows, floors = [], errors.groupby(["model", "design"], observed=True).floor.mean()
    for model, part in errors.groupby("model", observed=True):
        methods = part.groupby(["design", "estimator"], observed=True).mse
        found = {method: mse.to_numpy() for method, mse in methods}
        contest, yardstick = Contest(found, luck.get(model, {})), (reference, "adjusted")
        level = 1 - alpha / (len(found) - 1)
        for method, own in found.items():
            known = own[~np.isnan(own)]
            mcse = known.std(ddof=1) / len(known) ** 0.5 if len(known) > 1 else np.nan
            ratio = contest.ratio(method, yardstick, level)[:3]
            measured = (known.mean(), mcse, floors[model, method[0]], *ratio)
            is_best = contest.may_be_best(method, level, TOO_SMALL)
            is_lopsided = has_heavy_tail(known) or has_heavy_tail(found[yardstick])
            rows.append(
                (model, *method, *measured, is_best, is_lopsided, contest.mcse(method, yardstick))
            )
    return pd.DataFrame(rows, columns=[*COLUMNS, "heavy_tailed", "ratio_mcse"])


def has_heavy_tail(mse: Floats) -> bool:
    """Whether a tenth of the realizations hold over half of the error, as in 1, 1, 1, 1, 9."""
    largest = np.sort(mse)[-math.ceil(len(mse) / 10) :]
    return bool(len(mse) >= 5 and largest.sum() > mse.sum() / 2)
