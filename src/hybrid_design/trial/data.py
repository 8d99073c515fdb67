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
    sha256: str | None  # None unless the table was a file
    account: str  # a sentence on which rows were read
    reading: Reading


class Specified(NamedTuple):
    """The main analysis that a record fixes before any outcome exists."""

    adjusted: bool = False
    is_by_rule: bool = False  # whether ``has_room_to_adjust`` decides anew at each batch


class Batch(NamedTuple):
    """The subjects who were assigned at one time."""

    subjects: int
    created: str
    seed: int | None
    generator: dict[str, Any] | None  # the state of a Generator given in place of a seed
    design: str  # the design that was used, which may be simpler than the plan's
    plan: Plan
    columns: Columns
    source: Source
    versions: dict[str, str]  # the libraries' versions; format 2 kept none for earlier batches
    checksum: str | None = None  # the checksum of its record, set once another batch follows
    has_virtual_arms: bool = False  # whether its record kept ``TrialData.virtual``
    analysis: Specified = Specified()


class Stored(NamedTuple):
    """The files that a trial was loaded from, with their format and checksum."""

    folder: Path
    files: dict[str, bytes]
    format_version: int
    checksum: str


@dataclass(frozen=True, eq=False)
class TrialData:
    """All that a trial's record holds. The public ``Trial`` adds what can be done with it."""

    allocation: Allocations  # each subject's arm: 1, 2 and so on if treated, and 0 for control
    reference: Allocations  # the other drawn allocations, including any repeats of the trial's
    # Each matched pair's row numbers, or None if the design has no pairs. Other ratios have larger
    # groups. Clusters are numbered in the order that they first appear.
    pairs: Indices | None
    design: str
    smallest_p_value: float  # two-sided, for the least favourable pick from the set
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = field(repr=False)  # the notes that must not be missed
    overlap: float | None = field(repr=False)
    roster: Roster = field(repr=False)
    batches: tuple[Batch, ...] = field(repr=False)
    across: Indices = field(repr=False)  # the groups that were matched across strata
    # If unequal arms were merged from equal virtual arms: those, with the trial's own row first.
    virtual: Allocations | None = field(default=None, repr=False)
    stored: Stored | None = field(default=None, repr=False)
    # The input files. A saved trial is given no wider permissions than they have.
    read_from: tuple[Path, ...] = field(default=(), repr=False)

    @property
    def ids(self) -> list[str]:
        """The subjects' ids, in the order of ``allocation``. Without any, they count from 1."""
        return self.roster.ids.values

    @property
    def plan(self) -> Plan:
        return self.batches[-1].plan

    @property
    def versions(self) -> dict[str, str]:
        return self.batches[-1].versions

    @property
    def drawn(self) -> Allocations:
        """Every allocation as the designs drew it, with the trial's own in the first row."""
        if self.virtual is None:
            return np.vstack([self.allocation, self.reference])
        return self.virtual

    @property
    def groups(self) -> Indices:
        """All matched groups, whether they lie within a stratum or across strata."""
        return self.across if self.pairs is None else np.concatenate([self.pairs, self.across])

    @property
    def pair_numbers(self) -> list[int]:
        """Each subject's pair or group, counted from 1, or 0 for a subject without one."""
        numbers = np.zeros(len(self.roster.units), int)
        if self.pairs is not None:
            numbers[self.pairs] = 1 + np.arange(len(self.pairs))[:, None]
        return list(numbers[self.roster.units.codes].tolist())

    @property
    def batch_numbers(self) -> Indices:
        """Each subject's batch, counted from 1."""
        sizes = [batch.subjects for batch in self.batches]
        return np.repeat(np.arange(1, len(sizes) + 1), sizes)


def as_of(trial: TrialData, batches: int, rows: int | None = None) -> TrialData:
    """Return the trial as it stood after its first ``batches`` batches.

    ``rows`` is the size that its reference set had then. If it is not given, the set may hold
    several copies of itself, since a later batch repeats a small set. The strata are None if they
    cannot be worked out from the recorded covariates.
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
