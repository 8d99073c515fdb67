"""Our own tables of results, as CSV."""

from pathlib import Path

import pandas as pd

from hybrid_design.io.atomic import write_text

_TEXT_COLUMNS = [
    "table",
    "covariates",
    "model",
    "design",
    "design_a",
    "design_b",
    "term",
    "estimator",
]


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    write_text(path, frame.to_csv(index=False, lineterminator="\n"))


def read_csv(path: Path) -> pd.DataFrame:
    """Only an empty cell is missing, since a model may be named NA."""
    text = dict.fromkeys(_TEXT_COLUMNS, str)
    return pd.read_csv(path, keep_default_na=False, na_values=[""], dtype=text)
