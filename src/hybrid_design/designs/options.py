"""The kinds of option that a design can declare, and the options that several share."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from types import SimpleNamespace
from typing import Any

from hybrid_design.common.messages import suggest
from hybrid_design.designs.speed.threads import Threads


@dataclass(frozen=True)
class Choice:
    """One of a few words. ``script`` is the default under the script protocol, if it differs."""

    default: str
    others: tuple[str, ...]
    script: str | None = None

    def check(self, name: str, value: Any) -> None:
        words = (self.default, *self.others)
        if value not in words:
            raise ValueError(f"{name} cannot be {value!r}. {suggest(value, words)}")


@dataclass(frozen=True)
class Share:
    """A number above 0 and at most 1."""

    default: float
    script: float | None = None

    def check(self, name: str, value: Any) -> None:
        if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) <= 1:
            raise ValueError(
                f"{name} must be a share above 0 and at most 1 (0.01 is 1%), not {value!r}"
            )


@dataclass(frozen=True)
class Between:
    """A number from ``least`` to ``most``. It must be whole if the default is."""

    default: float
    least: float
    most: float
    script: float | None = None

    def check(self, name: str, value: Any) -> None:
        kind, what = (Integral, "a whole") if isinstance(self.default, int) else (Real, "a")
        is_number = isinstance(value, kind) and not isinstance(value, bool)
        if not is_number or not self.least <= value <= self.most:
            span = f"from {self.least:g} to {self.most:g}"
            span = span if math.isfinite(self.most) else f"of at least {self.least:g}"
            raise ValueError(f"{name} must be {what} number {span}, not {value!r}")


@dataclass(frozen=True)
class Switch:
    default: bool
    script: bool | None = None

    def check(self, name: str, value: Any) -> None:
        if value not in (True, False):
            raise ValueError(f"{name} must be true or false, not {value!r}")


Option = Choice | Share | Between | Switch

PROTOCOL = Choice("paper", ("script",))
#: Subjects [arrive in order](arrivals.md), this many at a time.
BATCH = Between(1, least=1, most=math.inf)
#: The [imbalance](designs.md#imbalance) to lower.
OBJECTIVE = Choice("mahalanobis", ("abs_sum",), script="abs_sum")
#: The distance for matching.
DISTANCE = Choice("mahalanobis", ("euclidean",), script="euclidean")
#: The Mahalanobis distance past which a pair is dissolved. It cannot go with strata.
CALIPER = Between(math.inf, least=0, most=math.inf)
#: Two subjects are matched only if their distance is below this quantile.
QUANTILE = Share(0.1)
#: Whose standard deviation scales the differences within pairs.
SCALE = Choice("subjects", ("differences",), script="differences")
LEVELS = Between(2, least=2, most=100)  #: Into how many levels a number is cut.
KERNEL = Choice("mixed", ("linear", "quadratic", "gaussian"))  #: Which functions are balanced.
KEEP = Share(0.01)  #: The best-balanced share to keep. The default is 1 for a greedy search.
COIN = Between(0.85, least=0.5, most=1)  #: The chance of the arm that balances better.
ROBUSTNESS = Between(0.5, least=1e-6, most=1)  #: Near 0 it favours balance, and at 1 randomness.
#: The level at which the test must be able to reject. A study gives its own `alpha`.
ALPHA = Share(0.05)
BALANCED = Switch(True)  #: Whether the arms are equal.
TERMS = Choice("linear", ("quadratic",))  #: Whether squares and products are balanced too.


class Options(SimpleNamespace):
    """The values of a design's options as attributes, and the threads that it may use."""

    threads: Threads
    batch: int | None = None  # how many rows arrive at a time; None if all are known at once
    keep: float = 1
    caliper: float = math.inf

    @property
    def has_caliper(self) -> bool:
        return math.isfinite(self.caliper)

    def candidates(self, draws: int) -> int:
        """The number of candidates of which ``draws`` are the best share ``keep``."""
        return max(draws, round(draws / float(self.keep)))
