"""Power, size and coverage over realizations, and the sample size that reaches a target."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy

from hybrid_design.analysis.pilots import Margin
from hybrid_design.common.arrays import Floats

_CURVE = ["covariates", "model", "design", "test"]
_FULL = 0.995  # a power this high says only that n is more than enough
_MOST = 1_000_000  # an effect that needs more subjects than this is as good as none


def power_table(trials: pd.DataFrame, figures: Sequence[str]) -> pd.DataFrame:
    """Each figure's mean, with its Monte Carlo standard error between realizations."""
    groups = trials.groupby(_CURVE[1:], observed=True)
    columns: dict[str, pd.Series] = {}
    for name in figures:
        mean = groups[name].agg(lambda values: values.dropna().to_numpy().mean())  # inf stays inf
        columns |= {name: mean, f"{name}_mcse": groups[name].sem().where(np.isfinite(mean))}
    return pd.DataFrame(columns).reset_index()


def sample_size_table(
    power: pd.DataFrame, target: float, alpha: float, steps: Mapping[str, int] = {}
) -> pd.DataFrame:
    """The n at which each curve reaches ``target``, and a range for it.

    The range is where the curve gets there if moved up or down by 1.96 Monte Carlo errors. What
    falls outside the sizes that were run is left empty, and the nearest of those sizes becomes the
    range's other end. So does the size before one with all but full power.

    ``steps`` has the number that a design's n must be a multiple of for its arms, if that is not 2.
    """
    rows = []
    for curve, part in power.groupby(_CURVE, observed=True, sort=False):
        sizes, found = part.n.to_numpy(), part.power.to_numpy()
        margin = 1.96 * part.power_mcse.fillna(1).to_numpy()
        crossings = [_crossing(sizes, found, by, target, alpha) for by in (0, margin, -margin)]
        step = steps.get(part.design.iloc[0], 2)
        n, low, high = _rounded_up(np.array(crossings), step)
        if 0 < n < math.inf and found[sizes >= min(n, sizes[-1])][0] >= _FULL:
            low = min(low, sizes[sizes < min(n, sizes[-1])].max(initial=sizes[0]))
        ends = (min(low, sizes[-1]), _rounded_up(max(high, sizes[0]), step))
        rows.append([*curve, *(each if 0 < each < math.inf else None for each in (n, *ends))])
    table = pd.DataFrame(rows, columns=[*_CURVE, "n", "low", "high"])
    return table.astype(dict.fromkeys(["n", "low", "high"], "Int64"))


def extrapolated_sizes(
    power: pd.DataFrame, target: float, alpha: float, steps: Mapping[str, int] = {}
) -> pd.Series:
    """For each curve that ends below ``target``, the n that its largest size points to.

    A test rejects where the estimate is beyond half the interval's length h. With an error of sd s,
    it has the target power for an effect of h + z·s, and both h and s shrink as 1/√n.
    """
    last = power.drop_duplicates(_CURVE)[_CURVE].merge(power.drop_duplicates(_CURVE, keep="last"))
    spread, quantile = np.sqrt(last.mse), scipy.special.stdtrit(last.n - 2, 1 - alpha / 2)
    error = (last.length / 2 / quantile).where(last.unbounded == 0, spread)  # the test's own error
    needed = last.n.astype(float)
    for _ in range(5):  # since t's quantiles depend on the answer
        dof = needed.clip(last.n, _MOST) - 2
        reach = (
            scipy.special.stdtrit(dof, 1 - alpha / 2) * error
            + scipy.special.stdtrit(dof, target) * spread
        )
        needed = last.n * (reach / last.effect) ** 2
    needed = _rounded_up(needed.clip(last.n + 1), [steps.get(name, 2) for name in last.design])
    return needed.where((last.power < target) & (needed <= _MOST)).astype("Int64")


def with_margins(
    sizes: pd.DataFrame, margins: Mapping[tuple[str, str], Margin], steps: Mapping[str, int]
) -> pd.DataFrame:
    """Allow for the chance in a pilot, and give no n where the pilot is too small for that."""
    if not margins:
        return sizes
    cases = zip(sizes.covariates, sizes.model, strict=True)
    own = [margins.get(case, Margin(0, 0)) for case in cases]
    factor, reach = np.array([(each.factor, math.exp(1.96 * each.error)) for each in own]).T
    needed = pd.Series([each.rows_needed for each in own], sizes.index, "Int64")
    step, has_n = [steps.get(name, 2) for name in sizes.design], needed.isna()
    # Without an n, the upper end is the number to plan by, as in "32 or fewer".
    upper = np.where(sizes.n.isna(), factor, reach)
    factors = {"n": factor, "low": 1 / reach, "high": upper, "extrapolated_n": factor}
    scaled = {
        k: _rounded_up(sizes[k] * by, step).where(has_n).astype("Int64")
        for k, by in factors.items()
    }
    margin = np.where(has_n, factor, np.nan)
    return sizes.assign(**scaled, pilot_margin=margin, pilot_rows_needed=needed)


def _rounded_up(n: Any, step: Any) -> Any:
    return step * np.ceil(np.divide(n, step) - 1e-9)


def _crossing(
    sizes: Floats, found: Floats, shift: Floats | int, target: float, alpha: float
) -> float:
    """The n from which power stays at the target: 0 if below the sizes, infinite if above.

    A z-test's power is a straight line as a probit against √n, so that is the scale between sizes.
    Full power has no probit. The line then also has to pass through the z-test's value at n = 0.
    """
    power = found + shift
    short = np.flatnonzero(power < target)
    if not len(short):
        return 0
    if short[-1] == len(sizes) - 1:
        return math.inf
    around, wanted = slice(short[-1], short[-1] + 2), scipy.special.ndtri(target)
    probits, roots = scipy.special.ndtri(power[around].clip(1e-7, 0.9999)), np.sqrt(sizes[around])
    root, at_zero = np.interp(wanted, probits, roots), scipy.special.ndtri(alpha / 2)
    if found[around][1] >= _FULL and probits[0] > at_zero:
        root = min(root, roots[0] * (wanted - at_zero) / (probits[0] - at_zero))
    return float(root) ** 2
