"""The ratio of the arms' sizes."""

import math
import re
from numbers import Integral
from typing import Any

MAX_PART = 50
MAX_GROUP = 6  # subjects in a matched group


class Ratio(tuple[int, ...]):
    """A part for each arm: the treatments first, and the control last."""

    def __str__(self) -> str:
        return ":".join(map(str, self))

    @property
    def total(self) -> int:
        return sum(self)

    @property
    def treated(self) -> int:
        return self.total - self[-1]

    @property
    def share(self) -> float:
        return self.treated / self.total


EQUAL = Ratio((1, 1))


def as_ratio(value: Any) -> Ratio:
    """From (2, 1) or "2:1", in lowest terms."""
    parts = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, str) and (found := re.fullmatch(r" *(\d{1,9}) *: *(\d{1,9}) *", value)):
        parts = [int(part) for part in found.groups()]
    is_pair = isinstance(parts, list | tuple) and len(parts) == 2
    if not is_pair or not all(isinstance(part, Integral) and int(part) > 0 for part in parts):
        raise ValueError(
            f'ratio must be two whole numbers, treatment to control, such as "2:1", not {value!r}'
        )
    ratio = Ratio(int(part) // math.gcd(*parts) for part in parts)
    if max(ratio) > MAX_PART:
        raise ValueError(f"ratio {ratio} has a number over the limit of {MAX_PART}")
    return ratio
