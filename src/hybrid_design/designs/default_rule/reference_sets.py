"""The set of allocations that a trial's own is picked from, and whether it is good for a test."""

import math
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from hybrid_design.common.arrays import Allocations, row_keys
from hybrid_design.designs.default_rule.plan import Plan
from hybrid_design.designs.moves import Pairs
from hybrid_design.designs.overlap import overlap
from hybrid_design.designs.problem import Problem
from hybrid_design.designs.ratios import EQUAL

MOST_EXCESS = 0.035  # the overlap that a set may have beyond M's, for each unit
WIDEST_CHANCE = 0.1  # how far a chance may be from the ratio's share, beyond Monte Carlo error


class ReferenceSet(NamedTuple):
    design: str
    noun: str  # what its columns are: "subjects" or "clusters"
    allocations: Allocations
    smallest_p: float
    overlap: float
    arms: int
    is_whole_support: bool = False
    compared: "ReferenceSet | None" = None  # with more arms, a set for a test of two of them

    @property
    def n(self) -> int:
        return int(self.allocations.shape[1])

    @property
    def most_overlap(self) -> float:
        """The overlap past which a set's allocations are so alike that the test loses power.

        M's overlap is 2. The excess is a mean squared correlation, as benchmarks/README.md
        explains.
        """
        return 2 + MOST_EXCESS * (self.n / (self.arms - 1))

    @property
    def weakest(self) -> "ReferenceSet":
        """Return this set or ``compared``, whichever has the larger ``smallest_p``."""
        return max(filter(None, [self, self.compared]), key=lambda each: each.smallest_p)

    @property
    def too_alike(self) -> "ReferenceSet | None":
        sets = filter(None, [self, self.compared])
        return next((each for each in sets if each.overlap > each.most_overlap), None)


def judged(design: str, noun: str, rows: Allocations) -> ReferenceSet:
    return ReferenceSet(
        design, noun, rows, smallest_p_value(rows), overlap(rows), int(rows.max()) + 1
    )


def step_down(drawn: ReferenceSet, reachable: float, plan: Plan) -> tuple[str, str] | None:
    """The simpler design that the default gives way to, and why; None if this set will do."""
    if drawn.design == "M":
        return None
    simpler = "MR" if drawn.design == "MG" else "M"
    if drawn.weakest.smallest_p > reachable:
        return "M" if plan.ratio == EQUAL else simpler, too_few(drawn)
    if alike := drawn.too_alike:
        return simpler, f"whose allocations are too alike: {_too_alike(alike)}"
    return None


def too_few(drawn: ReferenceSet) -> str:
    drawn = drawn.weakest
    return (
        f"which has too few different allocations for these {drawn.n} {drawn.noun}: its "
        f"p-value might not go below {drawn.smallest_p:.3g}"
    )


def _too_alike(drawn: ReferenceSet) -> str:
    return (
        f"their overlap (a measure of likeness, 1 under complete randomization) is "
        f"{drawn.overlap:.3g}, and above {drawn.most_overlap:.3g} the test loses power. The usual "
        f"causes are outliers in a covariate, or too few {drawn.noun} for the number of covariates"
    )


def warnings_about(drawn: ReferenceSet, alpha: float) -> list[str]:
    if (least := drawn.weakest.smallest_p) > alpha:
        return [
            f"With {drawn.design} and {len(drawn.allocations)} allocations, the two-sided p-value "
            f"might not go below {least:.3g}, so the {100 * (1 - alpha):.4g}% confidence "
            f"interval may be unbounded. More {drawn.noun}, more draws or a less restrictive "
            "design would help."
        ]
    if drawn.design not in ("BCRD", "M") and (alike := drawn.too_alike):
        return [
            f"The allocations of {drawn.design} are too alike: {_too_alike(alike)}. "
            "M avoids this. If you name no design, a simpler one is chosen where it is needed."
        ]
    return []


def smallest_p_value(drawn: Allocations) -> float:
    """The largest share of the set that is one row's repeats and mirrors, which always tie."""
    counts = np.unique(row_keys(drawn, up_to_mirror=True), return_counts=True)[1]
    return float(counts.max() / len(drawn))


def whole_support(design: str, problem: Problem) -> Allocations | None:
    """List all of BCRD's or M's allocations, if they are no more than the problem's draws."""
    if not problem.is_plain:
        return None
    size, half, most = problem.subjects.size, problem.subjects.size // 2, problem.draws
    if design == "BCRD" and half < 30 and math.comb(size, half) <= most:
        treated = np.array(list(combinations(range(size), half)))
    elif design == "M" and 2**half <= most:
        treated = np.array(list(product(*Pairs(problem).members)))
    else:
        return None
    every = np.zeros((len(treated), size), np.int8)
    np.put_along_axis(every, treated, 1, axis=1)
    return every[:, : problem.size]


def chances_note(drawn: ReferenceSet, problem: Problem) -> tuple[str, bool]:
    """Describe the range of the subjects' chances of treatment, and say whether it is too wide.

    It is for two unequal arms that were not all drawn as virtual ones.
    """
    ratio = problem.ratio
    chances, share = problem.real_arms(drawn.allocations).mean(axis=0), ratio.share
    # The farthest of n estimates strays about √(2·ln n) standard errors from its true value.
    error = math.sqrt(share * (1 - share) / len(drawn.allocations))
    noise = (1 + math.sqrt(2 * math.log(len(chances)))) * error
    text = (
        f"Chances of treatment range from {chances.min():.2f} to {chances.max():.2f} among the "
        f"{drawn.noun}. The ratio {ratio} implies {share:.2f}, and Monte Carlo error explains up "
        f"to ±{noise:.2f}."
    )
    far = (np.abs(chances - share) > WIDEST_CHANCE + noise).sum()
    if far:
        text += (
            f" So wide a range, here for {far} of the {drawn.n} {drawn.noun}, can bias the "
            "estimate and make arms easy to guess, though the test stays exact. The causes are "
            "outliers, and categories too small to fill a matched group. M, SB and BCRD give "
            "everyone the same chance."
        )
    return text, bool(far)
