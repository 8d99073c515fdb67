"""The randomization test of allocations that come without their design or their record."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from hybrid_design.analysis import risks
from hybrid_design.analysis.curves import additive_test
from hybrid_design.analysis.randomization import RandomizationTest, alpha_for, basis_for, exact_test
from hybrid_design.analysis.studentizing import studentized_curves
from hybrid_design.common.arrays import Allocations, Floats, Indices, as_allocations
from hybrid_design.designs.imbalance import whiten
from hybrid_design.designs.ratios import MAX_TOTAL


def checked_test(
    y: ArrayLike,
    w: ArrayLike,
    reference: ArrayLike,
    alternative: str,
    confidence: float,
    covariates: Floats | None,
) -> RandomizationTest:
    """Check the arguments, and test as a trial does, with the design inferred from the set."""
    alpha, outcomes = alpha_for(alternative, confidence), _as_outcomes(y)
    observed = as_allocations(w, "w", len(outcomes))
    if len(observed) > 1:
        raise ValueError(f"w must be one allocation, but has {len(observed)} rows")
    others = as_allocations(reference, "reference", len(outcomes))
    basis = None if covariates is None else basis_for(covariates, observed[0])
    drawn = np.vstack([observed, others])
    # An odd n, or arms whose sizes are left to chance, do not make a design's arms unequal.
    if abs(drawn.mean() - 0.5) <= 0.02 + 0.5 / len(outcomes):
        test = exact_test(outcomes, observed, others, basis, alternative, alpha)
    else:
        groups = matched_groups(drawn)
        known = _balanced_directions(drawn, groups)
        known = whiten(known if basis is None else np.column_stack([basis, known]))
        curves = studentized_curves(drawn, outcomes, 1.0 * drawn[0], basis, known, groups)
        test = additive_test(curves, alternative, alpha)
    if (code := risks.event_code(outcomes)) is None:
        return test
    treated, control = risks.count_events(1.0 * (outcomes == code), drawn[0])
    low, high = np.clip(test.interval, -1, 1).tolist()
    if treated.are_few or control.are_few:
        low, high = risks.risk_difference_interval(treated, control, confidence, alternative)
    return replace(test, interval=(low, high))


def _as_outcomes(y: ArrayLike) -> Floats:
    try:
        outcomes: Floats = np.ma.filled(np.ma.asarray(y, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise ValueError("y must hold numbers") from None
    if outcomes.ndim != 1:
        raise ValueError(f"y must have one value per subject, but has shape {outcomes.shape}")
    bad = ~np.isfinite(outcomes)
    if bad.any():
        raise ValueError(f"y is missing or infinite in row {bad.argmax()}")
    return outcomes


def matched_groups(drawn: Allocations) -> Indices:
    """Each subject's group, numbered by its first member. An unmatched subject is its own.

    A group has the same number treated in every allocation, so its members are those whose arms
    have the most negative covariance.
    """
    size = Fraction(drawn.mean()).limit_denominator(MAX_TOTAL).denominator
    groups, misses = np.arange(drawn.shape[1]), 0
    centred = (drawn[:2000] - drawn[:2000].mean(axis=0)).astype(np.float32)
    for subject in range(len(groups)):
        if groups[subject] < subject:
            continue
        members = np.append(subject, np.argsort(centred[:, subject] @ centred)[: size - 1])
        if not np.ptp(drawn[:, members].sum(axis=1)):
            groups[members] = members.min()
        elif (misses := misses + 1) > 100 + subject / 2:  # The design has no groups.
            break
    return groups


def _balanced_directions(drawn: Allocations, groups: Indices) -> Floats:
    """The combinations of subjects, besides the groups, in which the arms hardly ever differ.

    They are the eigenvectors of the set's covariance that lie well under the least eigenvalue that
    chance would give (Marchenko and Pastur). Fewer draws than subjects cannot show them.
    """
    draws, n = drawn.shape
    if draws <= n:
        return np.empty((n, 0))
    covariance, is_together = np.cov(drawn.T), groups == groups[:, None]
    is_together &= is_together.sum(axis=1) > 1
    typical = covariance.diagonal().mean()
    values, vectors = np.linalg.eigh(covariance + typical * is_together)
    is_balanced = values < 0.5 * typical * (1 - np.sqrt(n / draws)) ** 2
    # All subjects together are one such combination, which the regression has already.
    directions = vectors[:, is_balanced][:, : n // 4]
    axes, lengths, _ = np.linalg.svd(directions - directions.mean(axis=0), full_matrices=False)
    return np.asarray(axes[:, lengths > 0.5])
