"""Join a table of outcomes to a trial's subjects."""

from typing import Any, NamedTuple

import numpy as np

from hybrid_design.arrays import Floats, Indices
from hybrid_design.experiment.assignment_list import is_code, is_label, rows_by_spelling
from hybrid_design.experiment.clusters import Clusters
from hybrid_design.experiment.joining import code_key
from hybrid_design.experiment.roster import clusters_in, ids_of
from hybrid_design.io.cells import Labelled, fold
from hybrid_design.io.columns import Table
from hybrid_design.io.numbers import MISSING_ANSWER
from hybrid_design.io.spreadsheet import guard
from hybrid_design.messages import listing
from hybrid_design.study.covariate_table import named_id_column

_SWITCHES = {
    **dict.fromkeys(["true", "t", "yes", "y"], 1.0),
    **dict.fromkeys(["false", "f", "no", "n"], 0.0),
}


class Joined(NamedTuple):
    """How a table's rows meet the record's subjects."""

    column: str
    rows: Indices  # for each of the table's rows, its subject, or one of its cluster
    is_by_cluster: bool

    def absent(self, y: Floats, facts: dict[str, Any]) -> Indices:
        """The subjects without an outcome or, by cluster, one of each cluster without any."""
        every = np.arange(len(facts["ids"]))
        if self.is_by_cluster:
            every = Clusters(facts["clusters"]).first_rows
        return every[~np.isin(every, self.rows[~np.isnan(y)])]


def join(table: Table, asked: str | None, facts: dict[str, Any]) -> Joined:
    """By id or, where a cluster trial's file has its clusters but not its ids, by cluster."""
    cluster = facts["clusters"] and _column_named(table, facts["options"]["cluster"])
    column = table.find(asked) if asked else _column_named(table, facts["id_column"])
    # A wrong guess would join outcomes to the wrong subjects, so only a name is trusted.
    if not column and not (cluster and facts["is_numbered"]):
        column = named_id_column(table)
    if cluster and column in (None, cluster):
        return Joined(cluster, np.array(_rows_by_cluster(table, cluster, facts)), True)
    if not column:
        name = facts["id_column"]
        raise ValueError(f"{table.path} has no column {name!r}. Name its id column with --id.")
    rows = _rows_by_id(table, column, facts)
    if cluster:
        _check_clusters(table, cluster, rows, facts)
    return Joined(column, np.array(rows), False)


def _check_clusters(table: Table, column: str, rows: list[int], facts: dict[str, Any]) -> None:
    given = zip(rows, table.cells[column], strict=True)
    wrong = [
        facts["ids"][row]
        for row, cell in given
        if cell and not is_code(cell, facts["clusters"][row])
    ]
    if wrong:
        raise ValueError(
            f"{table.path}: {column!r} contradicts the record for {listing(wrong)}. If these are "
            f"other subjects, join by cluster with --id {column!r}. If they moved, remove that "
            "column to analyse them as assigned."
        )


def _column_named(table: Table, name: str) -> str | None:
    return next((header for header in table.cells if is_label(header, name)), None)


def _rows_by_cluster(table: Table, column: str, facts: dict[str, Any]) -> list[int]:
    first: dict[str, int] = {}
    for row, label in enumerate(facts["clusters"]):
        first.setdefault(code_key(label), row)
        first.setdefault(code_key(guard(label)), first[code_key(label)])
    given = clusters_in(table, column)
    if unknown := dict.fromkeys(label for label in given if code_key(label) not in first):
        raise ValueError(
            f"{table.path} has clusters that are not in the trial: {listing(unknown, 20)}"
        )
    rows = [first[code_key(label)] for label in given]
    _check_arms(table, given, rows, facts)
    return rows


def _rows_by_id(table: Table, column: str, facts: dict[str, Any]) -> list[int]:
    ids: list[str] = facts["ids"]
    given = ids_of(table, column)
    rows = rows_by_spelling(ids, given)
    if unknown := [id_ for id_ in given if id_ not in rows]:
        absent = [ids[row] for row in sorted(set(range(len(ids))) - set(map(rows.get, given)))]
        message = f"{table.path} has ids that are not in the trial: {listing(unknown, 20)}."
        if absent:
            message += f" It lacks these that are: {listing(absent, 20)}."
        if {fold(id_).lstrip("0") for id_ in unknown} & {fold(id_).lstrip("0") for id_ in absent}:
            message += " Some differ only in letter case or leading zeros; save ids as text."
        elif not absent:
            message += " If they are of a later batch, name the last batch's folder."
        raise ValueError(message)
    places = [rows[id_] for id_ in given]
    if twice := [ids[row] for row in np.flatnonzero(np.bincount(places) > 1)]:
        raise ValueError(f"{table.path}: duplicate ids in column {column!r}: {listing(twice)}")
    _check_arms(table, given, places, facts)
    return places


def _is_yes_no(cells: list[str]) -> bool:
    """Whether most of the answers are yes or no, in any of their spellings."""
    answers = [word for word in map(fold, cells) if word not in MISSING_ANSWER]
    return 2 * sum(word in _SWITCHES for word in answers) > len(answers)


def as_numbers(table: Table, outcome: str) -> list[float]:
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


def _check_arms(table: Table, names: list[str], rows: list[int], facts: dict[str, Any]) -> None:
    """An arm column that contradicts the record points to a mix-up of trials or of rows."""
    labels = facts["options"]["labels"]
    opposite = [labels[int(facts["allocation"][row])] for row in rows]
    for header, cells in table.cells.items():
        if fold(header) == "arm":
            given = zip(names, cells, opposite, strict=True)
            if wrong := [name for name, cell, other in given if is_label(cell, other)]:
                raise ValueError(
                    f"{table.path}: {header!r} contradicts the assignment for "
                    f"{listing(dict.fromkeys(wrong))}. Check the folder and the file. To analyse "
                    "as assigned, remove that column."
                )
