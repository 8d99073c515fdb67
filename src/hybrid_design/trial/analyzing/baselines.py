"""What an estimate is adjusted for: the record's covariates, the batch, or the file's columns."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from hybrid_design.common.arrays import Floats
from hybrid_design.common.messages import listing, option, suggest
from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.io.spreadsheets.table import UserTable, split_names
from hybrid_design.subjects.answers import on_likely_codes, without_codes
from hybrid_design.subjects.encoding import encode
from hybrid_design.subjects.ids import code_key
from hybrid_design.trial.analyzing.joining import Joined
from hybrid_design.trial.analyzing.results import Question
from hybrid_design.trial.plan import as_names

_BATCH = "batch"


class Baselines(NamedTuple):
    columns: dict[str, Floats]  # each has a row for each of the table's rows
    notes: list[str]
    warnings: list[str]


def read_baselines(
    table: UserTable, joined: Joined, question: Question, outcomes: Collection[str]
) -> Baselines:
    """Collect the columns to adjust for. The record's are preferred, as they predate the arms."""
    trial, found = joined.trial, Baselines({}, [], [])
    encoded = trial.roster.covariates
    headers = {fold(name): name for name in table.cells if name not in (*outcomes, joined.column)}
    for name in _names(question, encoded.sources, headers.values()):
        header, is_recorded = headers.get(fold(name)), name in encoded.sources
        if not is_recorded and fold(name) == _BATCH and (len(trial.batches) > 1 or not header):
            found.columns[name] = pd.get_dummies(trial.batch_numbers[joined.rows]).to_numpy(float)
        elif header and (question.prefer_file or not is_recorded):
            is_category = is_recorded and name not in encoded.names
            column = _column(table, header, question, is_category)
            filled = encode(column.to_frame(), chosen=[header], impute=True)
            found.columns[name] = filled.x
            found.notes.append(
                f"{name} is taken from {table.name}, as a {filled.used[header]}. That is valid "
                "only if treatment cannot have affected it."
            )
            found.warnings.extend(on_likely_codes(table, name, filled.x[:, 0]))
        else:
            found.columns[name] = joined.covariates[:, encoded.columns_of(name)]
            if header and (how := _difference(name, table, header, joined, question)):
                found.warnings.append(
                    f"{table.name} has its own {header!r}, which {how}. The values recorded at "
                    "assignment are used. If the file has the true baseline, add "
                    f"{option('--prefer-file', 'prefer_file=True')}."
                )
    return found


def _names(question: Question, sources: list[str], headers: Collection[str]) -> list[str]:
    recorded = list(dict.fromkeys(sources))
    choices = [_BATCH, *(name for name in headers if fold(name) not in ("arm", "pair")), *recorded]
    known, names = {fold(name): name for name in choices}, recorded if question.adjusted else []
    if asked := split_names(as_names(question.adjust_for), choices):
        names = [name if name in recorded else known.get(fold(name), name) for name in asked]
    for name in names:
        if name not in choices:
            raise ValueError(
                f"{option('--adjust-for')} names {name!r}, which is not a covariate that was "
                f"recorded at the assignment, nor a baseline in the outcomes' table. "
                f"{suggest(name, choices)}"
            )
    if question.prefer_file and not names:
        raise ValueError(f"{option('--prefer-file')} needs {option('--adjust-for')} too")
    return list(dict.fromkeys(names))


def _column(table: UserTable, header: str, question: Question, is_category: bool) -> pd.Series:
    is_code = without_codes(table, header, question.missing)[1]
    kept = table.part(np.flatnonzero(~is_code).tolist(), list(table.cells))
    column = kept.frame([header], [header] if is_category else [])[header]
    return column.set_axis(np.flatnonzero(~is_code)).reindex(range(len(is_code)))


def _difference(
    name: str, table: UserTable, header: str, joined: Joined, question: Question
) -> str | None:
    """Say how the table's column differs from the recorded covariate, or return None."""
    if joined.is_by_cluster:
        return "may be of other subjects than the record's"
    trial = joined.trial
    recorded = trial.roster.covariates.frame()[name].iloc[joined.rows].reset_index(drop=True)
    try:
        given = _column(table, header, question, recorded.dtype == "category")
        if recorded.dtype == "category":
            keys = [
                each.astype(object).map(lambda v: code_key(str(v))) for each in (given, recorded)
            ]
            is_same = (keys[0] == keys[1]).to_numpy()
        else:
            is_same = np.isclose(given.astype(float), recorded, rtol=1e-6, atol=0)
    except ValueError:
        return "cannot be read as the record's was"
    ids = [trial.ids[row] for row in joined.rows[given.notna().to_numpy() & ~is_same]]
    return f"differs from the record's for {listing(ids)}" if ids else None
