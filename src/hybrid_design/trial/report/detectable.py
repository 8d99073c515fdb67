"""The smallest effect that a trial can detect, in sds of a unit's unexplained mean outcome."""

import math

import numpy as np
from scipy import special

from hybrid_design.analysis.jackknife import jackknife
from hybrid_design.analysis.trials import RandomizationTrials
from hybrid_design.arrays import Allocations, Indices
from hybrid_design.designs.contrasts import LEFT_OUT
from hybrid_design.designs.speed.threads import Threads
from hybrid_design.subjects.units import effective_number
from hybrid_design.trial.comparing import two_sides
from hybrid_design.trial.data import TrialData
from hybrid_design.trial.specified import are_uneven, is_dominated

POWER = 0.8
FEW_UNITS = 40  # up to which the test is so coarse that the t approximation flatters it
_TRIALS = 500
_UNBOUNDED = 1e9  # An effect of so many sds stands for an interval without an end.


def smallest_effect(trial: TrialData) -> float | None:
    """None where the test might not be able to reject. It is for the smallest comparison."""
    alpha, units, contrast = trial.plan.alpha, trial.roster.units, trial.plan.smallest_contrast
    if trial.smallest_p_value > alpha:
        return None
    arms = contrast.sides[units.of_subjects(trial.allocation)]
    is_compared = arms != LEFT_OUT
    sizes, arms = np.bincount(units.codes)[is_compared], arms[is_compared]
    if is_dominated(clusters := np.repeat(np.arange(len(sizes)), sizes)):
        sizes, clusters = np.ones_like(sizes), np.arange(len(sizes))
    least = _by_jackknife(arms, clusters, alpha) if are_uneven(clusters) else 0.0
    if len(arms) <= FEW_UNITS:
        others = trial.reference
        if len(trial.plan.ratio) > 2:
            others = two_sides(trial, contrast, ("", ""), Threads()).reference
        drawn = np.vstack([arms, units.of_subjects(others)[:, is_compared]])
        effect = max(least, _simulated(drawn[np.ptp(drawn, axis=1) > 0][:2000], sizes, alpha))
        return effect if effect < _UNBOUNDED else None
    effective, share = effective_number(sizes), arms.mean()
    dof = max(effective - 2, 1)
    shift = special.stdtrit(dof, 1 - alpha / 2) + special.stdtrit(dof, POWER)
    effect = max(least, float(shift / math.sqrt(effective * share * (1 - share))))
    return effect if effect < _UNBOUNDED else None


def _by_jackknife(arms: Allocations, clusters: Indices, alpha: float) -> float:
    """Uneven clusters need this test to reject too, and it is nearly always the stricter."""
    rng, needed = np.random.default_rng(0), []
    for _ in range(_TRIALS):
        noise = rng.normal(size=len(arms))[clusters]
        found = jackknife(noise, noise, arms[clusters], clusters, None)
        margin = special.stdtrit(found.dof, 1 - alpha / 2) * math.sqrt(found.covariance[0, 0])
        needed.append(margin - found.estimates[0])
    return float(np.quantile(needed, POWER))


def _simulated(drawn: Allocations, sizes: Indices, alpha: float) -> float:
    """A trial of pure noise would detect any effect that lifts its interval above 0."""
    rng, treated, control = np.random.default_rng(0), drawn * sizes, (1 - drawn) * sizes
    weights = treated / treated.sum(axis=1)[:, None] - control / control.sum(axis=1)[:, None]
    trials = RandomizationTrials(drawn, weights, rng.integers(len(drawn), size=_TRIALS), alpha)
    needed = np.sort(-trials.test(rng.normal(size=(_TRIALS, len(sizes)))).low)
    return float(needed[round(POWER * _TRIALS)])
