"""The smallest effect that a trial can detect, in sds of a unit's unexplained mean outcome."""

import math

import numpy as np
from scipy import special

from hybrid_design.analysis.trials import RandomizationTrials
from hybrid_design.arrays import Allocations, Indices
from hybrid_design.designs.contrasts import LEFT_OUT
from hybrid_design.designs.speed.threads import Threads
from hybrid_design.subjects.units import effective_number
from hybrid_design.trial.comparing import two_sides
from hybrid_design.trial.data import TrialData

POWER = 0.8
FEW_UNITS = 40  # up to which the test is so coarse that the t approximation flatters it
_TRIALS = 500


def smallest_effect(trial: TrialData) -> float | None:
    """None where the test might not be able to reject. It is for the smallest comparison."""
    alpha, units, contrast = trial.plan.alpha, trial.roster.units, trial.plan.smallest_contrast
    if trial.smallest_p_value > alpha:
        return None
    arms = contrast.sides[units.of_subjects(trial.allocation)]
    is_compared = arms != LEFT_OUT
    sizes, arms = np.bincount(units.codes)[is_compared], arms[is_compared]
    if len(arms) <= FEW_UNITS:
        others = trial.reference
        if len(trial.plan.ratio) > 2:
            others = two_sides(trial, contrast, ("", ""), Threads()).reference
        drawn = np.vstack([arms, units.of_subjects(others)[:, is_compared]])
        return _simulated(drawn[np.ptp(drawn, axis=1) > 0][:2000], sizes, alpha)
    effective, share = effective_number(sizes), arms.mean()
    dof = max(effective - 2, 1)
    shift = special.stdtrit(dof, 1 - alpha / 2) + special.stdtrit(dof, POWER)
    return float(shift / math.sqrt(effective * share * (1 - share)))


def _simulated(drawn: Allocations, sizes: Indices, alpha: float) -> float | None:
    """A trial of pure noise would detect any effect that lifts its interval above 0."""
    rng, treated, control = np.random.default_rng(0), drawn * sizes, (1 - drawn) * sizes
    weights = treated / treated.sum(axis=1)[:, None] - control / control.sum(axis=1)[:, None]
    trials = RandomizationTrials(drawn, weights, rng.integers(len(drawn), size=_TRIALS), alpha)
    needed = np.sort(-trials.test(rng.normal(size=(_TRIALS, len(sizes)))).low)
    effect = float(needed[round(POWER * _TRIALS)])
    return effect if math.isfinite(effect) else None
