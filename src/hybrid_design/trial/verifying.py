"""Draw a trial's assignment again, and compare, for Python and the command alike."""

import hashlib
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import IntEnum
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from hybrid_design.common.arrays import Indices, row_keys
from hybrid_design.common.messages import listing
from hybrid_design.designs.speed.threads import Threads
from hybrid_design.io.spreadsheets.cells import MAX_MEGABYTES
from hybrid_design.io.spreadsheets.table import UserTable
from hybrid_design.io.text import read_bytes
from hybrid_design.provenance.versions import versions_for_a_trial
from hybrid_design.subjects.ids import code_key
from hybrid_design.subjects.roster import Groupings, Roster, read_after
from hybrid_design.subjects.tables import Reading, as_table, is_path
from hybrid_design.trial import legacy, record
from hybrid_design.trial.assignment_list import ASSIGNMENT, list_mismatch
from hybrid_design.trial.data import Batch, TrialData, as_of
from hybrid_design.trial.picking import Picked, pick
from hybrid_design.trial.progress import watched_threads

_CAN_CHANGE_A_DRAW = ("hybrid-design", "numpy", "numba", "scipy", "pandas", "processor", "np.exp")
_CAN_CHANGE_A_READING = (
    "hybrid-design",
    "python",
    "pandas",
    "pyarrow",
    "python-calamine",
    "pyreadstat",
)


class Status(IntEnum):
    """The command's exit status."""

    AGREES = 0
    DIFFERS = 1
    CANNOT_TELL = 3


class Finding(NamedTuple):
    verdict: Status
    text: str


@dataclass(frozen=True, repr=False)
class Verification:
    """What ``Trial.verify`` returns. ``print`` shows what the command prints."""

    findings: dict[str, Finding]
    remarks: list[str]

    @property
    def verdict(self) -> Status:
        verdicts = {finding.verdict for finding in self.findings.values()}
        return Status.DIFFERS if Status.DIFFERS in verdicts else max(verdicts)

    @property
    def agrees(self) -> bool:
        return self.verdict == Status.AGREES

    def __bool__(self) -> bool:
        return self.agrees

    def __repr__(self) -> str:
        parts = f", the record and {ASSIGNMENT}" if "List" in self.findings else " and the record"
        conclusion = {
            Status.AGREES: f"The input{parts} agree.",
            Status.DIFFERS: "They do not all agree.",
            Status.CANNOT_TELL: "That is no sign of a fault. The recorded versions can settle it.",
        }
        lines = [f"{what}: {finding.text}" for what, finding in self.findings.items()]
        return "\n".join([*lines, *self.remarks, conclusion[self.verdict]])


def verify(
    trial: TrialData, inputs: list[Any], threads: int | None, progress: bool
) -> Verification:
    """Repeat every batch's draw. ``inputs`` are the subjects' tables of the last batches."""
    count = len(trial.batches)
    if len(inputs) > count:
        raise ValueError(f"{len(inputs)} tables were given, but the trial has {count} batch(es)")
    findings, earlier, rows = {}, {}, None
    given = dict(enumerate(inputs, 1 + count - len(inputs)))
    with watched_threads(threads, len(trial.roster), progress) as watched:
        for number in range(1, count + 1):
            then, of = as_of(trial, number), "" if number == count else f" of batch {number}"
            roster = then.roster
            if number in given:
                roster, findings[f"Input{of}"] = _check_input(given[number], then)
            if roster.covariates.strata is None and trial.roster.covariates.strata is not None:
                continue
            if number == count:
                findings["Record"] = _check_draw(then, roster, watched, rows)[0]
            elif rows or number == 1:
                finding, rows = _check_draw(then, roster, watched, rows)
                # An old record does not say by which version, or rules, an earlier batch was drawn.
                if finding.verdict == Status.AGREES or not then.plan.is_old:
                    earlier[number] = finding
    findings |= _on_earlier(earlier, given)
    if mismatch := list_mismatch(trial):
        findings["List"] = Finding(Status.DIFFERS, mismatch)
    elif trial.stored:
        findings["List"] = Finding(Status.AGREES, f"{ASSIGNMENT} gives everyone the recorded arm.")
    return Verification(findings, _remarks(trial, earlier))


def _on_earlier(earlier: dict[int, Finding], given: dict[int, Any]) -> dict[str, Finding]:
    findings = {f"Batch {k}": each for k, each in earlier.items() if each.verdict != Status.AGREES}
    if good := [number for number, each in earlier.items() if each.verdict == Status.AGREES]:
        text = f"the recorded seeds give the allocations of batch {listing(good, 30)} too."
        if unseen := [number for number in good if number not in given]:
            text += f" No file was given for {listing(unseen, 30)}, so we used the record's data."
        findings["Earlier batches"] = Finding(Status.AGREES, text)
    return findings


def _remarks(trial: TrialData, earlier: dict[int, Finding]) -> list[str]:
    """List the checksums and the seeds' hashes, for an auditor to compare with the protocol."""
    remarks = []
    for number, batch in enumerate(trial.batches, 1):
        of = f" of batch {number}" if len(trial.batches) > 1 else ""
        remarks.append(f"Checksum{of}: {batch.checksum or record.contents(trial)[1]}")
        if batch.seed is not None:
            digest = hashlib.sha256(str(batch.seed).encode()).hexdigest()
            remarks.append(f"SHA-256 of the seed{of}: {digest}")
    if skipped := [number for number in range(1, len(trial.batches)) if number not in earlier]:
        remarks.append(
            f"This record alone cannot repeat batch {listing(skipped, 30)}. Verify each in its own "
            "folder, and compare the checksums."
        )
    return remarks


def _other_versions(trial: TrialData, names: Sequence[str]) -> str:
    then, now = trial.versions, versions_for_a_trial()
    changed = (name for name in names if then.get(name) != now[name])
    return listing(f"{name} {then.get(name, 'unknown')} then, {now[name]} now" for name in changed)


def _check_input(X: Any, trial: TrialData) -> tuple[Roster, Finding]:
    """Compare X with the record. Return X's roster if they agree, and otherwise the record's."""
    source, name, is_same_file = trial.batches[-1].source, "X", False
    if is_path(X):
        contents = read_bytes(Path(X), MAX_MEGABYTES)
        name, is_same_file = Path(X).name, hashlib.sha256(contents).hexdigest() == source.sha256
    try:
        roster = _read_again(_table(X, trial, is_same_file), trial)
        difference = _difference(roster, trial.roster)
    except ValueError as error:
        difference = str(error).rstrip(".")
    if difference and is_same_file and (then := legacy.as_read_then(contents, trial)):
        with tempfile.TemporaryDirectory() as scratch, suppress(ValueError):
            (copy := Path(scratch, name)).write_text(then, "utf-8", newline="")
            roster = _read_again(_table(copy, trial, is_same_file), trial)
            difference = _difference(roster, trial.roster)
    if not difference:
        text = "has the recorded subjects and covariates"
        if is_same_file:
            text = "is the very file that was assigned"
        elif source.sha256 and is_path(X):
            text = f"was saved anew or changed elsewhere, but {text}"
        return roster, Finding(Status.AGREES, f"{name} {text}.")
    if is_same_file and (changed := _other_versions(trial, _CAN_CHANGE_A_READING)):
        text = f"is the very file, but is read differently ({difference}), and the versions differ"
        return trial.roster, Finding(Status.CANNOT_TELL, f"{name} {text}: {changed}.")
    text = f"{name} differs from the record: {difference}."
    if source.sha256 and not is_same_file:
        text += f" The file that was assigned is {source.name}."
    return trial.roster, Finding(Status.DIFFERS, text)


def _table(X: Any, trial: TrialData, is_same_file: bool) -> UserTable:
    """Read X. A file that was saved again may have lost its sheet, title rows or decimal comma."""
    reading, known_id = trial.batches[-1].source.reading, trial.roster.ids.column
    if not is_path(X):
        return as_table(X, "X", Reading(reading.id), known_id)
    if not is_same_file:
        with suppress(ValueError):
            return as_table(X, "X", Reading())
    return as_table(X, "X", reading)


def _read_again(table: UserTable, trial: TrialData) -> Roster:
    """Strata and clusters that were given apart from the table are taken as recorded."""
    roster, before, columns = trial.roster, trial.roster.before, trial.roster.columns
    strata = None if columns.strata else roster.covariates.strata
    clusters = roster.units.labels[before:] if roster.units.column and not columns.cluster else None
    apart = Groupings(None if strata is None else strata[before:], clusters)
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


def _check_draw(
    trial: TrialData, roster: Roster, threads: Threads, rows: int | None
) -> tuple[Finding, int]:
    """Repeat the last batch's draw, and return the finding and the reference set's new size.

    ``rows`` is the size of the reference set before that batch.
    """
    batch, earlier = trial.batches[-1], None
    roster = replace(roster, covariates=replace(roster.covariates, x=trial.roster.covariates.x))
    if roster.before:
        earlier = as_of(trial, len(trial.batches) - 1, rows)

    def draw(groups: Indices | None = None) -> Picked:
        return pick(roster, batch.plan, _generator(batch), threads, earlier, groups)

    def is_repeated(picked: Picked) -> bool:
        ours, theirs = (
            np.sort(np.append(row_keys(each.reference), row_keys(each.allocation[None])))
            for each in (picked, trial)
        )
        is_same_set = np.array_equal(ours.repeat(len(theirs) // len(ours)), theirs)
        if picked.virtual is not None and trial.virtual is not None:
            is_same_set &= np.array_equal(picked.virtual, trial.virtual[: len(picked.virtual)])
        return is_same_set and np.array_equal(picked.allocation, trial.allocation)

    seed = "the recorded generator" if batch.seed is None else f"seed {batch.seed}"
    text = (
        f"{seed} with design {trial.design} gives the recorded allocation, and the same set of "
        f"{len(trial.reference) + 1}"
    )
    picked = draw()
    rows = len(picked.reference)
    if is_repeated(picked):
        return Finding(Status.AGREES, f"{text}."), rows
    tied = legacy.tied_pairs(trial, roster.subjects, threads)
    if tied is not None and is_repeated(draw(tied)):
        text += ", from its own pairs, which tie with ours as optimal."
        return Finding(Status.AGREES, text), rows
    text = f"{seed} does not give the recorded allocations"
    if changed := _other_versions(trial, _CAN_CHANGE_A_DRAW):
        return Finding(
            Status.CANNOT_TELL, f"{text} here, but the versions differ: {changed}."
        ), rows
    return Finding(Status.DIFFERS, f"{text}, though the versions are the same."), rows


def _generator(batch: Batch) -> Generator:
    """Return the random generator in the state that it had before the batch was drawn."""
    if batch.generator is None:
        return np.random.default_rng(batch.seed)
    kinds = {kind.__name__: kind for kind in np.random.BitGenerator.__subclasses__()}
    bits = kinds[batch.generator["bit_generator"]]()
    bits.state = batch.generator
    return Generator(bits)
