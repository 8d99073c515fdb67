"""The ratio of the arms' sizes."""

import math
import re
from numbers import Integral
from typing import Any

import numpy as np

from hybrid_design.common.arrays import Allocations

MAX_PART = 50
MAX_TOTAL = 8  # of the parts: the most virtual arms, and the most subjects in a matched group


class Ratio(tuple[int, ...]):
    """A part for each arm: the treatments first, and the control last."""

    def __str__(self) -> str:
        return ":".join(map(str, self))

    @property
    def arms(self) -> list[int]:
        """In the parts' order: the treatments are 1, 2 and so on, and the control is 0."""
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
    """From (2, 1) or "2:1", in lowest terms."""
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
