"""A trial's data: its subjects, how they were assigned, and what its test needs."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hybrid_design.common.arrays import Allocations, Indices
from hybrid_design.designs.default_rule.plan import Plan
from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.subjects.columns import Columns
from hybrid_design.subjects.encoding import encode, stratify
from hybrid_design.subjects.roster import Roster
from hybrid_design.subjects.tables import Reading
from hybrid_design.subjects.units import Clusters, Units


class Source(NamedTuple):
    """The table that a batch came from."""

    name: str
    sha256: str | None  # of a file
    account: str  # of what became of each row
    reading: Reading


class Specified(NamedTuple):
    """The main analysis of everyone so far. The defaults are those of an older record."""

    adjusted: bool = False
    is_by_rule: bool = False  # If so, each later batch decides again.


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
    has_virtual_arms: bool = False  # whether its record kept ``TrialData.virtual``
    analysis: Specified = Specified()


class Stored(NamedTuple):
    """The record that a trial was loaded from."""

    folder: Path
    files: dict[str, bytes]
    format_version: int
    checksum: str


@dataclass(frozen=True, eq=False)
class TrialData:
    """All that a trial's record holds. The public ``Trial`` adds what can be done with it."""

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
    # The files that its rows came from. What is saved is no more readable than they are.
    read_from: tuple[Path, ...] = field(default=(), repr=False)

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


def as_of(trial: TrialData, batches: int, rows: int | None = None) -> TrialData:
    """After so many batches, when its reference set had so many ``rows``.

    Without those, its set may be repeated whole, as a later batch repeats a small one. Its strata
    are None if the record's covariates do not show them.
    """
    if batches == len(trial.batches):
        return trial
    roster, batch = trial.roster, trial.batches[batches - 1]
    n = sum(each.subjects for each in trial.batches[:batches])
    frame, before = roster.covariates.frame()[:n], n - batch.subjects
    encoded = encode(frame, chosen=list(frame), keep_case=list(frame), impute=True, has_more=True)
    names = {fold(name): name for name in frame}
    if (strata := [names.get(fold(each)) for each in batch.columns.strata]) and all(strata):
        codes = stratify(frame[strata][before:], keep_case=list(frame))
        encoded.strata = np.append(np.zeros(before, np.int64), codes + 1) if before else codes
    ids = replace(roster.ids, values=roster.ids.values[:n], others={})
    units = Units(ids.values)
    if roster.units.column:
        units = Clusters(roster.units.labels[:n], roster.units.column)
    virtual = trial.virtual if batch.has_virtual_arms else None
    return replace(
        trial,
        allocation=trial.allocation[:n],
        reference=trial.reference[:rows, :n],
        pairs=None if trial.pairs is None else trial.pairs[trial.pairs.max(axis=1) < len(units)],
        across=trial.across[trial.across[:, 0] < len(units)],
        virtual=None if virtual is None else virtual[: rows and rows + 1, :n],
        design=batch.design,
        roster=Roster(ids, encoded, units, batch.columns, before),
        batches=trial.batches[:batches],
        stored=None,
    )
