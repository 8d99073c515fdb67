"""Join a table of outcomes to a trial's subjects, by id."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from hybrid_design.arrays import Floats
from hybrid_design.experiment.roster import ids_of
from hybrid_design.io.cells import MAX_MEGABYTES, Labelled, fold
from hybrid_design.io.columns import Table
from hybrid_design.io.delimited import read_delimited
from hybrid_design.io.numbers import MISSING_ANSWER
from hybrid_design.io.spreadsheet import guard
from hybrid_design.io.text import read_bytes
from hybrid_design.messages import listing
from hybrid_design.study.covariate_table import named_id_column

_SWITCHES = {
    **dict.fromkeys(["true", "t", "yes", "y"], 1.0),
    **dict.fromkeys(["false", "f", "no", "n"], 0.0),
}


def join_outcomes(table: Table, outcome: str, column: str, facts: dict[str, Any]) -> Floats:
    """Each subject's outcome in the record's order, with NaN for those who have none."""
    ids: list[str] = facts["ids"]
    if column == outcome:
        raise ValueError(f"--outcome names {outcome!r}, which is the id")
    given = ids_of(table, column)
    rows = _rows_by_spelling(ids, given)
    if unknown := [id_ for id_ in given if id_ not in rows]:
        absent = [ids[row] for row in sorted(set(range(len(ids))) - set(map(rows.get, given)))]
        message = f"{table.path} has ids that are not in the trial: {listing(unknown, 20)}."
        if absent:
            message += f" It lacks these that are: {listing(absent, 20)}."
        if {fold(id_).lstrip("0") for id_ in unknown} & {fold(id_).lstrip("0") for id_ in absent}:
            message += " Some differ only in letter case or leading zeros; save ids as text."
        raise ValueError(message)
    places = [rows[id_] for id_ in given]
    if twice := [ids[row] for row in np.flatnonzero(np.bincount(places) > 1)]:
        raise ValueError(f"{table.path}: duplicate ids in column {column!r}: {listing(twice)}")
    _check_arms(table, given, [facts["allocation"][row] for row in places])
    y = np.full(len(ids), np.nan)
    y[places] = _as_numbers(table, outcome)
    return y


def _rows_by_spelling(ids: list[str], given: list[str]) -> dict[str, int]:
    """Each subject's row, by every way in which the ``given`` ids may spell theirs."""
    plain = {id_: row for row, id_ in enumerate(ids)}
    guarded = {guard(id_): row for row, id_ in enumerate(ids)}  # as assignment.csv spells them
    rows = guarded if guarded.keys() >= set(given) else guarded | plain
    whole = {_without_decimals(id_): row for row, id_ in enumerate(ids)}
    if len(whole) == len(ids):
        for id_ in given:
            if _without_decimals(id_) in whole:
                rows.setdefault(id_, whole[_without_decimals(id_)])
    return rows


def _without_decimals(id_: str) -> str:
    """101 comes back as 101.0 from a program that took it for a number."""
    return re.sub(r"^(\d+)[.,]00?$", r"\1", id_)


def _is_yes_no(cells: list[str]) -> bool:
    """Whether most of the answers are yes or no, in any of their spellings."""
    answers = [word for word in map(fold, cells) if word not in MISSING_ANSWER]
    return 2 * sum(word in _SWITCHES for word in answers) > len(answers)


def _as_numbers(table: Table, outcome: str) -> list[float]:
    if not _is_yes_no(table.texts(outcome)):
        return table.numbers(outcome)
    words = list(map(fold, table.cells[outcome]))
    for row, word in zip(table.rows, words, strict=True):
        if word not in _SWITCHES and word not in MISSING_ANSWER:
            raise ValueError(
                f"{table.path}, row {row}, column {outcome!r}: {word!r} is neither yes nor no. "
                "Correct it, or empty the cell if the outcome is missing."
            )
    return [_SWITCHES.get(word, np.nan) for word in words]


def coding_note(table: Table, outcome: str) -> str | None:
    """What the numbers stand for, where a Stata or SPSS file labels them."""
    cells = [cell for cell in table.cells[outcome] if isinstance(cell, Labelled)]
    if not cells or _is_yes_no(table.cells[outcome]):
        return table.column_notes.get(outcome)
    codes = sorted({(cell.code, str(cell)) for cell in cells})
    meanings = [f"{code:g} ({label})" for code, label in codes]
    return f"{outcome} is read as its codes: {listing(meanings, 12)}."


def find_id_column(table: Table, asked: str | None, recorded: str) -> str:
    """A wrong guess would join outcomes to the wrong subjects, so only a name is trusted."""
    if asked:
        return table.find(asked)
    same = [name for name in table.cells if fold(name) in (fold(recorded), fold(guard(recorded)))]
    if found := (same[0] if same else named_id_column(table)):
        return found
    raise ValueError(f"{table.path} has no column {recorded!r}. Name its id column with --id.")


def assignment_mismatch(path: Path, facts: dict[str, Any]) -> str | None:
    """How assignment.csv, which sites act on, has come to differ from the record; None if not."""
    ids = facts["ids"]
    try:  # without the reader's guesses, to which an id such as Total is no subject
        header, *body = (
            row.cells for row in read_delimited(read_bytes(path, MAX_MEGABYTES), path).rows
        )
        places = [
            list(map(fold, header)).index(fold(name)) for name in (guard(facts["id_column"]), "arm")
        ]
        listed, arms = [row[places[0]] for row in body], [fold(row[places[1]]) for row in body]
    except (ValueError, IndexError):
        return f"{path.name} could not be checked against the record: it is gone or altered."
    rows = _rows_by_spelling(ids, listed)
    found = {rows[id_]: arm for id_, arm in zip(listed, arms, strict=True) if id_ in rows}
    recorded = ["treatment" if arm == "1" else "control" for arm in facts["allocation"]]
    faults = {
        "gives another arm to": [ids[row] for row, arm in found.items() if arm != recorded[row]],
        "lacks": [id_ for row, id_ in enumerate(ids) if row not in found],
        "repeats": [id_ for id_, count in Counter(listed).items() if count > 1],
        "adds": [id_ for id_ in listed if id_ not in rows],
    }
    said = [f"{fault} {listing(which)}" for fault, which in faults.items() if which]
    if not said:
        return None
    return (
        f"{path.name} no longer agrees with the record: it {'; it '.join(said)}. The analysis is "
        "by the record. Check which arms the subjects were really given."
    )


def _check_arms(table: Table, ids: list[str], assigned: list[str]) -> None:
    """An arm column that contradicts the record points to a mix-up of trials or of rows."""
    opposite = {"1": "control", "0": "treatment"}
    for name, cells in table.cells.items():
        if fold(name) == "arm":
            rows = zip(ids, cells, assigned, strict=True)
            if wrong := [id_ for id_, cell, arm in rows if fold(cell) == opposite[arm]]:
                raise ValueError(
                    f"{table.path}: {name!r} contradicts the assignment for {listing(wrong)}. "
                    "Check the folder and the file. To analyse as assigned, remove that column."
                )
