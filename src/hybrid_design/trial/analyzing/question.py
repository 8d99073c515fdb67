"""What an analysis is asked."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from hybrid_design.analysis.randomization import alpha_for


class Question(NamedTuple):
    """The options of ``Trial.analyze``."""

    outcome: str | Sequence[str] | None
    alternative: str
    confidence: float
    adjusted: bool
    adjust_for: str | Sequence[str] | None
    prefer_file: bool
    allow_missing: bool
    event: Any
    missing: Any
    statistic: Callable[[Any, Any], float] | None

    @property
    def alpha(self) -> float:
        return alpha_for(self.alternative, self.confidence)
