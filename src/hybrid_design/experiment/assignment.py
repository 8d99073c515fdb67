"""Pick one trial's allocation from a set drawn in advance, which makes its test exact."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from hybrid_design.arrays import Allocations, Indices, row_keys
from hybrid_design.designs.api import prepare
from hybrid_design.designs.arguments import (
    as_count,
    as_generator,
    as_share,
    as_subjects,
    as_threads,
)
from hybrid_design.designs.catalogue import find_design
from hybrid_design.designs.options import Options
from hybrid_design.designs.randomness import overlap
from hybrid_design.designs.subjects import Subjects
from hybrid_design.designs.threads import Threads

MOST_EXCESS = 0.035


@dataclass(frozen=True)
class Assignment:
    """One trial's allocation, and what its randomization test needs."""

    allocation: Allocations  # 1 for treated
    reference: Allocations  # the drawn set less the picked row; repeats of that row stay in
    pairs: Indices | None  # row numbers, or None for a design without pairs
    design: str
    smallest_p_value: float  # two-sided, for the least favourable pick from the set
    notes: tuple[str, ...]


class Picked(NamedTuple):
    trial: Assignment
    overlap: float  # of the set that it was picked from
    across_strata: Indices  # the pairs that join subjects whom their strata left over
    warnings: list[str]  # those of its notes that the user must not miss


def assign(
    X: ArrayLike,
    design: str | None = None,
    *,
    draws: int = 2000,
    rng: int | Generator | None = None,
    alpha: float = 0.05,
    weights: Mapping[Any, float] | ArrayLike | None = None,
    strata: str | ArrayLike | None = None,
    impute: bool = False,
    threads: int | None = None,
    **options: Any,
) -> Assignment:
    """Assign subjects: draw a set of allocations, then pick the trial's own from it at random.

    The default design is MG. It steps down to MR and then M where the allocations are so alike that
    the test would lose power, and to M where a two-sided p-value could not reach ``alpha``; the
    result's ``notes`` say why. A design that is named is kept, with a warning. The other arguments
    are those of :func:`draw`.
    """
    subjects, left_out = as_subjects(X, weights=weights, strata=strata, impute=impute)
    picked = pick(
        subjects, design, draws, as_generator(rng), alpha, options, Threads(as_threads(threads))
    )
    for note in [*left_out, *picked.warnings]:
        warnings.warn(note, stacklevel=2)
    return picked.trial


def pick(
    subjects: Subjects,
    design: str | None,
    draws: int,
    rng: Generator,
    alpha: float,
    given: Mapping[str, Any],
    threads: Threads,
) -> Picked:
    alpha, n, notes = as_share(alpha, "alpha"), len(subjects.x), []
    if as_count(draws, "draws") < 2:
        raise ValueError("draws must be at least 2, since the test needs other allocations")
    first = "MG" if design is None else design
    subjects, options = prepare(subjects, find_design(first), draws, given, threads)
    drawn = _draw_set(first, subjects, draws, rng, options)
    while design is None and (step := _step_down(drawn, n, max(alpha, 1 / draws))):
        simpler, why = step
        notes.append(f"{simpler} is used in place of {drawn.design}, {why}.")
        if simpler == "MR":
            own = {key: value for key, value in given.items() if key != "scale"}  # which is MG's
            options = Options(**find_design("MR").resolve(own), threads=threads)
        drawn = _draw_set(simpler, subjects, draws, rng, options)
    warned = _warnings(drawn, n, alpha)
    row = rng.integers(len(drawn.allocations))
    reference = np.delete(drawn.allocations, row, axis=0)
    if drawn.is_whole_support:  # in order, two trials' sets would line up when joined side by side
        rng.shuffle(reference)
    within, across = _split_pairs(subjects)
    if len(across):
        notes.append(
            f"{2 * len(across)} subjects were left over by strata of odd size, and are paired "
            "across strata so that the arms stay equal."
        )
    allocation = drawn.allocations[row].copy()
    notes += warned
    trial = Assignment(allocation, reference, within, drawn.design, drawn.smallest_p, tuple(notes))
    return Picked(trial, drawn.overlap, across, warned)


class _Set(NamedTuple):
    design: str
    allocations: Allocations
    is_whole_support: bool
    smallest_p: float
    overlap: float


def most_overlap(n: int) -> float:
    """Past this, a set's allocations are so alike that the test loses power.

    M has 2. The rest is a mean squared correlation, from the simulation in docs/trial.md.
    """
    return 2 + MOST_EXCESS * n


def _step_down(drawn: _Set, n: int, reachable: float) -> tuple[str, str] | None:
    """The simpler design that the default gives way to, and why; None if this set will do."""
    if drawn.design == "M":
        return None
    if drawn.smallest_p > reachable:
        return "M", (
            f"which has too few different allocations for these {n} subjects: its p-value might "
            f"not go below {drawn.smallest_p:.3g}"
        )
    if drawn.overlap > most_overlap(n):
        simpler = "MR" if drawn.design == "MG" else "M"
        return simpler, f"whose allocations are too alike: {_too_alike(drawn, n)}"
    return None


def _too_alike(drawn: _Set, n: int) -> str:
    return (
        f"their overlap is {drawn.overlap:.3g}, and over {most_overlap(n):.3g} the test loses "
        "power. Outliers in a covariate, or few subjects for the covariates, cause this"
    )


def _warnings(drawn: _Set, n: int, alpha: float) -> list[str]:
    if drawn.smallest_p > alpha:
        return [
            f"With {drawn.design} and {len(drawn.allocations)} allocations, the two-sided p-value "
            f"might not go below {drawn.smallest_p:.3g}, so the {1 - alpha:.4g} confidence "
            "interval may be unbounded. More subjects, more draws or a less restrictive design "
            "would help."
        ]
    if drawn.design not in ("BCRD", "M") and drawn.overlap > most_overlap(n):
        return [
            f"The allocations of {drawn.design} are too alike: {_too_alike(drawn, n)}. "
            "M avoids it, and the default design steps down by itself."
        ]
    return []


def smallest_p_value(drawn: Allocations) -> float:
    """The largest share of the set that is one row's repeats and mirrors, which always tie."""
    counts = np.unique(row_keys(drawn ^ drawn[:, :1]), return_counts=True)[1]
    return float(counts.max() / len(drawn))


def _draw_set(
    design: str, subjects: Subjects, draws: int, rng: Generator, options: Options
) -> _Set:
    support = _whole_support(design, subjects, draws)
    drawn = support
    if drawn is None:
        drawn = find_design(design).run(subjects, draws, rng, options).allocations
    return _Set(design, drawn, support is not None, smallest_p_value(drawn), overlap(drawn))


def _whole_support(design: str, subjects: Subjects, most: int) -> Allocations | None:
    """All of BCRD's or M's allocations, if there are no more than ``most``."""
    n, size, half = len(subjects.x), subjects.size, subjects.size // 2
    if design == "BCRD" and half < 30 and math.comb(size, half) <= most:
        treated = np.array(list(combinations(range(size), half)))
    elif design == "M" and 2**half <= most:
        assert subjects.pairs is not None
        treated = np.array(list(product(*subjects.pairs)))
    else:
        return None
    every = np.zeros((len(treated), size), np.int8)
    np.put_along_axis(every, treated, 1, axis=1)
    return every[:, :n]


def _split_pairs(subjects: Subjects) -> tuple[Indices | None, Indices]:
    """The pairs within a stratum, and those across strata. The odd subject is in neither."""
    if subjects.pairs is None:
        return None, np.empty((0, 2), np.int64)
    pairs = subjects.pairs[: len(subjects.x) // 2]
    strata = np.zeros(len(subjects.x)) if subjects.strata is None else subjects.strata
    within = strata[pairs[:, 0]] == strata[pairs[:, 1]]
    return pairs[within], pairs[~within]
