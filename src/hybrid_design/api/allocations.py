"""The public functions on arrays of covariates, allocations and outcomes."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from numpy.random import Generator
from numpy.typing import ArrayLike

from hybrid_design.analysis import randomness as metrics
from hybrid_design.analysis.randomization import RandomizationTest
from hybrid_design.common.arguments import as_count, as_generator, public
from hybrid_design.common.arrays import Allocations, Floats, Indices, as_allocations
from hybrid_design.common.messages import about
from hybrid_design.designs import imbalance as geometry
from hybrid_design.designs.balancing.greedy import search_from
from hybrid_design.designs.catalogue import DEFAULT, DESIGNS, find_design, prepare
from hybrid_design.designs.options import OBJECTIVE, Options
from hybrid_design.designs.problem import nobody
from hybrid_design.designs.ratios import MAX_TOTAL
from hybrid_design.designs.speed.threads import Threads, as_threads
from hybrid_design.designs.subjects import Subjects
from hybrid_design.subjects.anonymous import as_subjects


@public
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
    X : array or DataFrame
        One row per subject. Text columns are categories. Ids and free text are left out, with a
        warning.
    design : str, optional
        BCRD, R, G, M, MR, MG (the default), MG1, GM, RM, SB, MIN, GSW, K, MK, OM or OMR.
    draws : int
        How many independent allocations to draw.
    rng : int or Generator, optional
        The seed.
    ratio : tuple or str
        The arms' relative sizes, with the control last, such as (2, 1) or (1, 1, 1).
    batch : int, optional
        The rows arrive in order, this many at a time, and no arm depends on a later row. Without
        it they are all known at once, except to OM, which always takes them one at a time.
    weights : dict or array, optional
        How much each covariate counts, by column name or in order. The default is 1.
    strata : str or array, optional
        A column's name, or one label per subject. Subjects are matched within their stratum.
    impute : bool
        Fill a DataFrame's missing values, and add a covariate that marks where they were.
    threads : int, optional
        By default all cores, up to ``OMP_NUM_THREADS``. The result does not depend on it.
    **options
        The design's options, such as ``keep``. They are the keys of a design in a study file.

    Returns
    -------
    ndarray of int8, shape (draws, n)
        One allocation per row, with 0 for the control and 1, 2 and so on for the treatments.

    Examples
    --------
    >>> import numpy as np, hybrid_design as hd
    >>> X = np.random.default_rng(0).normal(size=(20, 2))
    >>> hd.draw(X, "MG", draws=3, rng=1).sum(axis=1)  # each treats half
    array([10, 10, 10])
    """
    subjects = _subjects(X, weights=weights, strata=strata, impute=impute)
    chosen = find_design(DEFAULT if design is None else design)
    draws, given = as_count(draws, "draws"), options | {"ratio": ratio, "batch": batch}
    settings = prepare(subjects, chosen, draws, given, Threads(as_threads(threads)))
    problem = chosen.pose(subjects, nobody(draws), settings)
    return problem.real_arms(chosen.run(problem, as_generator(rng), settings).allocations)


@public
def match(X: ArrayLike, distance: str = "mahalanobis", *, threads: int | None = None) -> Indices:
    """Find the pairs of subjects with the least total squared distance.

    Parameters
    ----------
    X, threads
        As in :func:`draw`.
    distance : {"mahalanobis", "euclidean"}
        How far apart two subjects are.

    Returns
    -------
    ndarray, shape (n // 2, 2)
        Row numbers. With one covariate the smaller value is first, and otherwise the earlier row.
        With an odd n, a phantom subject at the covariates' mean is matched too, and its partner
        is left out.

    Examples
    --------
    >>> import hybrid_design as hd
    >>> hd.match([[1.0], [9.0], [2.0], [8.0]]).tolist()
    [[0, 2], [3, 1]]
    """
    subjects, given = _subjects(X, least=2), {"distance": distance}
    options = prepare(subjects, find_design("M"), 1, given, Threads(as_threads(threads)))
    return DESIGNS["M"].pose(subjects, nobody(1), options).groups


@public
def greedy(
    X: ArrayLike, starts: ArrayLike, objective: str = "mahalanobis", *, threads: int | None = None
) -> Allocations:
    """From each start, swap a treated and a control subject until no swap lowers the imbalance.

    Parameters
    ----------
    X, threads
        As in :func:`draw`.
    starts : array of 0 and 1
        One allocation per row. The result has the same shape, and the arms keep their sizes.
    objective : {"mahalanobis", "abs_sum"}
        As in :func:`imbalance`.

    Examples
    --------
    >>> import hybrid_design as hd
    >>> hd.greedy([[1.0], [2.0], [3.0], [4.0], [6.0], [8.0]], [1, 1, 1, 0, 0, 0]).tolist()
    [[1, 0, 1, 0, 0, 1]]
    """
    OBJECTIVE.check("objective", objective)
    subjects = _subjects(X, least=2)
    n = len(subjects.x)
    options = Options(objective=objective, threads=Threads(as_threads(threads)))
    return search_from(subjects.points(objective)[:n], as_allocations(starts, "starts", n), options)


@public
def imbalance(X: ArrayLike, allocations: ArrayLike, objective: str = "mahalanobis") -> Floats:
    """Measure how far apart the arms' covariate means are, in each allocation.

    Parameters
    ----------
    X
        As in :func:`draw`.
    allocations : array
        One allocation per row.
    objective : {"mahalanobis", "abs_sum"}
        With d the difference of the arms' means and S the covariance, "mahalanobis" is
        (nT·nC/n)·d′S⁻¹d, and "abs_sum" adds up the absolute values of dⱼ/sdⱼ. With more arms, the
        first is Σnₐ·dₐ′S⁻¹dₐ, where dₐ is arm a's difference from the overall mean. The second is
        then averaged over the treatments, each against the control.

    Examples
    --------
    >>> import hybrid_design as hd
    >>> hd.imbalance([[1.0], [2.0], [3.0], [4.0]], [[1, 1, 0, 0], [1, 0, 0, 1]]).round(1).tolist()
    [2.4, 0.0]
    """
    OBJECTIVE.check("objective", objective)
    x = _subjects(X, least=2).x
    checked = as_allocations(allocations, "allocations", len(x), MAX_TOTAL)
    return geometry.imbalance(x, checked, objective)


@public
def randomness(allocations: ArrayLike) -> metrics.Randomness:
    """Measure how random a design is, from its draws for one set of subjects.

    A finite number of draws biases every measure except ``overlap``, so compare designs at the
    same number. A more random design has a higher entropy, and is lower on the other measures.

    Parameters
    ----------
    allocations : array of 0 and 1
        One allocation per row.

    Returns
    -------
    entropy : float
        The mean of h(pᵢⱼ)/h(s), where h is the binary entropy, pᵢⱼ is the share of draws with
        subjects i and j in one arm, and s is that chance under complete randomization.
    standard_error : float
        (2/n)·√(Σ(pᵢⱼ − s)²/s).
    max_eigenvalue : float
        The accidental bias: the largest eigenvalue of the covariance of the allocations, as ±1.
    overlap : float
        n times the mean squared correlation of two draws: about 1 for BCRD, and 2 for M.

    Examples
    --------
    >>> import numpy as np, hybrid_design as hd
    >>> X = np.random.default_rng(0).normal(size=(40, 2))
    >>> round(hd.randomness(hd.draw(X, "M", rng=1)).overlap, 1)
    2.0
    """
    checked = as_allocations(allocations, "allocations")
    if len(checked) < 2 or not 4 <= checked.shape[1] <= metrics.MAX_SUBJECTS:
        raise ValueError(
            f"allocations must have at least 2 rows and 4 to {metrics.MAX_SUBJECTS:,} columns, "
            f"but has shape {checked.shape}"
        )
    return metrics.measure(checked)


@public
def randomization_test(
    y: ArrayLike,
    w: ArrayLike,
    reference: ArrayLike,
    *,
    alternative: str = "two-sided",
    confidence: float = 0.95,
    covariates: ArrayLike | None = None,
) -> RandomizationTest:
    """Test for no effect, and find the effects that the same test would not reject.

    With unequal arms the estimate is divided by its standard error, as in a trial's own
    ``analyze``. What the design balances is read from ``reference``, so give that at least twice
    as many rows as there are subjects. For a yes/no outcome, the interval is for the risk
    difference. For clusters or dropouts, use ``analyze``, which knows about them.

    Parameters
    ----------
    y : array
        Each subject's outcome.
    w : array
        Each subject's arm, as 1 (treated) or 0.
    reference : array
        The other allocations that ``w`` was picked from, one per row.
    alternative : {"two-sided", "greater", "less"}
        The last two give one-sided intervals as well.
    confidence : float
        The interval's level.
    covariates : array or DataFrame, optional
        Adjust for these by a regression, which is fitted again for each allocation.

    Returns
    -------
    object
        With ``estimate``, ``p_value``, ``interval`` and ``null_distribution``.

    Examples
    --------
    >>> import numpy as np, hybrid_design as hd
    >>> X = np.random.default_rng(0).normal(size=(40, 1))
    >>> w, *others = hd.draw(X, "M", draws=1000, rng=1)
    >>> hd.randomization_test(X[:, 0] + 2 * w, w, others).p_value
    0.001
    """
    from hybrid_design.analysis.unknown_design import checked_test  # SciPy is slow to load

    with about("covariates"):
        subjects, notes = (None, []) if covariates is None else as_subjects(covariates, least=2)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    x = subjects.x if subjects else None
    return checked_test(y, w, reference, alternative, confidence, x)


def _subjects(X: ArrayLike, **how: Any) -> Subjects:
    subjects, notes = as_subjects(X, **how)
    for note in notes:
        warnings.warn(note, stacklevel=3)
    return subjects
