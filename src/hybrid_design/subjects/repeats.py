"""Refuse a table that has several rows for one subject, such as a row for each visit."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from hybrid_design.common.messages import IN_A_STUDY, option
from hybrid_design.io.spreadsheets import identifiers
from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.io.spreadsheets.table import UserTable

_MOST_VISITS = 50  # with more rows for each value, a name such as PID means something else
_MOST_COLUMNS = 40  # only so many are examined, since each is compared with all the others


def check_for_repeats(table: UserTable, groups: Collection[str], remedy: str) -> None:
    """Refuse if whole rows repeat, or the values of a column that seems to name subjects.

    Blocks and sites repeat too. They are known by their names, or are among the user's ``groups``.
    """
    if table.is_array:
        return
    cells = pd.DataFrame({name: table.cells[name] for name in list(table.cells)[:_MOST_COLUMNS]})
    has_id = any(identifiers.is_named_like_an_id(k, cells[k]) and cells[k].is_unique for k in cells)
    named = [k for k in cells if identifiers.names_blocks(k) or fold(k) in map(fold, groups)]
    # What is constant within a site, such as its size, repeats only because the site does.
    most = (cells.groupby(name).nunique().max() for name in named if not cells[name].is_unique)
    of_groups = [name for each in most for name in each.index[each == 1]]
    counts = cells.drop(columns=[*named, *of_groups]).nunique()
    signs = (_sign_in(cells, name, counts, has_id) for name in cells)
    if sign := next(filter(None, signs), None) or _copies_in(cells):
        flag = option("--rows-are-subjects", "rows_are_subjects=True") + ": true" * IN_A_STUDY.get()
        raise ValueError(
            f"{table.name} seems to have several rows for one subject: {sign}. If they are "
            f"repeated measurements, {remedy}. If each row is a subject, say so with {flag}."
        )


def _copies_in(cells: pd.DataFrame) -> str | None:
    """Say if many rows are equal, unless a lone column or coarse ones would explain that."""
    distinct = cells.drop_duplicates()
    count, values = len(distinct), distinct.nunique()
    if 8 <= count <= 0.6 * len(cells) and values.max() >= 0.8 * count and len(values) > 1:
        return f"only {count:,} of the {len(cells):,} rows differ"
    return None


def _sign_in(cells: pd.DataFrame, name: str, counts: pd.Series, has_id: bool) -> str | None:
    """Say why this column seems to name subjects who have several rows, if it does."""
    is_named = identifiers.names_individuals(name) or (
        identifiers.may_name_an_id(name) and not has_id
    )
    if has_id and not is_named:
        return None
    cells = cells[cells[name] != ""]
    count, rows = cells[name].nunique(), len(cells)
    if not 4 <= count < rows or cells[name].str.fullmatch(r"-?\d*[.,]\d*[1-9]\d*").any():
        return None
    sign = f"{name} has only {count:,} different values in {rows:,} rows"
    if name in counts and 6 <= count <= 0.7 * rows:
        by_value = cells.groupby(name, sort=False)
        for other, levels in counts.drop(name).items():
            is_constant = count <= 3 * levels <= 3 * count and by_value[other].nunique().max() == 1
            if is_constant and _is_a_trait(by_value[other].first()):
                return f"{sign}, and {other} is constant within each"
            # As subjects and visits do, the two columns fill a grid that has each row once.
            if rows <= count * levels <= 1.4 * rows and not cells.duplicated([name, other]).any():
                return f"{sign}, and each occurs once per {other}"
    is_named = is_named and rows <= _MOST_VISITS * count
    return f"{sign}, and its name suggests that it identifies subjects" if is_named else None


def _is_a_trait(values: pd.Series) -> bool:
    """Whether the values go up and down along the index, unlike a function such as its square."""
    numbers = pd.to_numeric(values.str.replace(",", "."), errors="coerce")
    order = np.argsort(pd.to_numeric(values.index, errors="coerce"), kind="stable")
    steps = np.sign(np.diff(numbers.to_numpy()[order]))
    turns = np.count_nonzero(np.diff(steps[steps != 0]))
    return bool(numbers.notna().all() and turns > 2)
