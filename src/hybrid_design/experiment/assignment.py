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
from hybrid_design.designs.subjects import Subjects
from hybrid_design.designs.threads import Threads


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
    warning: str | None  # the one of its notes that the user must not miss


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

    The default design is MG, or M where MG's set has so many repeats and mirrors that a two-sided
    p-value could not reach ``alpha``. A design that is named is kept, with a warning. The other
    arguments are those of :func:`draw`.
    """
    subjects, left_out = as_subjects(X, weights=weights, strata=strata, impute=impute)
    trial, warning = pick(
        subjects, design, draws, as_generator(rng), alpha, options, Threads(as_threads(threads))
    )
    for note in left_out:
        warnings.warn(note, stacklevel=2)
    if warning:
        warnings.warn(warning, stacklevel=2)
    return trial


def pick(
    subjects: Subjects,
    design: str | None,
    draws: int,
    rng: Generator,
    alpha: float,
    given: Mapping[str, Any],
    threads: Threads,
) -> Picked:
    alpha, used, notes = as_share(alpha, "alpha"), "MG" if design is None else design, []
    if as_count(draws, "draws") < 2:
        raise ValueError("draws must be at least 2, since the test needs other allocations")
    subjects, options = prepare(subjects, find_design(used), draws, given, threads)
    drawn = _whole_set(used, subjects, draws, rng, options)
    smallest = smallest_p_value(drawn)
    if design is None and smallest > max(alpha, 1 / draws):
        notes.append(
            f"M is used in place of MG, which has too few different allocations for these "
            f"{len(subjects.x)} subjects: its p-value might not go below {smallest:.3g}."
        )
        used, drawn = "M", _whole_set("M", subjects, draws, rng, options)
        smallest = smallest_p_value(drawn)
    warning = None
    if smallest > alpha:
        warning = (
            f"With {used} and {len(drawn)} allocations, the two-sided p-value might not go below "
            f"{smallest:.3g}, so the {1 - alpha:.4g} confidence interval may be unbounded. "
            "More subjects, more draws or a less restrictive design would help."
        )
        notes.append(warning)
    row = rng.integers(len(drawn))
    reference = np.delete(drawn, row, axis=0)
    trial = Assignment(
        drawn[row].copy(), reference, _true_pairs(subjects), used, smallest, tuple(notes)
    )
    return Picked(trial, warning)


def smallest_p_value(drawn: Allocations) -> float:
    """The largest share of the set that is one row's repeats and mirrors, which always tie."""
    counts = np.unique(row_keys(drawn ^ drawn[:, :1]), return_counts=True)[1]
    return float(counts.max() / len(drawn))


def _whole_set(
    design: str, subjects: Subjects, draws: int, rng: Generator, options: Options
) -> Allocations:
    """``draws`` allocations, or all of BCRD's or M's if there are no more than that."""
    n, size, half = len(subjects.x), subjects.size, subjects.size // 2
    if design == "BCRD" and half < 30 and math.comb(size, half) <= draws:
        treated = np.array(list(combinations(range(size), half)))
    elif design == "M" and 2**half <= draws:
        assert subjects.pairs is not None
        treated = np.array(list(product(*subjects.pairs)))
    else:
        return find_design(design).run(subjects, draws, rng, options).allocations
    every = np.zeros((len(treated), size), np.int8)
    np.put_along_axis(every, treated, 1, axis=1)
    return every[:, :n]


def _true_pairs(subjects: Subjects) -> Indices | None:
    """Without the odd subject, and without the leftovers that were paired across strata."""
    if subjects.pairs is None:
        return None
    pairs = subjects.pairs[: len(subjects.x) // 2]
    if subjects.strata is None:
        return pairs
    within: Indices = pairs[subjects.strata[pairs[:, 0]] == subjects.strata[pairs[:, 1]]]
    return within
