"""Refuse a table that has several rows for one subject, such as a row for each visit."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from hybrid_design.common.messages import IN_A_STUDY, option
from hybrid_design.io.spreadsheets import identifiers
from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.io.spreadsheets.table import UserTable

_WHO = re.compile(
    r"(animal|mouse|rat|fish|bird|cow|calf|pig|dog|horse|sheep|plant|tree|pupil|student|subject|"
    r"u?subj|patient|participant|respondent|person|individual|proband)([ _.-]?(id|no|nr|code))?"
)
# Enough to ask the user, but not for is_id_name, which changes how a file is read.
_ID = re.compile(r"(p|pt|pat|s|sub|u)id|id[ _.-]?(no\.?|nr|num|number|code)")
_GROUP = re.compile(
    r"(.*[ _.-])?(block|site|cent(er|re)|strat(um|a)|batch|rep(licate)?|plot|field|row|col(umn)?|"
    r"cage|pen|tank|litter|plate|lab|farm|school|class|clinic|hospital|ward|practice|village|"
    r"district|county|region|location|cluster|group|team)([ _.-]?(id|no|nr|code|name|number))?"
)
_MOST_VISITS = 50  # for each value, past which a name such as PID means something else
_LOOKED_AT = 40  # columns


def check_for_repeats(table: UserTable, groups: Collection[str], remedy: str) -> None:
    """Refuse if whole rows repeat, or the values of a column that seems to name subjects.

    Blocks and sites repeat too. They are known by their names, or are among the user's ``groups``.
    """
    if table.is_array:
        return
    cells = pd.DataFrame({name: table.cells[name] for name in list(table.cells)[:_LOOKED_AT]})
    has_id = any(identifiers.id_likeness(str(k), v) and v.is_unique for k, v in cells.items())
    named = [k for k in cells if _GROUP.fullmatch(fold(k)) or fold(k) in map(fold, groups)]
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
    """Equal rows are no sign where all columns are coarse, or where there is only one."""
    distinct = cells.drop_duplicates()
    count, values = len(distinct), distinct.nunique()
    if 8 <= count <= 0.6 * len(cells) and values.max() >= 0.8 * count and len(values) > 1:
        return f"only {count:,} of the {len(cells):,} rows differ"
    return None


def _sign_in(cells: pd.DataFrame, name: str, counts: pd.Series, has_id: bool) -> str | None:
    """What the other columns show of this one, or else its name."""
    is_like_an_id = identifiers.is_id_name(name) or _ID.fullmatch(fold(name))
    is_named = bool(_WHO.fullmatch(fold(name)) or (is_like_an_id and not has_id))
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
    """Numbers that go up and down along the index, and so are no mere function of it."""
    numbers = pd.to_numeric(values.str.replace(",", "."), errors="coerce")
    order = np.argsort(pd.to_numeric(values.index, errors="coerce"), kind="stable")
    steps = np.sign(np.diff(numbers.to_numpy()[order]))
    turns = np.count_nonzero(np.diff(steps[steps != 0]))
    return bool(numbers.notna().all() and turns > 2)
