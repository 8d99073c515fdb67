"""What changes with n: how fast each MSE nears the noise floor, and from which n a design wins."""

from typing import Any

import numpy as np
import pandas as pd
import scipy

from hybrid_design.analysis.gain import TOO_SMALL

PAIR = ["covariates", "model", "design_a", "design_b"]
_CASE = ["covariates", "n", "model"]
_ROUNDING = 1e-12  # a smaller share of the MSE cannot be told from rounding error


def excess_slope(errors: pd.DataFrame) -> dict[str, Any]:
    """The slope of log(MSE − floor) on log n, from a row for each n and realization.

    Each n has its own realizations, so the points' Monte Carlo errors are independent. An n at
    which the MSE is on the floor is left out.
    """
    by_n = errors.assign(excess=errors.mse - errors.floor).groupby("n")
    points = by_n.excess.agg(["mean", "sem"])
    points = points[points["mean"] > _ROUNDING * by_n.mse.mean()]
    if len(points) < 2:
        return {}
    log_n = np.log(points.index.to_numpy(float))
    weights = (log_n - log_n.mean()) / ((log_n - log_n.mean()) ** 2).sum()
    return {
        "slope": weights @ np.log(points["mean"]),
        "std_error": np.linalg.norm(weights * points["sem"] / points["mean"]),
        "smallest_n": points.index.min(),
        "largest_n": points.index.max(),
    }


def over_the_floor(gain: pd.DataFrame) -> pd.DataFrame:
    """The rows of the table ``gain`` for the difference in means, with MSE / floor.

    Unequal arms raise a design's own floor, so all designs are divided by the lowest among them.
    Where a model has no floor, n × MSE takes its place, since the floor would fall as 1/n. A model
    under which every design is on the floor ``is_shown`` only if all models are like that.
    """
    rows = gain[gain.estimator == "difference"]
    rows = rows.assign(floor=rows.groupby(_CASE, observed=True).floor.transform("min"))
    has_floor = rows.floor > 0
    floor = rows.floor.where(has_floor, 1 / rows.n)
    is_above = ~(rows.mse - rows.floor <= _ROUNDING * rows.mse)
    is_shown = is_above.groupby(rows.model).transform("any") | ~is_above.any()
    return rows.assign(
        over_floor=rows.mse / floor,
        over_floor_mcse=rows.mcse / floor,
        has_floor=has_floor,
        is_shown=is_shown,
    )


def wins(
    ratios: pd.DataFrame, gain: pd.DataFrame, alpha: float, realizations: int, has_pilot: bool
) -> pd.DataFrame:
    """Each pair of the table ``ratios`` both ways round, and whether b's MSE is clearly lower.

    The paired test is on simulated noise, which can hide a wide gap or show a false one. The same
    estimator's rows of ``gain`` average the noise exactly. So b wins only if it is lower there, and
    needs no paired test if that gap is wide and beyond doubt. A pilot's own outcomes always need
    the test, which alone allows for the chance in them.
    """
    is_clear = (ratios.p_value < alpha) | (ratios.ratio == 0)
    reverse = ratios.rename(columns={"design_a": "design_b", "design_b": "design_a"})
    both = [
        ratios.assign(b_wins=is_clear & (ratios.ratio < 1)),
        reverse.assign(b_wins=is_clear & (ratios.ratio > 1)),
    ]
    pairs = pd.concat(both).sort_index(kind="stable", ignore_index=True)[[*PAIR, "n", "b_wins"]]
    exact = gain.set_index([*_CASE, "design"])[["mse", "mcse", "floor"]]
    a, b = (pairs.join(exact, on=[*_CASE, each]) for each in ("design_a", "design_b"))
    designs = gain.design.nunique()  # for Bonferroni's bound, over the pairs both ways round
    t = scipy.special.stdtrit(realizations - 1, 1 - alpha / max(2, designs * (designs - 1)))
    is_wide = (a.mse > (1 + TOO_SMALL) * b.mse) & (a.mse - b.mse > t * np.hypot(a.mcse, b.mcse))
    if has_pilot:
        is_wide &= a.floor > 0
    is_lower = b.mse < (1 - _ROUNDING) * a.mse
    return pairs.assign(b_wins=is_lower & (pairs.b_wins | is_wide))


def crossover_table(contests: pd.DataFrame) -> pd.DataFrame:
    """For each ordered pair of ``wins``, the least n from which b wins at every size."""
    rows = []
    for pair, part in contests.groupby(PAIR, sort=False):
        last_miss = max(part.n[~part.b_wins], default=0)
        rows.append((*pair, min(part.n[part.n > last_miss], default=None)))
    return pd.DataFrame(rows, columns=[*PAIR, "n_from"]).astype({"n_from": "Int64"})


def is_unbeaten(rows: pd.DataFrame, contests: pd.DataFrame) -> list[bool]:
    """For each row, whether its design loses none of the ``wins`` in its cell and model."""
    losses = contests[contests.b_wins]
    beaten = set(zip(losses.covariates, losses.n, losses.model, losses.design_a, strict=True))
    cases = zip(rows.covariates, rows.n, rows.model, rows.design, strict=True)
    return [case not in beaten for case in cases]
