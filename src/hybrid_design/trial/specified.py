"""The analysis that a trial's record specifies, before any outcome exists."""

import numpy as np

from hybrid_design.common.arrays import Indices
from hybrid_design.common.messages import option
from hybrid_design.designs.default_rule.plan import Plan
from hybrid_design.designs.imbalance import whiten
from hybrid_design.designs.ratios import LEFT_OUT
from hybrid_design.subjects.roster import Roster
from hybrid_design.subjects.units import effective_number
from hybrid_design.trial.data import Specified, TrialData

UNITS_PER_COLUMN = 4  # With this many, useless covariates lengthen an interval by up to 7%.
FEWEST_UNITS = 10  # With fewer, an adjusted test often cannot reject, however large the effect.
_UNEVEN = 0.8  # effective clusters as a share of all, which is a coefficient of variation of 0.5
_DOMINANT = 0.3  # one cluster's share of the subjects


def specify(asked: bool | None, roster: Roster, plan: Plan, after: TrialData | None) -> Specified:
    """Choose the analysis. A later batch cannot change it, as outcomes may be known by then."""
    earlier = after.batches[-1].analysis if after else None
    if earlier and asked is not None and bool(asked) != earlier.adjusted:
        raise ValueError(
            f"{option('--adjusted')} cannot change between batches, since the first fixed the "
            "analysis. Leave it out."
        )
    is_by_rule = earlier.is_by_rule if earlier else asked is None
    if is_by_rule:
        return Specified(has_room_to_adjust(roster, plan), is_by_rule=True)
    return earlier or Specified(bool(asked))


def has_room_to_adjust(roster: Roster, plan: Plan) -> bool:
    """Whether the smallest comparison has enough subjects or clusters for a regression."""
    share = (plan.smallest_contrast.sides[plan.ratio.owners] != LEFT_OUT).mean()
    units, columns = len(roster.units) * share + 1e-9, whiten(roster.covariates.x).shape[1]
    return bool(columns and units >= max(UNITS_PER_COLUMN * columns, FEWEST_UNITS))


def are_uneven(clusters: Indices) -> bool:
    """Whether a few large clusters hold most subjects. ``clusters`` has each subject's cluster."""
    sizes = np.unique(clusters, return_counts=True)[1]
    return effective_number(sizes) < _UNEVEN * len(sizes)


def is_dominated(clusters: Indices) -> bool:
    """Whether one cluster is so large that no interval could cover an average over subjects.

    That cluster is seen in one arm only, so nothing shows its own effect.
    """
    return are_uneven(clusters) and bool(np.bincount(clusters).max() > _DOMINANT * len(clusters))
