"""Join a table of outcomes to a trial's subjects, by id."""

from typing import Any

import numpy as np

from hybrid_design.arrays import Floats
from hybrid_design.experiment.roster import ids_of, named_id_column
from hybrid_design.io.cells import fold
from hybrid_design.io.spreadsheet import guard
from hybrid_design.io.tables import Table
from hybrid_design.messages import listing

_SWITCHES = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}


def join_outcomes(table: Table, outcome: str, column: str, facts: dict[str, Any]) -> Floats:
    """Each subject's outcome in the record's order, with NaN for those who have none."""
    ids: list[str] = facts["ids"]
    if column == outcome:
        raise ValueError(f"--outcome names {outcome!r}, which is the id")
    given = ids_of(table, column)
    plain = {id_: row for row, id_ in enumerate(ids)}
    guarded = {guard(id_): row for row, id_ in enumerate(ids)}  # as assignment.csv spells them
    rows = guarded if guarded.keys() >= set(given) else guarded | plain
    if unknown := [id_ for id_ in given if id_ not in rows]:
        absent = [
            ids[row] for row in sorted(set(plain.values()) - {rows.get(id_) for id_ in given})
        ]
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
    words = table.categories(outcome)
    binary = len(words.categories) and set(words.categories) <= _SWITCHES.keys()
    y[places] = (
        [_SWITCHES.get(word, np.nan) for word in words] if binary else table.numbers(outcome)
    )
    return y


def find_id_column(table: Table, asked: str | None, recorded: str) -> str:
    """A wrong guess would join outcomes to the wrong subjects, so only a name is trusted."""
    if asked:
        return table.find(asked)
    same = [name for name in table.cells if fold(name) in (fold(recorded), fold(guard(recorded)))]
    if found := (same[0] if same else named_id_column(table)):
        return found
    raise ValueError(f"{table.path} has no column {recorded!r}. Name its id column with --id.")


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
