"""Join a table of outcomes to a trial's subjects."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hybrid_design.common.arguments import is_frame
from hybrid_design.common.arrays import Floats, Indices
from hybrid_design.common.messages import listing, option
from hybrid_design.io.safe_csv import guard
from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.io.spreadsheets.table import UserTable
from hybrid_design.subjects.clusters import cluster_labels, clusters_in
from hybrid_design.subjects.ids import code_key, ids_in, named_id_column
from hybrid_design.subjects.tables import Reading, as_pandas, as_table, is_path
from hybrid_design.subjects.units import Clusters
from hybrid_design.trial.assignment_list import is_code, is_label, rows_by_spelling
from hybrid_design.trial.data import TrialData


class Joined(NamedTuple):
    """Which of the trial's subjects each row of a table of outcomes belongs to."""

    trial: TrialData
    column: str | None  # the one joined by, or None if the rows are taken in the trial's order
    rows: Indices  # each table row's subject or, if joined by cluster, its cluster's first subject
    is_by_cluster: bool = False

    def absent(self, is_blank: NDArray[np.bool]) -> Indices:
        """Return the subjects without an outcome, or the first of each cluster without any."""
        roster = self.trial.roster
        every = roster.units.first_rows if self.is_by_cluster else np.arange(len(roster))
        return every[~np.isin(every, self.rows[~is_blank])]

    def names(self, rows: Indices) -> list[str]:
        names = self.trial.roster.units.labels if self.is_by_cluster else self.trial.ids
        return [names[row] for row in rows]

    @property
    def covariates(self) -> Floats:
        """The recorded covariates of each table row. Rows joined by cluster get its means."""
        x, units = self.trial.roster.covariates.x, self.trial.roster.units
        if isinstance(units, Clusters) and self.is_by_cluster:
            x = units.means(x)[units.codes]
        return x[self.rows]


def outcome_table(y: Any, reading: Reading, trial: TrialData) -> UserTable:
    """Read the outcomes. An array's columns are named y, or y1, y2 and so on."""
    if not is_path(y):
        if not is_frame(y):
            if np.ndim(y) not in (1, 2):
                raise ValueError(f"y must have one row per subject, but has shape {np.shape(y)}")
            y = pd.DataFrame(y)
        y = as_pandas(y)
        if isinstance(y.columns, pd.RangeIndex):
            y = y.set_axis([f"y{k + 1}" for k in y] if y.shape[1] > 1 else ["y"], axis=1)
        is_text = y.index.name is None and y.index.dtype.kind == "O"
        if is_text and not trial.roster.ids.is_numbered and y.index.isin(trial.ids).any():
            y = y.rename_axis(trial.roster.ids.column)
    return as_table(y, "y", reading, trial.roster.ids.column)


def join(table: UserTable, asked: str | None, trial: TrialData) -> Joined:
    """Join by id, or by cluster if a cluster trial's table has its clusters but not its ids."""
    ids, units = trial.roster.ids, trial.roster.units
    cluster = units.column and _cluster_column(table, units.column)
    column = ",".join(table.find_all([asked])) if asked else _column_named(table, ids.column)
    if asked and column != cluster:
        column = table.find(asked)
    # A wrong guess would join outcomes to the wrong subjects, so only a name is trusted.
    if not column and not (cluster and ids.is_numbered):
        column = named_id_column(table)
    is_ours = column == cluster or column == _column_named(table, ids.column)
    if ids.is_numbered and not (is_ours if column else cluster or not table.sha256):
        raise _only_row_numbers(table, column, ids.column)
    if cluster and column in (None, cluster):
        return Joined(trial, cluster, np.array(_rows_by_cluster(table, cluster, trial)), True)
    if column:
        rows = _rows_by_id(table, column, trial)
        if cluster:
            _check_clusters(table, cluster, rows, trial)
        return Joined(trial, column, np.array(rows))
    lacks = f"{table.name} has no column {ids.column!r}"
    if table.sha256:
        raise ValueError(f"{lacks}. Name its id column with {option('--id')}.")
    if len(table.rows) != len(ids.values):
        raise ValueError(
            f"{lacks}, so it needs a row for each of the {len(ids.values)} subjects, in the "
            f"trial's order, but it has {len(table.rows)}. Use NaN for a missing outcome."
        )
    _check_arms(table, ids.values, list(range(len(ids.values))), trial)
    return Joined(trial, None, np.arange(len(ids.values)))


def _only_row_numbers(table: UserTable, column: str | None, ours: str) -> ValueError:
    cause = f"{column!r} cannot be joined to them" if column else f"{table.name} lacks those"
    return ValueError(
        f"This trial has no ids, only the row numbers that assign gave its subjects, and {cause}. "
        f"Give the outcomes a column {ours!r} with each subject's number. assignment.csv has the "
        "numbers, in the order of the subjects' file."
    )


def _check_clusters(table: UserTable, column: str, rows: list[int], trial: TrialData) -> None:
    given = zip(rows, cluster_labels(table, column), strict=True)
    wrong = [
        trial.ids[row]
        for row, cell in given
        if cell and not is_code(cell, trial.roster.units.labels[row])
    ]
    if wrong:
        raise ValueError(
            f"{table.name}: {column!r} contradicts the record for {listing(wrong)}. If these are "
            f"other subjects, join by cluster with {option('--id ', 'id=')}{column!r}. If they "
            "moved, remove that column to analyse them as assigned."
        )


def _column_named(table: UserTable, name: str) -> str | None:
    return next((header for header in table.cells if is_label(header, name)), None)


def _cluster_column(table: UserTable, name: str) -> str | None:
    """Find the clusters' header. If several columns make a cluster, join theirs with commas."""
    parts = [_column_named(table, part) or "" for part in name.split(",")]
    return _column_named(table, name) or (",".join(parts) if all(parts) else None)


def _rows_by_cluster(table: UserTable, column: str, trial: TrialData) -> list[int]:
    first: dict[str, int] = {}
    for row, label in enumerate(trial.roster.units.labels):
        first.setdefault(code_key(label), row)
        first.setdefault(code_key(guard(label)), first[code_key(label)])
    given = clusters_in(table, column, trial.roster.units.labels)
    if unknown := dict.fromkeys(label for label in given if code_key(label) not in first):
        raise ValueError(
            f"{table.name} has clusters that are not in the trial: {listing(unknown, 20)}"
        )
    rows = [first[code_key(label)] for label in given]
    _check_arms(table, given, rows, trial)
    return rows


def _rows_by_id(table: UserTable, column: str, trial: TrialData) -> list[int]:
    ids = trial.ids
    given = ids_in(table, column)
    rows = rows_by_spelling(ids, given)
    if unknown := [id_ for id_ in given if id_ not in rows]:
        absent = [ids[row] for row in sorted(set(range(len(ids))) - set(map(rows.get, given)))]
        message = f"{table.name} has ids that are not in the trial: {listing(unknown, 20)}."
        if absent:
            message += f" It lacks these of the trial's ids: {listing(absent, 20)}."
        if set(map(code_key, unknown)) & set(map(code_key, absent)):
            message += " Some differ only in letter case or leading zeros; save ids as text."
        elif not absent:
            message += " If they are of a later batch, name the last batch's folder."
        raise ValueError(message)
    places = [rows[id_] for id_ in given]
    if twice := [ids[row] for row in np.flatnonzero(np.bincount(places) > 1)]:
        raise ValueError(f"{table.name}: duplicate ids in column {column!r}: {listing(twice)}")
    _check_arms(table, given, places, trial)
    return places


def _check_arms(table: UserTable, names: list[str], rows: list[int], trial: TrialData) -> None:
    """An arm column that contradicts the record points to a mix-up of trials or of rows."""
    labels = trial.plan.labels
    for header, cells in table.cells.items():
        if fold(header) == "arm":
            given = zip(names, cells, map(trial.plan.label, trial.allocation[rows]), strict=True)
            wrong = [
                name
                for name, cell, own in given
                if any(is_label(cell, label) for label in labels if label != own)
            ]
            if wrong:
                raise ValueError(
                    f"{table.name}: {header!r} contradicts the assignment for "
                    f"{listing(dict.fromkeys(wrong))}. Check the folder and the file. To analyse "
                    "as assigned, remove that column."
                )
