"""Read results back: one step's checkpoints a cell at a time, and our own CSV tables."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from hybrid_design.io import checkpoints
from hybrid_design.study.study import Study


class StepFiles(NamedTuple):
    """A step's files by (covariates, n, design), in order of realization."""

    study: Study
    paths: dict[tuple[str, int, str], list[Path]]

    def frame(self, covariates: str, n: int) -> pd.DataFrame:
        """One cell's rows, with ``design`` and ``model`` as categories in the study's order."""
        designs = list(self.study.designs)
        tables = [
            pa.concat_tables(map(checkpoints.read, self.paths[covariates, n, design]))
            for design in designs
        ]
        frame = pa.concat_tables(tables).to_pandas(strings_to_categorical=True)
        codes = np.repeat(range(len(designs)), [len(table) for table in tables])
        frame["design"] = pd.Categorical.from_codes(codes, designs)
        if "model" in frame:
            frame["model"] = frame.model.cat.set_categories(list(self.study.models))
        return frame


def stack(
    cells: Iterable[tuple[str, int]], table: Callable[[str, int], pd.DataFrame]
) -> pd.DataFrame:
    """Each cell's table, one under another, led by the columns ``covariates`` and ``n``."""
    tables = {cell: table(*cell) for cell in cells}
    return pd.concat(tables, names=["covariates", "n"]).reset_index([0, 1]).reset_index(drop=True)


def read_csv(path: Path) -> pd.DataFrame:
    """Only an empty cell is missing, since a model may be named NA."""
    text = ["table", "covariates", "model", "design", "design_a", "design_b", "term"]
    return pd.read_csv(
        path,
        keep_default_na=False,
        na_values=[""],
        dtype=dict.fromkeys(text, str),
    )
