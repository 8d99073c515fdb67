"""Turn a user's file, DataFrame or array into a ``UserTable``."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from hybrid_design.common.arguments import is_frame
from hybrid_design.common.messages import listing
from hybrid_design.designs.limits import check_limit
from hybrid_design.io.spreadsheets.cells import MAX_CELLS, fold, tidy
from hybrid_design.io.spreadsheets.identifiers import is_named_like_an_id
from hybrid_design.io.spreadsheets.reader import read_table
from hybrid_design.io.spreadsheets.table import UserTable
from hybrid_design.subjects.anonymous import as_matrix


class Reading(NamedTuple):
    """The user's options for reading one table."""

    id: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    header_row: int | None = None


def is_path(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def as_table(
    given: Any,
    name: str,
    reading: Reading,
    known_id: str | None = None,
    check_size: Callable[[UserTable], None] = lambda table: None,
) -> UserTable:
    """Read what the user gave. A DataFrame's index becomes a column if it is named like an id."""
    if is_path(given):
        _, sheet, decimal, header_row = reading
        return read_table(
            Path(given), sheet=sheet, decimal=decimal, header_row=header_row, check_size=check_size
        )
    if reading != Reading(reading.id):
        raise ValueError(f"sheet, decimal and header_row are for a file, which {name} is not")
    if not is_frame(given):
        x = as_matrix(given)
        names = [f"x{k + 1}" for k in range(x.shape[1])]
        return UserTable(
            name=name,
            rows=list(range(len(x))),
            account=f"Read {len(x):,} subjects from {name}.",
            cells={each: [] for each in names},
            is_array=True,
            data=pd.DataFrame(x, columns=names, copy=True),
        )
    data = as_pandas(given)
    index, wanted = str(data.index.name or ""), fold(reading.id or known_id or "")
    is_ids = fold(index) == wanted or is_named_like_an_id(index, data.index)
    if index and is_ids and index not in data:
        data = data.assign(**{index: data.index})
    check_size(table := from_frame(data, name))
    return table


def as_pandas(frame: Any) -> pd.DataFrame:
    """Convert a table of pandas, polars or Arrow."""
    return pd.DataFrame(frame.to_pandas() if hasattr(frame, "to_pandas") else frame)


def from_frame(data: pd.DataFrame, name: str) -> UserTable:
    check_limit(f"the number of cells in {name}", data.size, MAX_CELLS)
    data = data.set_axis(list(map(str, data.columns)), axis=1)
    if len(repeated := data.columns[data.columns.duplicated()]):
        raise ValueError(f"{name}: more than one column is named {listing(repeated.unique())}")
    return UserTable(
        name=name,
        rows=list(data.index),
        account=f"Read {len(data):,} subjects from {name}.",
        cells={header: as_text(column) for header, column in data.items()},
        data=data,
    )


def as_text(column: pd.Series) -> list[str]:
    """Turn each value into the text that a file's cell would have."""
    return list(map(tidy, column.astype(object).where(column.notna(), None).tolist()))
