"""The randomization test, and the confidence interval from inverting it exactly."""

import warnings
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from hybrid_design.analysis.estimators import estimate
from hybrid_design.arrays import Floats, as_allocations
from hybrid_design.designs.arguments import as_share, as_subjects
from hybrid_design.designs.imbalance import whiten
from hybrid_design.messages import suggest

ALTERNATIVES = ("two-sided", "greater", "less")


@dataclass(frozen=True)
class RandomizationTest:
    estimate: float
    p_value: float
    interval: tuple[float, float]  # for a constant effect; an unbounded end is infinite
    null_distribution: Floats = field(repr=False)  # the estimate under each reference allocation


def randomization_test(
    y: ArrayLike,
    w: ArrayLike,
    reference: ArrayLike,
    *,
    alternative: str = "two-sided",
    confidence: float = 0.95,
    covariates: ArrayLike | None = None,
) -> RandomizationTest:
    """Test for no effect, and find the constant effects that the same test would not reject.

    Parameters
    ----------
    y, w
        Each subject's outcome, and arm (1 for treated).
    reference
        The other allocations of the set that ``w`` was picked from. ``w`` is counted with them,
        so the p-value is never 0.
    alternative
        "two-sided" compares absolute estimates. "greater" and "less" give one-sided intervals too.
    confidence
        The interval's level.
    covariates
        If given, the estimate is the coefficient of w in a regression that includes them,
        refitted for each allocation.
    """
    if alternative not in ALTERNATIVES:
        raise ValueError(
            f"alternative cannot be {alternative!r}. {suggest(alternative, ALTERNATIVES)}"
        )
    alpha, outcomes = 1 - as_share(confidence, "confidence"), _as_outcomes(y)
    observed = as_allocations(w, "w", len(outcomes))
    if len(observed) > 1:
        raise ValueError(f"w must be one allocation, but has {len(observed)} rows")
    others = as_allocations(reference, "reference", len(outcomes))
    basis = None if covariates is None else _basis(covariates, observed[0])
    responses = np.array([outcomes, observed[0]])
    found = float(estimate(observed, responses, basis)[0, 0])
    null, overlap = estimate(others, responses, basis)

    # Outcomes carry rounding error, and sums add more; estimates this close are a tie.
    noise = 2 * np.finfo(float).eps * np.abs(outcomes).max() + 1e-13 * np.ptp(outcomes)
    sign = -1 if alternative == "less" else 1
    lead = np.abs(null) - abs(found) if alternative == "two-sided" else sign * (null - found)
    extreme = int((lead >= -noise).sum())

    # If the effect is found + δ, our estimate less it is -δ, and another allocation's is
    # offset - δ·overlap.
    overlap = np.where(np.abs(np.abs(overlap) - 1) < 1e-9, np.sign(overlap), overlap)
    offset = null - found * overlap
    offset[np.abs(offset) <= noise] = 0
    needed = int(alpha * (1 + len(null)) + 1e-9)  # others as extreme, for a p-value over alpha
    spans = (
        _two_sided(offset, overlap)
        if alternative == "two-sided"
        else _rays(sign * offset, sign * (1 - overlap))
    )
    low, high = (found + end for end in _covered(spans, needed))
    if extreme >= needed:  # the test accepts 0, so an end that only rounding moved off 0 is 0
        low, high = 0.0 if low > -8 * noise else low, 0.0 if high < 8 * noise else high
    return RandomizationTest(found, (1 + extreme) / (1 + len(null)), (low, high), null)


def _as_outcomes(y: ArrayLike) -> Floats:
    try:
        outcomes: Floats = np.ma.filled(np.ma.asarray(y, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise ValueError("y must hold numbers") from None
    if outcomes.ndim != 1:
        raise ValueError(f"y must have one value a subject, but has shape {outcomes.shape}")
    for row in np.flatnonzero(~np.isfinite(outcomes)):
        raise ValueError(f"y is missing or infinite in row {row}")
    return outcomes


def _basis(covariates: ArrayLike, w: ArrayLike) -> Floats:
    try:
        subjects, notes = as_subjects(covariates, least=2)
    except ValueError as error:
        raise ValueError(f"covariates: {error}") from None
    for note in notes:
        warnings.warn(note, stacklevel=3)
    if len(subjects.x) != np.size(w):
        raise ValueError(f"covariates has {len(subjects.x)} rows, but y has {np.size(w)}")
    basis = whiten(subjects.x)
    if whiten(np.column_stack([subjects.x, w])).shape == basis.shape:
        raise ValueError(
            "covariates explain the allocation fully, so no effect can be adjusted for them"
        )
    return basis


def _rays(value: Floats, slope: Floats) -> Floats:
    """Rows (start, end) of the δ with value + slope·δ ≥ 0, for those that have any."""
    some = (slope != 0) | (value >= 0)
    value, slope = value[some], slope[some]
    root = -value / np.where(slope == 0, 1, slope)
    return np.column_stack([np.where(slope > 0, root, -np.inf), np.where(slope < 0, root, np.inf)])


def _two_sided(offset: Floats, overlap: Floats) -> Floats:
    """Rows (start, end) of the δ with |offset − δ·overlap| ≥ |δ|: a span, a ray, or two rays."""
    level = np.abs(overlap) == 1
    rays = _rays(np.abs(offset[level]), -2 * np.sign(offset[level]) * overlap[level])
    offset, overlap = offset[~level], overlap[~level]
    roots = np.sort(np.column_stack([offset / (overlap + 1), offset / (overlap - 1)]), axis=1)
    outer = roots[np.abs(overlap) > 1]  # only an adjusted estimate gets here
    far = np.full(len(outer), np.inf)
    ends = [np.column_stack([-far, outer[:, 0]]), np.column_stack([outer[:, 1], far])]
    return np.concatenate([rays, roots[np.abs(overlap) < 1], *ends])


def _covered(spans: Floats, needed: int) -> tuple[float, float]:
    """The least and greatest δ that lie in ``needed`` of the spans."""
    if not needed:
        return -np.inf, np.inf
    starts, ends = np.sort(spans.T)
    edges = np.concatenate([starts, ends])
    edges = edges[np.searchsorted(starts, edges, "right") - np.searchsorted(ends, edges) >= needed]
    return (float(edges.min()), float(edges.max())) if len(edges) else (np.nan, np.nan)
