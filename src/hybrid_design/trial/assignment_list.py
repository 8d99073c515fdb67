"""assignment.csv, the list that sites act on: write it, and check it against the record."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

from hybrid_design.common.messages import listing
from hybrid_design.designs.default_rule.plan import Plan
from hybrid_design.io.safe_csv import guard, to_csv
from hybrid_design.io.spreadsheets.cells import MAX_MEGABYTES, fold
from hybrid_design.io.spreadsheets.delimited import read_delimited
from hybrid_design.io.text import read_bytes
from hybrid_design.subjects.ids import as_a_number, code_key
from hybrid_design.subjects.roster import Roster
from hybrid_design.trial.data import TrialData

ASSIGNMENT = "assignment.csv"
_REWRITTEN = re.compile(
    r"\d([.,]\d+)?E\+\d+|\d{15}0+|\d\d?[-. ]+[^\W\d]{3,4}|[^\W\d]{3,4}[-. ]\d\d|"
    r"\d+[-/.]\d\d?[-/.]\d+"
)


def check_names(plan: Plan, roster: Roster) -> None:
    """Refuse a factor that has the name of another column of the list."""
    taken = map(fold, [roster.ids.column, roster.units.column or "", "arm", "pair", "batch"])
    if clash := set(taken) & set(map(fold, plan.factors)):
        raise ValueError(f"a factor cannot be named {min(clash)!r}, which {ASSIGNMENT} needs")


def _columns(trial: TrialData) -> dict[str, list[str]]:
    """Return the columns that follow the id. A factor's column has 1 for those who get it."""
    columns = {
        "arm": list(map(trial.plan.label, trial.allocation.tolist())),
        "pair": [str(number or "") for number in trial.pair_numbers],
    }
    for j, factor in enumerate(trial.plan.factors):
        columns[factor] = list(map(str, (trial.allocation >> j & 1).tolist()))
    if (units := trial.roster.units).column:
        columns[units.column] = units.labels
    return columns


def as_csv(trial: TrialData) -> str:
    """Return the list of everyone so far. A trial with several batches gets a column for them."""
    id_column, units = trial.roster.ids.column, trial.roster.units
    for what, name in [("id", id_column), ("cluster", units.column or "")]:
        if fold(name) in ("arm", "pair"):
            raise ValueError(
                f"the {what} column cannot be named {name!r}, which {ASSIGNMENT} needs"
            )
    columns: list[list[Any]] = [[id_column, *trial.ids]]
    columns += [[name, *cells] for name, cells in _columns(trial).items()]
    if len(trial.batches) > 1:
        is_taken = "batch" in (fold(column[0]) for column in columns)
        columns.append(["enrolment batch" if is_taken else "batch", *trial.batch_numbers.tolist()])
    return to_csv(zip(*columns, strict=True))


def is_label(cell: str, label: str) -> bool:
    return fold(cell) in (fold(label), fold(guard(label)))


def is_code(cell: str, label: str) -> bool:
    return code_key(cell) in (code_key(label), code_key(guard(label)))


def rows_by_spelling(ids: list[str], given: list[str]) -> dict[str, int]:
    """Map each spelling that the ``given`` ids may use, such as 7.0 for 7, to a subject's row."""
    plain = {id_: row for row, id_ in enumerate(ids)}
    guarded = {guard(id_): row for row, id_ in enumerate(ids)}  # as assignment.csv spells them
    rows = guarded if guarded.keys() >= set(given) else guarded | plain
    if rows.keys() >= set(given):
        return rows
    whole = {as_a_number(id_): row for row, id_ in enumerate(ids)}
    if len(whole) == len(ids):
        for id_ in given:
            if as_a_number(id_) in whole:
                rows.setdefault(id_, whole[as_a_number(id_)])
    return rows


def _as_written(listed: list[str], ids: list[str]) -> list[str]:
    """Restore ids that a spreadsheet turned into 1.2E+11 or a date, going by the row's position."""
    if len(listed) != len(ids):
        return listed
    known = {*ids, *map(guard, ids)}
    return [
        guard(id_) if cell not in known and _REWRITTEN.fullmatch(cell) else cell
        for cell, id_ in zip(listed, ids, strict=True)
    ]


def _read(path: Path, id_column: str, *names: str) -> list[list[str]]:
    """Read the ids and these columns. The usual reader would drop a subject named Total."""
    rows = read_delimited(read_bytes(path, MAX_MEGABYTES), path).rows
    header, *body = (row.cells for row in rows)
    folded = list(map(fold, header))
    first, *others = (folded.index(fold(guard(name))) for name in (id_column, *names))
    columns = [[row[k] if k < len(row) else "" for row in body] for k in others]
    return [[row[first] for row in body], *columns]


def listed_pair_numbers(path: Path, id_column: str, ids: list[str]) -> list[int]:
    """Return each subject's pair number in the list, or 0 if it has none."""
    numbers = [0] * len(ids)
    try:
        listed, cells = _read(path, id_column, "pair")
    except (ValueError, IndexError):
        return numbers
    rows = rows_by_spelling(ids, listed)
    for id_, cell in zip(listed, map(as_a_number, cells), strict=True):
        if id_ in rows and cell.isdecimal():
            numbers[rows[id_]] = int(cell)
    return numbers


def list_mismatch(trial: TrialData) -> str | None:
    """Say how a loaded trial's list differs from its record, or return None if they agree."""
    if not trial.stored:
        return None
    path, ids, recorded = trial.stored.folder / ASSIGNMENT, trial.ids, _columns(trial)
    if trial.stored.format_version == 1:  # Its pairs were read from this very list.
        del recorded["pair"]
    try:
        listed, *columns = _read(path, trial.roster.ids.column, *recorded)
    except (ValueError, IndexError):
        return f"{path.name} could not be checked against the record: it is gone or altered."
    listed = _as_written(listed, ids)
    rows = rows_by_spelling(ids, listed)
    faults = {}
    for (name, values), column in zip(recorded.items(), columns, strict=True):
        is_same = is_label if name == "arm" else is_code
        cells = ((rows[id_], cell) for id_, cell in zip(listed, column, strict=True) if id_ in rows)
        faults[f"gives another {name} to"] = [
            ids[row] for row, cell in cells if not is_same(cell, values[row])
        ]
    times = Counter(rows[id_] for id_ in listed if id_ in rows)
    faults["lacks"] = [id_ for row, id_ in enumerate(ids) if row not in times]
    faults["repeats"] = [ids[row] for row, count in times.items() if count > 1]
    faults["adds"] = [id_ for id_ in listed if id_ not in rows]
    said = [f"{fault} {listing(which)}" for fault, which in faults.items() if which]
    if not said:
        return None
    return (
        f"{path.name} no longer agrees with the record: it {'; it '.join(said)}. The record is "
        "what counts here. Check which arms the subjects were really given."
    )
