"""Write and read our own tables of results as CSV."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import BinaryIO

import pandas as pd

from hybrid_design.io.atomic import write_text
from hybrid_design.io.safe_csv import guard, unguard

_TEXT_COLUMNS = [
    "table",
    "covariates",
    "model",
    "design",
    "design_a",
    "design_b",
    "term",
    "estimator",
    "few_allocations",
]


def write_csv(path: Path, frame: pd.DataFrame, users_text: Iterable[str] = ()) -> None:
    """Write a table, so that no cell in the columns ``users_text`` can run as a formula."""
    names = {name: guard(name) for name in users_text}
    frame = frame.assign(**{name: _changed(frame[name], guard) for name in names})
    write_text(path, frame.rename(columns=names).to_csv(index=False, lineterminator="\n"))


def _changed(column: pd.Series, change: Callable[[str], str]) -> pd.Series:
    cells = [change(cell) if isinstance(cell, str) else cell for cell in column]
    return pd.Series(cells, column.index, column.dtype)


def read_csv(path: Path | BinaryIO) -> pd.DataFrame:
    """Read a table back. Only an empty cell is missing, since a model may be named NA."""
    text = dict.fromkeys(_TEXT_COLUMNS, str)
    frame = pd.read_csv(path, keep_default_na=False, na_values=[""], dtype=text)
    others = [name for name in frame if frame[name].dtype.kind == "O" and name not in text]
    frame = frame.assign(**{name: _changed(frame[name], unguard) for name in others})
    return frame.rename(columns=unguard)
