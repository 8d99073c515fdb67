"""The kinds of option that a design can declare, and the options that several share."""

from dataclasses import dataclass
from numbers import Real
from types import SimpleNamespace
from typing import Any

from hybrid_design.designs.threads import Threads
from hybrid_design.messages import suggest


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


Option = Choice | Share

PROTOCOL = Choice("paper", ("script",))
# The imbalance to lower.
OBJECTIVE = Choice("mahalanobis", ("abs_sum",), script="abs_sum")
# What matching adds up, squared.
DISTANCE = Choice("mahalanobis", ("euclidean",), script="euclidean")
# Whose spread scales the pair differences in a greedy search.
SCALE = Choice("subjects", ("differences",), script="differences")


class Options(SimpleNamespace):
    """The values of a design's options as attributes, and the threads that it may use."""

    threads: Threads

    def candidates(self, draws: int) -> int:
        """How many are needed for ``draws`` to be the best share ``keep`` of them."""
        return max(draws, round(draws / float(self.keep)))
