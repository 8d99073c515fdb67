"""The public functions on arrays of covariates, allocations and outcomes."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from hybrid_design.analysis import randomness as metrics
from hybrid_design.analysis.randomization import RandomizationTest, checked_test
from hybrid_design.analysis.risks import event_code
from hybrid_design.arguments import as_count, as_generator, as_threads
from hybrid_design.arrays import Allocations, Floats, Indices, as_allocations
from hybrid_design.designs import imbalance as geometry
from hybrid_design.designs.balancing.greedy import search_from
from hybrid_design.designs.catalogue import (
    DEFAULT,
    DESIGNS,
    find_design,
    prepare,
)
from hybrid_design.designs.options import OBJECTIVE, Options
from hybrid_design.designs.problem import nobody
from hybrid_design.designs.ratios import MAX_TOTAL
from hybrid_design.designs.speed.threads import Threads
from hybrid_design.designs.subjects import Subjects
from hybrid_design.messages import about
from hybrid_design.subjects.anonymous import as_subjects


def draw(
    X: ArrayLike,
    design: str | None = None,
    *,
    draws: int = 500,
    rng: int | Generator | None = None,
    ratio: Sequence[int] | str = (1, 1),
    batch: int | None = None,
    weights: Mapping[Any, float] | ArrayLike | None = None,
    strata: str | ArrayLike | None = None,
    impute: bool = False,
    threads: int | None = None,
    **options: Any,
) -> Allocations:
    """Draw allocations from a design.

    Parameters
    ----------
    X
        An array or DataFrame with a row a subject. Text columns are categories; ids and free text
        are left out with a warning. With odd n the arms differ in size by one; under SB, MIN, OM,
        OMR and the unbalanced GSW they can differ by more.
    design
        BCRD, R, G, M, MR, MG, MG1, GM, RM, SB, MIN, GSW, K, MK, OM or OMR. The default is MG.
    draws
        How many independent allocations to draw.
    rng
        A seed or a Generator.
    ratio
        A number for each arm, with the control last, such as (2, 1) or (1, 1, 1). BCRD, R, G, M,
        MR, MG, SB, K and MK can keep any whose sum is at most 8.
    batch
        The rows arrive in order, this many at a time, and no arm depends on a later row. Without
        it they are all known at once, except to OM, which always takes them one at a time.
    weights
        How much each covariate counts, by column name or in order; 1 unless given.
    strata
        A column name, or a label a subject. Pairs stay within a stratum.
    impute
        Fill a DataFrame's missing values, and add an indicator of where they were.
    threads
        By default all cores that the process may use. The result does not depend on it.
    **options
        ``protocol``, ``unique`` and, where the design has them, ``objective``, ``distance``,
        ``keep``, ``caliper``, ``scale``, ``levels``, ``coin``, ``robustness``, ``balanced``,
        ``terms``, ``kernel`` and ``quantile``.

    Returns
    -------
    An int8 array of shape (draws, n): 0 for control, and 1, 2 and so on for the treatments.
    """
    subjects = _subjects(X, weights=weights, strata=strata, impute=impute)
    chosen = find_design(DEFAULT if design is None else design)
    draws, given = as_count(draws, "draws"), options | {"ratio": ratio, "batch": batch}
    settings = prepare(subjects, chosen, draws, given, Threads(as_threads(threads)))
    problem = chosen.pose(subjects, nobody(draws), settings)
    return problem.real_arms(chosen.run(problem, as_generator(rng), settings).allocations)


def match(X: ArrayLike, distance: str = "mahalanobis", *, threads: int | None = None) -> Indices:
    """The pairs with the least summed squared ``distance``, "mahalanobis" or "euclidean".

    Returns row numbers of shape (n // 2, 2). With one covariate the smaller value is first in its
    pair, otherwise the earlier row. With odd n, the subject left out makes the total least.
    """
    subjects, given = _subjects(X, least=2), {"distance": distance}
    options = prepare(subjects, find_design("M"), 1, given, Threads(as_threads(threads)))
    return DESIGNS["M"].pose(subjects, nobody(1), options).groups


def greedy(
    X: ArrayLike, starts: ArrayLike, objective: str = "mahalanobis", *, threads: int | None = None
) -> Allocations:
    """Where the greedy search from each row of ``starts`` ends.

    ``objective`` is "mahalanobis" or "abs_sum". The arms keep their sizes.
    """
    OBJECTIVE.check("objective", objective)
    subjects = _subjects(X, least=2)
    n = len(subjects.x)
    options = Options(objective=objective, threads=Threads(as_threads(threads)))
    return search_from(subjects.points(objective)[:n], as_allocations(starts, "starts", n), options)


def imbalance(X: ArrayLike, allocations: ArrayLike, objective: str = "mahalanobis") -> Floats:
    """The imbalance of each allocation, with d the difference of the arms' means.

    "mahalanobis" is (n/4)·d′S⁻¹d, or (nT·nC/n)·d′S⁻¹d for unequal arms; "abs_sum" is Σ|dⱼ|/sdⱼ.
    With more arms, the first is Σnₐ·dₐ′S⁻¹dₐ for each arm's difference dₐ from everyone's mean, and
    the second is its mean over the treatments, each against the control.
    """
    OBJECTIVE.check("objective", objective)
    x = _subjects(X, least=2).x
    checked = as_allocations(allocations, "allocations", len(x), MAX_TOTAL)
    return geometry.imbalance(x, checked, objective)


def randomness(allocations: ArrayLike) -> metrics.Randomness:
    """The ``entropy``, ``standard_error`` and ``max_eigenvalue`` (accidental bias) metrics.

    Finite draws bias all three, so compare designs at the same number of draws.
    """
    checked = as_allocations(allocations, "allocations")
    if len(checked) < 2 or not 4 <= checked.shape[1] <= metrics.MAX_SUBJECTS:
        raise ValueError(
            f"allocations must have at least 2 rows and 4 to {metrics.MAX_SUBJECTS:,} columns, "
            f"but has shape {checked.shape}"
        )
    return metrics.measure(checked)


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
    with about("covariates"):
        subjects, notes = (None, []) if covariates is None else as_subjects(covariates, least=2)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    x = subjects.x if subjects else None
    result = checked_test(y, w, reference, alternative, confidence, x)
    if event_code(np.asarray(y, float)) is not None:
        warnings.warn(
            "y is a yes/no outcome, on which no effect can be constant. The p-value holds, but the "
            "interval does not cover the risk difference. For that, use the trial's own "
            "analyze(y).",
            stacklevel=2,
        )
    elif abs(np.asarray(reference).mean() - 0.5) > 0.05 + 0.5 / np.size(w):
        warnings.warn(
            "The arms are unequal. If their variances differ too, this interval can miss the "
            "average effect far more often than it should. The trial's own analyze(y) knows the "
            "design's groups, and allows for that.",
            stacklevel=2,
        )
    return result


def _subjects(X: ArrayLike, **how: Any) -> Subjects:
    subjects, notes = as_subjects(X, **how)
    for note in notes:
        warnings.warn(note, stacklevel=3)
    return subjects
