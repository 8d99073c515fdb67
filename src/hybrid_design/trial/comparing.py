"""The allocations against which a trial's arms are compared."""

import hashlib
from typing import NamedTuple

import numpy as np

from hybrid_design.common.arrays import Allocations, Indices, recoded
from hybrid_design.designs.catalogue import find_design
from hybrid_design.designs.default_rule.stepping import draw_rows
from hybrid_design.designs.problem import Problem, nobody
from hybrid_design.designs.ratios import Contrast
from hybrid_design.designs.speed.threads import Threads
from hybrid_design.trial.data import TrialData, as_of

# Under these designs, we can draw two arms exactly as the trial did, given the other arms.
_EXACT = ("BCRD", "M", "R", "MR")


class Compared(NamedTuple):
    """All of a trial's arms, or the two sides of a contrast."""

    labels: dict[int, str]  # each arm's name by its number, with the control last
    allocation: Allocations  # a subject in neither side has LEFT_OUT, in every row
    reference: Allocations
    is_equal: bool  # whether the ratio makes the arms equal, whatever sizes they came to
    # in a factorial trial, each subject's levels of the other factors
    levels: Indices | None = None
    is_exact: bool = True


def all_arms(trial: TrialData) -> Compared:
    labels = {arm: trial.plan.label(arm) for arm in trial.plan.arms}
    return Compared(labels, trial.allocation, trial.reference, trial.plan.ratio.is_equal)


def two_sides(
    trial: TrialData, contrast: Contrast, names: tuple[str, str], threads: Threads
) -> Compared:
    """Return one comparison among more than two arms, with a reference set of its own.

    The recorded set cannot be used, since it moves subjects to arms whose effects are unknown.
    """
    sides = contrast.sides[trial.plan.ratio.owners]
    return Compared(
        labels={1: names[0], 0: names[1]},
        allocation=contrast.sides[trial.allocation].astype(np.int8),
        reference=trial.roster.units.to_subjects(
            recoded(_redrawn(trial, contrast, threads), sides)
        ),
        is_equal=(sides == 1).sum() == (sides == 0).sum(),
        levels=contrast.classes[trial.allocation] if trial.plan.factors else None,
        is_exact=len(trial.batches) == 1 and trial.design in _EXACT,
    )


def _redrawn(trial: TrialData, contrast: Contrast, threads: Threads) -> Allocations:
    """Draw the units' virtual arms again, batch by batch, with the same groups and designs.

    The seed comes from the record, so the same trial always gets the same p-values.
    """
    drawn, rows = trial.roster.units.of_subjects(trial.drawn), nobody(len(trial.reference))
    seed = hashlib.sha256(drawn[:50].tobytes()).digest()
    rng = np.random.default_rng([*seed, *contrast.sides + 1])
    for number in range(1, len(trial.batches) + 1):
        then, before = as_of(trial, number), rows.shape[1]
        units, design = then.roster.units, find_design(then.design)
        groups = then.groups[then.groups[:, 0] >= before] - before
        subjects, so_far = units.to_balance(then.roster.subjects), drawn[:, : len(units)]
        problem = Problem(subjects, rows, then.plan.ratio, groups, is_virtual=True)
        options = then.plan.options_of(design, threads.doing("Drawing two arms again"))
        held = problem.holding(contrast, so_far[0], so_far)
        rows = draw_rows(design, held, then.plan, rng, options)
    return rows
