"""What a reader of a result must be told: who is missing, and where the test is at its limits."""

import numpy as np
from numpy.typing import NDArray

from hybrid_design.analysis.randomization import between_arms_test, exact_test
from hybrid_design.common.arrays import Indices, row_keys
from hybrid_design.common.messages import listing
from hybrid_design.trial.analyzing.effects import Sample
from hybrid_design.trial.analyzing.joining import Joined
from hybrid_design.trial.analyzing.results import Effect
from hybrid_design.trial.data import TrialData


def on_dropouts(
    trial: TrialData, joined: Joined, absent: Indices, is_blank: NDArray[np.bool]
) -> list[str]:
    notes, units = [], trial.roster.units
    if len(absent):
        notes.append(
            f"Left out {len(absent)} without an outcome "
            f"({trial.plan.counted(trial.allocation[absent])}): "
            f"{listing(joined.names(absent, trial), 20)}. This assumes that dropping out "
            "does not depend on the part of the outcome that the covariates do not explain."
        )
    lost = np.setdiff1d(units.codes[absent], units.codes[joined.rows[~is_blank]])
    if units.column and len(lost):
        by_arm = trial.plan.counted(trial.allocation[units.first_rows[lost]])
        notes.append(f"Whole clusters are lost ({by_arm}): {listing(units.names(lost), 20)}.")
    if joined.is_by_cluster:
        notes.append(
            "Rows are joined by cluster, so a subject who is missing or listed twice cannot be "
            "noticed." + (f" {is_blank.sum()} rows have no outcome." if is_blank.any() else "")
        )
    return notes


def on_selective_loss(
    name: str, trial: TrialData, joined: Joined, absent: Indices, is_blank: NDArray[np.bool]
) -> list[str]:
    """The trial's own test, with being missing as the outcome."""
    unlisted = np.setdiff1d(absent, joined.rows)
    rows, is_missing = np.append(joined.rows, unlisted), np.ones(len(is_blank) + len(unlisted))
    is_missing[: len(is_blank)] = is_blank
    if not is_missing.any():
        return []
    if not joined.is_by_cluster:  # which spares a copy of the set
        is_missing, rows = is_missing[np.argsort(rows)], np.arange(len(rows))
    w = trial.allocation[rows]
    others = trial.reference.take(rows, axis=1) if joined.is_by_cluster else trial.reference
    if len(trial.plan.ratio) > 2:
        p = between_arms_test(is_missing, [w[None], others]).p_value
    else:
        p = exact_test(is_missing, w[None], others, None, "two-sided", 0.05).p_value
    if p > 0.05:
        return []
    shares = (
        f"{is_missing[w == arm].mean():.0%} in {trial.plan.label(arm)}" for arm in trial.plan.arms
    )
    return [
        f"Whether {name} is missing depends on the arm: {listing(shares)} (p = {p:.3g}). If the "
        "covariates do not explain who dropped out, those who remain may differ between the arms, "
        "and any test can find an effect where there is none."
    ]


def on_the_floor(effect: Effect, sample: Sample, alternative: str) -> list[str]:
    """An allocation always ties with its repeats and, in a two-sided test, its mirror images."""
    is_two_sided = alternative == "two-sided" or len(effect.arms) > 2
    keys = row_keys(sample.drawn, is_two_sided and not effect.is_own_statistic)
    if effect.test.p_value > (ties := (keys == keys[0]).sum()) / len(keys) + 1e-12:
        return []
    why = "No other is as extreme as the trial's own, so report the p-value as an upper bound"
    if ties > 1:
        why = f"The trial's own allocation ties with its repeats or mirror images, {ties} in all"
    return [
        f"The p-value{' for any difference' * (len(effect.arms) > 2)} is the least that this set "
        f"of {len(keys)} allocations, the test's reference set, can give. {why}."
    ]
