"""The smallest effect that a trial can detect, in sds of a unit's unexplained mean outcome."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from hybrid_design.analysis.curves import additive_test
from hybrid_design.analysis.trials import RandomizationTrials
from hybrid_design.common.arrays import Allocations, Floats, Indices
from hybrid_design.designs.ratios import LEFT_OUT
from hybrid_design.designs.speed.threads import Threads
from hybrid_design.subjects.units import effective_number
from hybrid_design.trial.analyzing.effects import Sample
from hybrid_design.trial.comparing import Compared, all_arms, two_sides
from hybrid_design.trial.data import TrialData
from hybrid_design.trial.specified import are_uneven

POWER = 0.8
FEW_UNITS = 40  # Up to this many units, the t approximation overstates the test's power.
_TRIALS = 500
_MOST_SUBJECTS = 1000  # A larger trial is thinned evenly, which keeps the clusters' relative sizes.


def smallest_effect(trial: TrialData) -> float | None:
    """Return the effect for the smallest comparison, or None if the test may never reject."""
    alpha, units, contrast = trial.plan.alpha, trial.roster.units, trial.plan.smallest_contrast
    if trial.smallest_p_value > alpha:
        return None
    arms = contrast.sides[units.of_subjects(trial.allocation)]
    is_compared = arms != LEFT_OUT
    sizes, arms = np.bincount(units.codes)[is_compared], arms[is_compared]
    is_uneven = are_uneven(np.repeat(np.arange(len(sizes)), sizes))
    if (effective_number(sizes) if is_uneven else len(arms)) <= FEW_UNITS:
        compared = all_arms(trial)
        if len(trial.plan.ratio) > 2:
            compared = two_sides(trial, contrast, ("", ""), Threads())
        if is_uneven:
            return _with_uneven_clusters(trial, compared)
        drawn = np.vstack([arms, units.of_subjects(compared.reference)[:, is_compared]])
        return _simulated(drawn[np.ptp(drawn, axis=1) > 0][:2000], sizes, alpha)
    effective, share = effective_number(sizes), arms.mean()
    dof = max(effective - 2, 1)
    shift = special.stdtrit(dof, 1 - alpha / 2) + special.stdtrit(dof, POWER)
    return float(shift / math.sqrt(effective * share * (1 - share)))


def _simulated(drawn: Allocations, sizes: Indices, alpha: float) -> float | None:
    """Simulate trials of pure noise. Each detects any effect that lifts its interval over 0."""
    rng, treated, control = np.random.default_rng(0), drawn * sizes, (1 - drawn) * sizes
    weights = treated / treated.sum(axis=1)[:, None] - control / control.sum(axis=1)[:, None]
    trials = RandomizationTrials(drawn, weights, rng.integers(len(drawn), size=_TRIALS), alpha)
    return _enough(-trials.test(rng.normal(size=(_TRIALS, len(sizes)))).low)


def _with_uneven_clusters(trial: TrialData, compared: Compared) -> float | None:
    """Uneven clusters have a slower test, so simulate it on fewer trials and allocations."""
    alpha, codes, rng = trial.plan.alpha, trial.roster.units.codes, np.random.default_rng(0)
    rows = np.argsort(codes, kind="stable")
    rows = rows[compared.allocation[rows] != LEFT_OUT]
    rows = rows[:: math.ceil(len(rows) / _MOST_SUBJECTS)]
    drawn = np.vstack([compared.allocation, compared.reference[: round(10 / alpha)]])[:, rows]
    drawn = drawn[np.ptp(drawn, axis=1) > 0]
    sample = Sample(trial, compared, rows, drawn, trial.roster.covariates.x[rows], None)
    needed = []
    for _ in range(_TRIALS // 2):
        own = np.roll(drawn, rng.integers(len(drawn)), axis=0)
        noise = rng.normal(size=codes.max() + 1)[codes[rows]]
        tested, y = replace(sample, drawn=own).as_tested(noise)
        test = additive_test(tested.curves(y, tested.w.astype(float)), "two-sided", alpha)
        needed.append(-test.interval[0])
    return _enough(np.array(needed))


def _enough(needed: Floats) -> float | None:
    effect = float(np.sort(needed)[round(POWER * len(needed))])
    return effect if math.isfinite(effect) else None
