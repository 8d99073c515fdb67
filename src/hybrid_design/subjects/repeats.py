"""Notice a table that has several rows for one subject, such as a row for each visit."""

import re

import numpy as np
import pandas as pd

from hybrid_design.io.spreadsheets import identifiers
from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.io.spreadsheets.table import Table

_WHO = re.compile(
    r"(animal|mouse|rat|fish|bird|cow|calf|pig|dog|horse|sheep|plant|tree|pupil|student|subject|"
    r"u?subj|patient|participant|respondent|person|individual|proband)([ _.-]?(id|no|nr|code))?"
)
# Enough for a warning, but not for is_id_name, which changes how a file is read.
_ID = re.compile(r"(p|pt|pat|s|sub|u)id|id[ _.-]?(no\.?|nr|num|number|code)")
_LOOKED_AT = 40  # columns


def on_repeats(table: Table, remedy: str) -> list[str]:
    """A warning, if whole rows repeat, or the values of a column that seems to name subjects."""
    if table.is_array:
        return []
    cells = pd.DataFrame({name: table.cells[name] for name in list(table.cells)[:_LOOKED_AT]})
    has_id = any(identifiers.id_likeness(str(k), v) and v.is_unique for k, v in cells.items())
    counts = cells.nunique()
    signs = (_sign_in(cells, name, counts, has_id) for name in cells)
    if not (sign := next(filter(None, signs), None) or _copies_in(cells)):
        return []
    return [
        f"{sign}. Every row counts as a subject of its own. If they are repeated measurements, "
        f"{remedy}."
    ]


def _copies_in(cells: pd.DataFrame) -> str | None:
    """Equal rows are no sign where all columns are coarse, or where there is only one."""
    distinct = cells.drop_duplicates()
    count, values = len(distinct), distinct.nunique()
    if 8 <= count <= 0.6 * len(cells) and values.max() >= 0.8 * count and len(values) > 1:
        return f"Only {count:,} of the {len(cells):,} rows differ"
    return None


def _sign_in(cells: pd.DataFrame, name: str, counts: pd.Series, has_id: bool) -> str | None:
    """What the other columns show of this one, or else its name."""
    is_like_an_id = identifiers.is_id_name(name) or _ID.fullmatch(fold(name))
    is_named = _WHO.fullmatch(fold(name)) or (is_like_an_id and not has_id)
    if has_id and not is_named:
        return None
    cells = cells[cells[name] != ""]
    count, rows = cells[name].nunique(), len(cells)
    if not 4 <= count < rows or cells[name].str.fullmatch(r"-?\d*[.,]\d*[1-9]\d*").any():
        return None
    sign = f"{name} has only {count:,} different values in {rows:,} rows"
    if 6 <= count <= 0.7 * rows:
        by_value = cells.groupby(name, sort=False)
        for other, levels in counts.drop(name).items():
            is_constant = count <= 3 * levels <= 3 * count and by_value[other].nunique().max() == 1
            if is_constant and _is_a_trait(by_value[other].first()):
                return f"{sign}, and {other} is constant within each"
            # As subjects and visits do, the two columns fill a grid that has each row once.
            if rows <= count * levels <= 1.4 * rows and not cells.duplicated([name, other]).any():
                return f"{sign}, and each occurs once per {other}"
    return f"{sign}, and its name suggests that it identifies subjects" if is_named else None


def _is_a_trait(values: pd.Series) -> bool:
    """Numbers that go up and down along the index, and so are no mere function of it."""
    numbers = pd.to_numeric(values.str.replace(",", "."), errors="coerce")
    order = np.argsort(pd.to_numeric(values.index, errors="coerce"), kind="stable")
    steps = np.sign(np.diff(numbers.to_numpy()[order]))
    turns = np.count_nonzero(np.diff(steps[steps != 0]))
    return bool(numbers.notna().all() and turns > 2)
