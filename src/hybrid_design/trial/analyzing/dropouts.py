"""Subjects without an outcome: who is then analysed, and what the user is told."""

import numpy as np
from numpy.typing import NDArray

from hybrid_design.analysis.randomization import between_arms_test, exact_test
from hybrid_design.common.arrays import Floats, Indices
from hybrid_design.common.messages import listing
from hybrid_design.designs.imbalance import whiten
from hybrid_design.designs.ratios import LEFT_OUT
from hybrid_design.trial.analyzing.effects import with_products
from hybrid_design.trial.analyzing.joining import Joined
from hybrid_design.trial.comparing import Compared
from hybrid_design.trial.data import TrialData
from hybrid_design.trial.specified import UNITS_PER_COLUMN


def in_whole_groups(trial: TrialData, compared: Compared, rows: Indices) -> NDArray[np.bool]:
    """Mark the subjects in ``rows`` whose matched partners all have an outcome too.

    If dropping out depends on the arm and the covariates, those who remain differ between the arms,
    but whole groups still do not. A cluster is lost when all of its subjects are. A partner counts
    only if it is in the comparison, at the same levels of any other factors, and in an arm that has
    outcomes. If whole groups would leave an arm empty, everyone is kept.
    """
    units, arms = trial.roster.units, compared.allocation
    blocks = np.arange(len(units))
    blocks[trial.groups] = trial.groups[:, :1]
    blocks = blocks[units.codes]
    if compared.levels is not None:
        blocks = blocks + len(units) * compared.levels.astype(np.int64)
    is_lost = ~np.isin(units.codes, units.codes[rows]) & np.isin(arms, arms[rows])
    is_whole = ~np.isin(blocks[rows], blocks[is_lost & (arms != LEFT_OUT)])
    if set(arms[rows[is_whole]].tolist()) != set(arms[rows].tolist()):
        return np.ones(len(rows), bool)
    return is_whole


def curved_baselines(trial: TrialData, rows: Indices, baselines: Floats) -> Floats | None:
    """Return the baselines with their squares and products, if needed and if there is room.

    Whole groups keep a curved response from biasing the estimate. A trial without groups has no
    such protection, and neither has a cluster that loses only some of its subjects.
    """
    units = trial.roster.units
    if len(trial.groups) and not units.column:
        return None
    straight = whiten(baselines)
    curved = whiten(with_products(straight))
    has_room = UNITS_PER_COLUMN * curved.shape[1] <= len(np.unique(units.codes[rows]))
    return curved if has_room and curved.shape[1] > straight.shape[1] else None


def on_who_is_missing(joined: Joined, is_blank: NDArray[np.bool]) -> list[str]:
    trial, absent = joined.trial, joined.absent(is_blank)
    notes, units = [], trial.roster.units
    if len(absent):
        notes.append(
            f"Left out {len(absent)} without an outcome "
            f"({trial.plan.counted(trial.allocation[absent])}): "
            f"{listing(joined.names(absent), 20)}. This assumes that dropping out "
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


def on_selective_loss(name: str, joined: Joined, is_blank: NDArray[np.bool]) -> list[str]:
    """Warn if the loss depends on the arm, by a randomization test of being missing."""
    trial, unlisted = joined.trial, np.setdiff1d(joined.absent(is_blank), joined.rows)
    rows, is_missing = np.append(joined.rows, unlisted), np.ones(len(is_blank) + len(unlisted))
    is_missing[: len(is_blank)] = is_blank
    if not is_missing.any():
        return []
    # Sort the outcomes into the trial's order, so that the reference set need not be copied.
    if not joined.is_by_cluster:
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
