"""A user's file, DataFrame or array as a ``UserTable``."""

import os
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from hybrid_design.common.arguments import is_frame
from hybrid_design.common.messages import listing
from hybrid_design.designs.limits import check_limit
from hybrid_design.io.spreadsheets.cells import MAX_CELLS, fold, tidy
from hybrid_design.io.spreadsheets.identifiers import id_likeness
from hybrid_design.io.spreadsheets.reader import read_table
from hybrid_design.io.spreadsheets.table import UserTable
from hybrid_design.subjects.anonymous import as_matrix


class Reading(NamedTuple):
    """What the user said of one table."""

    id: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    header_row: int | None = None


@dataclass(kw_only=True)
class FrameTable(UserTable):
    """A DataFrame's dtypes and missing values are its owner's word, so its text is not parsed."""

    data: pd.DataFrame

    def frame(self, columns: Sequence[str], categorical: Collection[str] = ()) -> pd.DataFrame:
        if list(columns) == list(self.data) and not categorical:
            return self.data
        categories = {name: "category" for name in columns if name in categorical}
        return self.data[list(columns)].astype(categories)

    def part(self, rows: Sequence[int], columns: Sequence[str]) -> Self:
        return replace(super().part(rows, columns), data=self.data.iloc[list(rows)][list(columns)])

    def blanked(self, name: str, is_blank: Any) -> Self:
        data = self.data.assign(**{name: self.data[name].mask(is_blank)})
        return replace(super().blanked(name, is_blank), data=data)

    def numbers(self, name: str) -> list[float]:
        column = self.data[name]
        if column.dtype.kind == "m":
            column = column.dt.total_seconds()
        elif name not in self.declared_numbers:
            column = pd.Series([cell or None for cell in self.cells[name]], column.index, object)
        numbers = pd.to_numeric(column, errors="coerce").astype(float)
        if len(stray := column[column.notna() & ~np.isfinite(numbers)]):
            raise ValueError(
                f"{self.name}: column {name!r} holds numbers, but row {stray.index[0]} has "
                f"{stray.tolist()[0]!r}"
            )
        return list(numbers.tolist())


def is_path(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def as_table(
    given: Any,
    name: str,
    reading: Reading,
    known_id: str | None = None,
    check_size: Callable[[UserTable], None] = lambda table: None,
) -> UserTable:
    """An index is a column like any other if it is named as the id, or like an id."""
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
        return FrameTable(
            name=name,
            rows=list(range(len(x))),
            account=f"Read {len(x):,} subjects from {name}.",
            cells={each: [] for each in names},
            declared_numbers=set(names),
            is_array=True,
            data=pd.DataFrame(x, columns=names, copy=True),
        )
    data = as_pandas(given)
    index, wanted = str(data.index.name or ""), fold(reading.id or known_id or "")
    is_ids = fold(index) == wanted or id_likeness(index, data.index)
    if index and is_ids and index not in data:
        data = data.assign(**{index: data.index})
    check_size(table := from_frame(data, name))
    return table


def as_pandas(frame: Any) -> pd.DataFrame:
    """From pandas, polars or Arrow."""
    return pd.DataFrame(frame.to_pandas() if hasattr(frame, "to_pandas") else frame)


def from_frame(data: pd.DataFrame, name: str) -> FrameTable:
    check_limit(f"the number of cells in {name}", data.size, MAX_CELLS)
    data = data.set_axis(list(map(str, data.columns)), axis=1)
    if len(repeated := data.columns[data.columns.duplicated()]):
        raise ValueError(f"{name}: more than one column is named {listing(repeated.unique())}")
    return FrameTable(
        name=name,
        rows=list(data.index),
        account=f"Read {len(data):,} subjects from {name}.",
        cells={header: as_text(column) for header, column in data.items()},
        declared_numbers={header for header in data if data[header].dtype.kind in "biuf"},
        data=data,
    )


def as_text(column: pd.Series) -> list[str]:
    """Each value as a file's cell would be read."""
    return list(map(tidy, column.astype(object).where(column.notna(), None).tolist()))
