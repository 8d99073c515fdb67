"""Who is analysed when some subjects have no outcome, and what makes up for their loss."""

import numpy as np
from numpy.typing import NDArray

from hybrid_design.common.arrays import Floats, Indices
from hybrid_design.designs.imbalance import whiten
from hybrid_design.designs.ratios import LEFT_OUT
from hybrid_design.trial.analyzing.effects import with_products
from hybrid_design.trial.comparing import Compared
from hybrid_design.trial.data import TrialData
from hybrid_design.trial.specified import UNITS_PER_COLUMN


def in_whole_groups(trial: TrialData, compared: Compared, rows: Indices) -> NDArray[np.bool]:
    """Which of the subjects with an outcome, in ``rows``, have lost nobody they were matched with.

    If dropping out depends on the arm and the covariates, those who remain differ between the arms,
    but whole groups still do not. A cluster is lost when all of its subjects are. A partner counts
    only if it is in the comparison, at the same levels of any other factors, and in an arm that
    has outcomes. If whole groups would leave an arm empty, everyone is kept.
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
    """The baselines with their squares and products, if those are needed and there is room.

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
