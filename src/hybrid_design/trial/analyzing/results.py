"""What the analysis of a trial is asked, and what it finds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from hybrid_design.analysis.randomization import RandomizationTest, alpha_for
from hybrid_design.analysis.risks import Events, RiskRatio
from hybrid_design.common.arrays import Floats
from hybrid_design.common.messages import listing
from hybrid_design.trial.data import TrialData

ON_LOST_LEVELS = (
    " With an arm lost, a factor is compared only at those levels of the others that still have "
    "both of its arms. If the factors interact, that is not its main effect."
)
PRODUCTS = "their squares and products"  # the last entry of ``adjusted_for``, if it has them


class Question(NamedTuple):
    """The options of ``Trial.analyze``."""

    outcome: str | Sequence[str] | None
    alternative: str
    confidence: float
    adjusted: bool | None
    adjust_for: str | Sequence[str] | None
    prefer_file: bool
    allow_missing: bool
    event: Any
    missing: Any
    statistic: Callable[[Any, Any], float] | None

    @property
    def alpha(self) -> float:
        return alpha_for(self.alternative, self.confidence)


class Arm(NamedTuple):
    label: str
    n: int
    mean: float
    sd: float | None
    clusters: int  # the number with an outcome; without clusters, each subject counts as one


@dataclass(frozen=True)
class Effect:
    """The result for one outcome.

    With more than two arms, ``test`` is for any difference, and ``contrasts`` has the estimates.
    """

    outcome: str
    test: RandomizationTest
    arms: list[Arm]  # with the control last
    clusters: int | None  # how many have an outcome
    adjusted_p_value: float
    family: str = ""  # the tests that the adjusted p-value allows for, such as "3 outcomes"
    left_out: list[str] = field(default_factory=list)
    blank_rows: int = 0  # the rows without an outcome, if rows are joined by cluster
    notes: list[str] = field(default_factory=list)
    events: list[Events] | None = None  # by arm, for a yes/no outcome
    event: str = ""  # the values that count as the event, unless that is 1 or yes
    risk_ratio: RiskRatio | None = None
    other_interval: str | None = None  # the interval's method, if it does not invert the test
    is_loss_uneven: bool = False  # whether being missing depends on the arm
    is_own_statistic: bool = False
    is_exact: bool = True  # whether the set was drawn just as the trial's own allocation was
    contrasts: list["Effect"] = field(default_factory=list)
    adjusted_for: list[str] = field(default_factory=list)
    partners: int = 0  # subjects with an outcome who are left out with a dropout
    is_over_clusters: bool = False  # whether each cluster counts the same, and not each subject
    has_jackknife: bool = False  # whether a jackknife t-test had to reject too
    unadjusted: "Effect | None" = None  # the same subjects' plain result, if this one is adjusted
    all_available: "Effect | None" = None  # the result that keeps ``partners``, if there are any

    @property
    def beside(self) -> dict[str, "Effect"]:
        """The other analyses that are shown with it, by their names."""
        others = {"Unadjusted": self.unadjusted, "All available subjects": self.all_available}
        return {name: each for name, each in others.items() if each}

    @property
    def all_notes(self) -> list[str]:
        """Its own notes, and those of its contrasts with the contrast's name in front."""
        notes = list(self.notes)
        for each in self.contrasts:
            for note in each.notes:
                is_shared = all(note in other.notes for other in self.contrasts)
                notes.append(f"{'Every comparison' if is_shared else each.contrast}: {note}")
        return list(dict.fromkeys(notes))

    @property
    def is_studentized(self) -> bool:
        return self.test.t_values is not None

    @property
    def estimand(self) -> str:
        """What the interval is for, in words that can follow "an interval for"."""
        if self.is_over_clusters:
            return f"the average {'risk difference' if self.events else 'effect'} over clusters"
        if self.events:
            return "the risk difference"
        return "the average effect" if self.is_studentized else "a constant effect"

    @property
    def subjects(self) -> int:
        return sum(arm.n for arm in self.arms)

    @property
    def allocations(self) -> int:
        return len(self.test.null_distribution) + 1

    @property
    def is_p_a_bound(self) -> bool:
        """Whether no other allocation is as extreme, so that a larger set could give a lower p."""
        return self.test.p_value <= 1 / self.allocations

    @property
    def contrast(self) -> str:
        return "all arms" if len(self.arms) > 2 else " − ".join(arm.label for arm in self.arms)


@dataclass(frozen=True)
class AnalysisResults:
    """The effect on each outcome. The public ``Analysis`` adds the ways to show them."""

    effects: list[Effect]
    alternative: str
    confidence: float
    joined_by: str | None
    is_by_cluster: bool
    account: str  # a sentence on which of the table's rows were read
    trial: TrialData
    warnings: list[str]

    @property
    def adjusted_for(self) -> list[str]:
        return next((each.adjusted_for for each in self.effects if each.adjusted_for), [])

    @property
    def level(self) -> str:
        return f"{100 * self.confidence:g}%"

    @property
    def estimates(self) -> list[Effect]:
        """The effects of one arm against another."""
        return [each for effect in self.effects for each in effect.contrasts or [effect]]

    @property
    def estimate(self) -> float:
        return self._only_estimate().test.estimate

    @property
    def p_value(self) -> float:
        """The p-value. With more than two arms, it tests that none of them differ."""
        return self._only().test.p_value

    @property
    def interval(self) -> tuple[float, float]:
        """The interval for the effect or, with a yes/no outcome, for the risk difference."""
        return self._only_estimate().test.interval

    @property
    def risk_ratio(self) -> RiskRatio | None:
        """A yes/no outcome's risk ratio, which has an ``estimate`` and an ``interval``."""
        return self._only_estimate().risk_ratio

    @property
    def null_distribution(self) -> Floats:
        return self._only().test.null_distribution

    @property
    def notes(self) -> tuple[str, ...]:
        notes = (note for effect in self.effects for note in effect.all_notes)
        return (*dict.fromkeys(notes), *self.warnings)

    @property
    def contrasts(self) -> pd.DataFrame:
        """A row for each outcome and, with more arms, each treatment or factor."""
        rows = []
        for each in self.estimates:
            found = (each.test.estimate, *each.test.interval, each.test.p_value)
            rows.append((each.outcome, each.contrast, *found, each.adjusted_p_value))
        names = ["outcome", "contrast", "estimate", "low", "high", "p_value", "adjusted_p_value"]
        return pd.DataFrame(rows, columns=names)

    @property
    def beside(self) -> pd.DataFrame:
        """A row for each analysis that is shown beside a main one."""
        rows = [
            (e.outcome, e.contrast, name, e.test.estimate, *e.test.interval, e.test.p_value)
            for main in self.estimates
            for name, e in main.beside.items()
        ]
        names = ["outcome", "contrast", "analysis", "estimate", "low", "high", "p_value"]
        return pd.DataFrame(rows, columns=names)

    def _only(self) -> Effect:
        if len(self.effects) > 1:
            names = listing(effect.outcome for effect in self.effects)
            raise ValueError(f"there are several outcomes ({names}). See contrasts, or name one.")
        return self.effects[0]

    def _only_estimate(self) -> Effect:
        if contrasts := self._only().contrasts:
            names = listing(each.contrast for each in contrasts)
            raise ValueError(f"there are several comparisons ({names}). See contrasts.")
        return self._only()
