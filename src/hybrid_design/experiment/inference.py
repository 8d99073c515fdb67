"""The public randomization test: it checks what users pass, once."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from hybrid_design.analysis.randomization import RandomizationTest, exact_test
from hybrid_design.analysis.risks import event_code
from hybrid_design.arrays import Floats, as_allocations
from hybrid_design.designs.arguments import as_share, as_subjects
from hybrid_design.designs.imbalance import whiten
from hybrid_design.messages import suggest

ALTERNATIVES = ("two-sided", "greater", "less")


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
    result = checked_test(y, w, reference, alternative, confidence, covariates)
    if event_code(np.asarray(y, float)) is not None:
        warnings.warn(
            "y is a yes/no outcome, on which no effect can be constant. The p-value holds, but the "
            "interval does not cover the risk difference. For that, use statsmodels' "
            "confint_proportions_2indep, as `hybrid-design analyze` does.",
            stacklevel=2,
        )
    return result


def checked_test(
    y: ArrayLike,
    w: ArrayLike,
    reference: ArrayLike,
    alternative: str,
    confidence: float,
    covariates: ArrayLike | None,
) -> RandomizationTest:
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
    return exact_test(outcomes, observed, others, basis, alternative, alpha)


def _as_outcomes(y: ArrayLike) -> Floats:
    try:
        outcomes: Floats = np.ma.filled(np.ma.asarray(y, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise ValueError("y must hold numbers") from None
    if outcomes.ndim != 1:
        raise ValueError(f"y must have one value a subject, but has shape {outcomes.shape}")
    bad = ~np.isfinite(outcomes)
    if bad.any():
        raise ValueError(f"y is missing or infinite in row {bad.argmax()}")
    return outcomes


def _basis(covariates: ArrayLike, w: ArrayLike) -> Floats:
    try:
        subjects, notes = as_subjects(covariates, least=2)
    except ValueError as error:
        raise ValueError(f"covariates: {error}") from None
    for note in notes:
        warnings.warn(note, stacklevel=4)
    if len(subjects.x) != np.size(w):
        raise ValueError(f"covariates has {len(subjects.x)} rows, but y has {np.size(w)}")
    basis = whiten(subjects.x)
    if whiten(np.column_stack([subjects.x, w])).shape == basis.shape:
        raise ValueError(
            "covariates explain the allocation fully, so no effect can be adjusted for them"
        )
    return basis
