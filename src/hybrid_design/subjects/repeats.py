"""Notice a table that has several rows for one subject, such as a row for each visit."""

import re

import numpy as np
import pandas as pd

from hybrid_design.io.spreadsheets import identifiers
from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.io.spreadsheets.table import Table

_WHO = re.compile(
    r"(animal|mouse|rat|fish|bird|cow|calf|pig|dog|horse|sheep|plant|tree|child|pupil|student|"
    r"subject|subj|patient|participant|respondent|person|individual|name)([ _.-]?(id|no|nr|code))?"
)
_WHEN = re.compile(r"(visit|week|day|month|year|time|timepoint|wave|period|session|occasion)\b.*")
_LOOKED_AT = 40  # columns


def on_repeats(table: Table, remedy: str) -> list[str]:
    """A warning, if the values of a column repeat and seem to name subjects."""
    if table.is_array:
        return []
    cells = pd.DataFrame({name: table.cells[name] for name in list(table.cells)[:_LOOKED_AT]})
    for name, column in cells.items():
        rows = cells[column != ""]
        count = rows[name].nunique()
        is_label = not rows[name].str.fullmatch(r"-?\d*[.,]\d*[1-9]\d*").any()
        if 4 <= count < len(rows) and is_label and (why := _why_subjects(rows, str(name), count)):
            return [
                f"{name} has only {count:,} different values in {len(rows):,} rows{why}. Every "
                f"row counts as a subject of its own. If they are repeated measurements, {remedy}."
            ]
    return []


def _why_subjects(cells: pd.DataFrame, name: str, count: int) -> str | None:
    """What the other columns show, or else whether its name is enough."""
    if 8 <= count <= 0.7 * len(cells):
        by_value = cells.groupby(name, sort=False)
        for other, most in by_value.nunique().max().items():
            if most == 1 and _is_a_trait(by_value[other].first()):
                return f", and {other} is constant within each"
            is_timed = _WHEN.fullmatch(fold(str(other)).replace("_", " ")) and most < count
            is_once_each = is_timed and not cells.duplicated([name, other]).any()
            if is_once_each and most <= by_value.size().median() + 1:
                return f", and each occurs once per {other}"
    if (_WHO.fullmatch(fold(name)) or identifiers.is_id_name(name)) and count <= 0.9 * len(cells):
        return ", and its name suggests that it identifies subjects"
    return None


def _is_a_trait(values: pd.Series) -> bool:
    """Numbers that mostly differ between subjects, and are no mere function of the index."""
    numbers = pd.to_numeric(values.str.replace(",", "."), errors="coerce")
    order = np.argsort(pd.to_numeric(values.index, errors="coerce"), kind="stable")
    steps = np.sign(np.diff(numbers.to_numpy()[order]))
    turns = np.count_nonzero(np.diff(steps[steps != 0]))
    return bool(numbers.notna().all() and 3 * numbers.nunique() >= len(numbers) and turns > 2)
