"""A trial: its subjects, how they were assigned, and what its test needs."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hybrid_design.arrays import Allocations, Indices
from hybrid_design.subjects.columns import Columns
from hybrid_design.subjects.roster import Roster
from hybrid_design.subjects.tables import Reading
from hybrid_design.trial.plan import Plan

if TYPE_CHECKING:
    from hybrid_design.trial.analyzing.results import Analysis
    from hybrid_design.trial.verifying import Verification


class Source(NamedTuple):
    """The table that a batch came from."""

    name: str
    sha256: str | None  # of a file
    account: str  # of what became of each row
    reading: Reading


class Batch(NamedTuple):
    """The subjects who were assigned at one time."""

    subjects: int
    created: str
    seed: int | None
    generator: dict[str, Any] | None  # its state, where one was given in place of a seed
    design: str  # the one that was used
    plan: Plan
    columns: Columns
    source: Source
    versions: dict[str, str]  # none for the earlier batches of an old record
    checksum: str | None = None  # of its own record, once another batch follows it
    has_virtual_arms: bool = False  # whether its record kept ``Trial.virtual``


class Stored(NamedTuple):
    """The record that a trial was loaded from."""

    folder: Path
    files: dict[str, bytes]
    format_version: int
    checksum: str


@dataclass(frozen=True, eq=False)
class Trial:
    """What ``assign`` and ``load_trial`` return. ``print`` shows what the command prints."""

    allocation: Allocations  # each subject's arm: 1, 2 and so on if treated, and 0 for control
    reference: Allocations  # the drawn set less the picked row; repeats of that row stay in
    # Row numbers, or None for a design without pairs. Other ratios have larger groups, and
    # clusters are numbered in the order that they first appear.
    pairs: Indices | None
    design: str
    smallest_p_value: float  # two-sided, for the least favourable pick from the set
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = field(repr=False)  # those of the notes that must not be missed
    overlap: float | None = field(repr=False)
    roster: Roster = field(repr=False)
    batches: tuple[Batch, ...] = field(repr=False)
    across: Indices = field(repr=False)  # the groups that were matched across strata
    # Where unequal arms were drawn as virtual ones: those, with the trial's own row first.
    virtual: Allocations | None = field(default=None, repr=False)
    stored: Stored | None = field(default=None, repr=False)

    @property
    def ids(self) -> list[str]:
        """In the order of ``allocation``. Subjects without ids are numbered from 1."""
        return self.roster.ids.values

    @property
    def plan(self) -> Plan:
        return self.batches[-1].plan

    @property
    def versions(self) -> dict[str, str]:
        return self.batches[-1].versions

    @property
    def drawn(self) -> Allocations:
        """The set as the designs drew it, with the trial's own row first."""
        if self.virtual is None:
            return np.vstack([self.allocation, self.reference])
        return self.virtual

    @property
    def groups(self) -> Indices:
        """All that were matched, within strata or across them."""
        return self.across if self.pairs is None else np.concatenate([self.pairs, self.across])

    @property
    def pair_numbers(self) -> list[int]:
        """Each subject's, from 1; 0 for none."""
        numbers = np.zeros(len(self.roster.units), int)
        if self.pairs is not None:
            numbers[self.pairs] = 1 + np.arange(len(self.pairs))[:, None]
        return list(numbers[self.roster.units.codes].tolist())

    @property
    def batch_numbers(self) -> Indices:
        """Each subject's, from 1."""
        sizes = [batch.subjects for batch in self.batches]
        return np.repeat(np.arange(1, len(sizes) + 1), sizes)

    @cached_property
    def checksum(self) -> str:
        """Of its record, which covers the batches before it too."""
        from hybrid_design.trial import record

        return self.stored.checksum if self.stored else record.write(self)[1]

    def __str__(self) -> str:
        from hybrid_design.trial.report.words import assignment_in_words

        return assignment_in_words(self)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the folder that ``hybrid-design assign`` writes. Nothing is ever overwritten."""
        from hybrid_design.trial.folder import save

        save(self, Path(folder))

    def analyze(
        self,
        y: Any,
        *,
        outcome: str | Sequence[str] | None = None,
        alternative: str = "two-sided",
        confidence: float = 0.95,
        adjusted: bool = False,
        adjust_for: str | Sequence[str] | None = None,
        prefer_file: bool = False,
        allow_missing: bool = False,
        event: Any = None,
        missing: Any = None,
        statistic: Callable[[Any, Any], float] | None = None,
        id: str | None = None,
        sheet: str | None = None,
        decimal: str | None = None,
        header_row: int | None = None,
    ) -> "Analysis":
        """Estimate and test the effect, as ``hybrid-design analyze`` does with these options.

        ``y`` is an array, a Series, a DataFrame or a file's path. Its rows are joined to the
        subjects by id, from a column or a named index. Without ids they must be in the trial's
        order. ``outcome`` is by default every column but the id, cluster, arm, pair and batch.

        ``statistic(y, w)`` takes the place of the estimate, and gets a p-value but no interval.
        It should be near 0 without an effect, since a two-sided test compares absolute values.
        Its ``y`` is an array, or a DataFrame if there are several outcomes.
        """
        from hybrid_design.trial.analyzing.analyze import analyze
        from hybrid_design.trial.analyzing.question import Question

        question = Question(
            outcome=outcome,
            alternative=alternative,
            confidence=confidence,
            adjusted=adjusted,
            adjust_for=adjust_for,
            prefer_file=prefer_file,
            allow_missing=allow_missing,
            event=event,
            missing=missing,
            statistic=statistic,
        )
        return analyze(self, y, Reading(id, sheet, decimal, header_row), question)

    def verify(
        self, X: Any, *more: Any, threads: int | None = None, progress: bool = False
    ) -> "Verification":
        """Draw every batch again and compare, as ``hybrid-design verify`` does.

        Give the last batch's subjects, or those of the last several in order. Any batch before
        them is drawn from the covariates in the record.
        """
        from hybrid_design.trial.verifying import verify

        return verify(self, [X, *more], threads, progress)
