"""Draw a trial's assignment again, and compare, for Python and the command alike."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import IntEnum
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from hybrid_design.arrays import Indices, row_keys
from hybrid_design.designs.speed.threads import Threads
from hybrid_design.io.spreadsheets.cells import MAX_MEGABYTES
from hybrid_design.io.spreadsheets.table import Table
from hybrid_design.io.text import read_bytes
from hybrid_design.messages import listing
from hybrid_design.subjects.ids import code_key
from hybrid_design.subjects.roster import Labels, Roster, read_after
from hybrid_design.subjects.tables import Reading, as_table, is_path
from hybrid_design.trial import legacy
from hybrid_design.trial.assignment_list import ASSIGNMENT, list_mismatch
from hybrid_design.trial.picking import Earlier, pick
from hybrid_design.trial.report.progress import watched_threads
from hybrid_design.trial.trial import Batch, Trial
from hybrid_design.versions import versions

_CAN_CHANGE_A_DRAW = ("hybrid-design", "numpy", "numba", "scipy", "pandas", "processor")


class Verdict(IntEnum):
    """The command's exit status."""

    AGREES = 0
    DIFFERS = 1
    CANNOT_TELL = 3


class Finding(NamedTuple):
    verdict: Verdict
    text: str


@dataclass(frozen=True, repr=False)
class Verification:
    """What ``Trial.verify`` returns. ``print`` shows what the command prints."""

    findings: dict[str, Finding]
    remarks: list[str]

    @property
    def verdict(self) -> Verdict:
        verdicts = {finding.verdict for finding in self.findings.values()}
        return Verdict.DIFFERS if Verdict.DIFFERS in verdicts else max(verdicts)

    @property
    def agrees(self) -> bool:
        return self.verdict == Verdict.AGREES

    def __bool__(self) -> bool:
        return self.agrees

    def __repr__(self) -> str:
        parts = f", the record and {ASSIGNMENT}" if "List" in self.findings else " and the record"
        conclusion = {
            Verdict.AGREES: f"The input{parts} agree.",
            Verdict.DIFFERS: "They do not all agree.",
            Verdict.CANNOT_TELL: "That is no sign of a fault. The recorded versions can settle it.",
        }
        lines = [f"{what}: {finding.text}" for what, finding in self.findings.items()]
        return "\n".join([*lines, *self.remarks, conclusion[self.verdict]])


def verify(trial: Trial, X: Any, threads: int | None, progress: bool) -> Verification:
    findings, remarks = {}, []
    roster, findings["Input"] = _check_input(X, trial)
    if roster:
        with watched_threads(threads, len(roster), progress) as watched:
            findings["Record"] = _check_draw(trial, roster, watched)
    else:
        text = "cannot be drawn again without that input."
        findings["Record"] = Finding(findings["Input"].verdict, text)
    if mismatch := list_mismatch(trial):
        findings["List"] = Finding(Verdict.DIFFERS, mismatch)
    elif trial.stored:
        findings["List"] = Finding(Verdict.AGREES, f"{ASSIGNMENT} gives everyone the recorded arm.")
    if len(trial.batches) > 1:
        remarks.append(
            f"This checks batch {len(trial.batches)}, given the arms before it. Verify the folder "
            f"that it followed too; its checksum is {trial.batches[-2].checksum}."
        )
    return Verification(findings, remarks)


def _other_versions(trial: Trial) -> str:
    then, now = trial.versions, versions()
    changed = (name for name in _CAN_CHANGE_A_DRAW if then.get(name) != now[name])
    return listing(f"{name} {then.get(name)} then, {now[name]} now" for name in changed)


def _check_input(X: Any, trial: Trial) -> tuple[Roster | None, Finding]:
    """The roster, if X has the record's subjects and covariates in the record's order."""
    source, name, is_same_file = trial.batches[-1].source, "X", False
    if is_path(X):
        contents = read_bytes(Path(X), MAX_MEGABYTES)
        name, is_same_file = Path(X).name, hashlib.sha256(contents).hexdigest() == source.sha256
    try:
        roster = _read_again(_table(X, trial, is_same_file), trial)
        difference = _difference(roster, trial.roster)
    except ValueError as error:
        difference = str(error).rstrip(".")
    if not difference:
        text = "has the recorded subjects and covariates"
        if is_same_file:
            text = "is the very file that was assigned"
        elif source.sha256 and is_path(X):
            text = f"was saved anew or changed elsewhere, but {text}"
        return roster, Finding(Verdict.AGREES, f"{name} {text}.")
    if is_same_file and (changed := _other_versions(trial)):
        text = f"is the very file, but is read differently ({difference}), and the versions differ"
        return None, Finding(Verdict.CANNOT_TELL, f"{name} {text}: {changed}.")
    text = f"{name} differs from the record: {difference}."
    if source.sha256 and not is_same_file:
        text += f" The file that was assigned is {source.name}."
    return None, Finding(Verdict.DIFFERS, text)


def _table(X: Any, trial: Trial, is_same_file: bool) -> Table:
    """A file that was saved anew may have lost its sheet, its title rows or its decimal comma."""
    reading, known_id = trial.batches[-1].source.reading, trial.roster.ids.column
    if not is_path(X):
        return as_table(X, "X", Reading(reading.id), known_id)
    if not is_same_file:
        with suppress(ValueError):
            return as_table(X, "X", Reading())
    return as_table(X, "X", reading)


def _read_again(table: Table, trial: Trial) -> Roster:
    """Strata and clusters that were given apart from the table are taken as recorded."""
    roster, before, columns = trial.roster, trial.roster.before, trial.roster.columns
    strata = None if columns.strata else roster.covariates.strata
    clusters = roster.units.labels[before:] if roster.units.column and not columns.cluster else None
    apart = Labels(None if strata is None else strata[before:], clusters)
    found = read_after(roster, before, table, columns, trial.batches[-1].source.reading.id, apart)
    if strata is not None:
        found.covariates.strata = strata
    return found


def _difference(found: Roster, recorded: Roster) -> str:
    def are_alike(ours: list[str], theirs: list[str]) -> bool:
        return list(map(code_key, ours)) == list(map(code_key, theirs))

    ids, ours, theirs = recorded.ids.values, found.covariates, recorded.covariates
    if not are_alike(found.ids.values, ids):
        odd = sorted(set(ids) ^ set(found.ids.values))
        return f"only one of them has the ids {listing(odd)}" if odd else "its order is another"
    if recorded.units.column and not are_alike(found.units.labels, recorded.units.labels):
        return "its clusters are others"
    if ours.names != theirs.names:
        return f"only one of them has {listing(sorted(set(ours.names) ^ set(theirs.names)))}"
    is_other = ~np.isclose(ours.x, theirs.x, rtol=1e-12, atol=0)
    if is_other.any():
        columns = dict.fromkeys(np.array(theirs.sources)[is_other.any(axis=0)])
        return f"{listing(columns)} is different for {listing(np.array(ids)[is_other.any(axis=1)])}"
    return ""


def _check_draw(trial: Trial, roster: Roster, threads: Threads) -> Finding:
    batch, before = trial.batches[-1], roster.before
    roster = replace(roster, covariates=replace(roster.covariates, x=trial.roster.covariates.x))
    earlier = Earlier(trial.allocation[:before], trial.reference[:, :before]) if before else None

    def is_repeated(groups: Indices | None = None) -> bool:
        picked = pick(roster, batch.plan, _generator(batch), threads, earlier, groups)
        ours, theirs = (np.sort(row_keys(each.reference)) for each in (picked, trial))
        return np.array_equal(picked.allocation, trial.allocation) and np.array_equal(ours, theirs)

    seed = "the recorded generator" if batch.seed is None else f"seed {batch.seed}"
    text = (
        f"{seed} with design {trial.design} gives the recorded allocation, and the same set of "
        f"{len(trial.reference) + 1}"
    )
    if is_repeated():
        return Finding(Verdict.AGREES, f"{text}.")
    tied = legacy.tied_pairs(trial, roster.subjects, threads)
    if tied is not None and is_repeated(tied):
        return Finding(
            Verdict.AGREES, f"{text}, from its own pairs, which tie with ours as optimal."
        )
    text = f"{seed} does not give the recorded allocations"
    if changed := _other_versions(trial):
        return Finding(Verdict.CANNOT_TELL, f"{text} here, but the versions differ: {changed}.")
    return Finding(Verdict.DIFFERS, f"{text}, though the versions are the same.")


def _generator(batch: Batch) -> Generator:
    """As it was when the batch was drawn."""
    if batch.generator is None:
        return np.random.default_rng(batch.seed)
    kinds = {kind.__name__: kind for kind in np.random.BitGenerator.__subclasses__()}
    bits = kinds[batch.generator["bit_generator"]]()
    bits.state = batch.generator
    return Generator(bits)
