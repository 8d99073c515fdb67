"""The estimators that a study can judge designs with."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hybrid_design.analysis.linear import estimate, weights_of
from hybrid_design.analysis.seen import Seen
from hybrid_design.analysis.trials import Findings, ancova, welch
from hybrid_design.common.arrays import Allocations, Floats


class Outcomes(NamedTuple):
    """A subject's response is ``control``, and if treated ``common + extra`` more."""

    control: Floats
    common: float
    extra: Floats

    @property
    def effect(self) -> float:
        """The estimand: the average effect among these subjects."""
        return self.common + float(self.extra.mean())

    def under(self, allocations: Allocations) -> Floats:
        """Any arms past the first treatment are left out of the analysis, and get no effect."""
        return np.where(allocations == 1, self.control + (self.common + self.extra), self.control)


ByModel = dict[str, Outcomes]  # by the models' names


@dataclass(frozen=True)
class Estimator(ABC):
    name: str
    description: str  # follows "estimated by" in a report
    tests: dict[str, str]  # the printed name of each of its tests, by its key in ``power``
    wants_pairs: bool = field(default=False, kw_only=True)
    skips_failures: bool = field(default=False, kw_only=True)  # whether a failed fit gives NaN
    seconds: float = field(default=0, kw_only=True)  # the time of one call to a user's function

    @property
    def prefix(self) -> str:
        """What the names of its files start with, which is the rules' ``estimator`` wildcard."""
        return "" if self.name == "difference" else f"{self.name}_"

    def titled(self, title: str, rows: Any = ()) -> str:
        """Complete the title of a table or figure, whose ``rows`` may have a column ``failed``."""
        title += f", {self.name} estimator" if self.prefix else ""
        if "failed" in rows and (most := rows.failed.max()) > 0:
            title += f" (up to {100 * most:.2g}% of draws failed, and are left out)"
        return title

    @abstractmethod
    def errors(self, seen: Seen, w: Allocations, models: ByModel) -> Floats:
        """The estimate less the estimand, in a row for each model and a column for each draw."""

    @abstractmethod
    def t_test(self, seen: Seen, w: Allocations, y: Floats, alpha: float) -> Findings:
        """Test many trials at once. ``w`` and ``y`` have a row for each."""


@dataclass(frozen=True)
class Linear(Estimator):
    """The coefficient of w in OLS, with or without the covariates."""

    adjusts: bool

    def weights(self, seen: Seen, w: Allocations) -> Floats:
        return weights_of(w, seen.basis if self.adjusts else None)

    def errors(self, seen: Seen, w: Allocations, models: ByModel) -> Floats:
        """OLS recovers a constant effect exactly, so only the varying part can add an error."""
        control, _, extra = map(np.array, zip(*models.values(), strict=True))
        basis = seen.basis if self.adjusts else None
        return estimate(w, control, basis, extra - extra.mean(axis=1, keepdims=True))

    def t_test(self, seen: Seen, w: Allocations, y: Floats, alpha: float) -> Findings:
        return ancova(y, w, seen.basis, alpha) if self.adjusts else welch(y, w, alpha)


_EXACT = {"randomization": "Randomization test"}
DIFFERENCE = Linear(
    "difference", "the difference in means", _EXACT | {"t": "Welch's t-test"}, False
)
ADJUSTED = Linear("adjusted", "OLS on the covariates", _EXACT | {"t": "ANCOVA's t-test"}, True)
ESTIMATORS = {each.name: each for each in (DIFFERENCE, ADJUSTED)}
