"""The set of allocations that a trial's own is picked from, and whether it is good for a test."""

import math
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from hybrid_design.arrays import Allocations, row_keys
from hybrid_design.designs.randomness import overlap
from hybrid_design.designs.ratios import Ratio
from hybrid_design.designs.subjects import Subjects

MOST_EXCESS = 0.035
WIDEST_CHANCE = 0.1  # from the ratio's share, beyond Monte Carlo error


class ReferenceSet(NamedTuple):
    design: str
    allocations: Allocations
    smallest_p: float
    overlap: float
    is_whole_support: bool


def judged(design: str, allocations: Allocations, is_whole_support: bool = False) -> ReferenceSet:
    return ReferenceSet(
        design, allocations, smallest_p_value(allocations), overlap(allocations), is_whole_support
    )


def most_overlap(n: int) -> float:
    """Past this, a set's allocations are so alike that the test loses power.

    M has 2. The rest is a mean squared correlation, from the simulation in docs/trial-reference.md.
    """
    return 2 + MOST_EXCESS * n


def step_down(drawn: ReferenceSet, n: int, reachable: float) -> tuple[str, str] | None:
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


def _too_alike(drawn: ReferenceSet, n: int) -> str:
    return (
        f"their overlap is {drawn.overlap:.3g}, and over {most_overlap(n):.3g} the test loses "
        "power. Outliers in a covariate, or few subjects for the covariates, cause this"
    )


def warnings_about(drawn: ReferenceSet, n: int, alpha: float) -> list[str]:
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
    counts = np.unique(row_keys(drawn, up_to_mirror=True), return_counts=True)[1]
    return float(counts.max() / len(drawn))


def whole_support(design: str, subjects: Subjects, most: int) -> Allocations | None:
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


def chances_note(drawn: Allocations, ratio: Ratio) -> tuple[str, bool]:
    """The range of the subjects' chances of treatment, and whether it is too wide.

    With equal arms, an allocation is as likely as its mirror image, so all chances are ½.
    """
    chances, share = drawn.mean(axis=0), ratio.share
    # The farthest of n estimates strays about √(2·ln n) standard errors from its true value.
    noise = (1 + math.sqrt(2 * math.log(len(chances)))) * math.sqrt(
        share * (1 - share) / len(drawn)
    )
    text = (
        f"Chances of treatment range from {chances.min():.2f} to {chances.max():.2f}, where "
        f"{ratio} gives {share:.2f} and the set's own noise up to ±{noise:.2f}."
    )
    far = (np.abs(chances - share) > WIDEST_CHANCE + noise).sum()
    if far:
        text += (
            f" So wide a range, here for {far} of the {len(chances)} subjects, can bias the "
            "estimate, though the test stays exact. Outliers and categories that fill no whole "
            "group cause it. M, SB and BCRD give everyone the same chance."
        )
    return text, bool(far)
