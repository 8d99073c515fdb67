"""A trial's arms: the ratio of their sizes, and which of them a contrast compares."""

import math
import re
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from hybrid_design.common.arrays import Allocations, Indices

MAX_PART = 50
MAX_TOTAL = 8  # the most virtual arms, and so the most subjects in a matched group
LEFT_OUT = -1  # the side of an arm that a contrast ignores


class Ratio(tuple[int, ...]):
    """A part for each arm: the treatments first, and the control last."""

    def __str__(self) -> str:
        return ":".join(map(str, self))

    @property
    def arms(self) -> list[int]:
        """The arms' numbers in the parts' order: 1, 2 and so on, and 0 for the control."""
        return [*range(1, len(self)), 0]

    @property
    def total(self) -> int:
        return sum(self)

    @property
    def treated(self) -> int:
        return self.total - self[-1]

    @property
    def share(self) -> float:
        return self.treated / self.total

    @property
    def is_equal(self) -> bool:
        return len(set(self)) == 1

    @property
    def owners(self) -> Allocations:
        """The arm that each virtual arm is a part of. For 2:1, that is 0, 1, 1."""
        return np.sort(np.repeat(np.array(self.arms, np.int8), self))


EQUAL = Ratio((1, 1))


def as_ratio(value: Any) -> Ratio:
    """Read a ratio such as (2, 1) or "2:1", and reduce it to lowest terms."""
    parts = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, str) and re.fullmatch(r" *\d{1,9} *(: *\d{1,9} *)+", value):
        parts = [int(part) for part in value.split(":")]
    is_list = isinstance(parts, list | tuple) and len(parts) >= 2
    if not is_list or not all(isinstance(part, Integral) and int(part) > 0 for part in parts):
        raise ValueError(
            'ratio must be a whole number for each arm, with the control last, such as "2:1" or '
            f'"1:1:1", not {value!r}'
        )
    ratio = Ratio(int(part) // math.gcd(*parts) for part in parts)
    if max(ratio) > MAX_PART:
        raise ValueError(f"ratio {ratio} has a number over the limit of {MAX_PART}")
    if len(ratio) > 2 and ratio.total > MAX_TOTAL:
        raise ValueError(
            f"ratio {ratio} adds up to {ratio.total}, over the limit of {MAX_TOTAL} for more than "
            "two arms. Choose a near one with smaller numbers."
        )
    return ratio


class Contrast(NamedTuple):
    """A comparison of two sides, each made of arms, to test while other effects are unknown.

    The arms are drawn again with each subject held to its class of arms. Within a class, the only
    effect is the one under test, so the null hypothesis gives every outcome.
    """

    sides: Indices  # each arm's side: 1, 0 or LEFT_OUT
    classes: Indices  # each arm's class


def against_control(ratio: Ratio, arm: int) -> Contrast:
    sides, classes = np.full(len(ratio), LEFT_OUT), np.arange(len(ratio))
    sides[[0, arm]], classes[arm] = (0, 1), 0
    return Contrast(sides, np.unique(classes, return_inverse=True)[1])


def main_effect(ratio: Ratio, factor: int) -> Contrast:
    """Factor j is bit j of the arm. A class is a level of all the other factors."""
    arms = np.arange(len(ratio))
    return Contrast(arms >> factor & 1, np.unique(arms & ~(1 << factor), return_inverse=True)[1])
