"""Read a study's checkpoints back, a cell at a time."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from hybrid_design.analysis.mse import failed_shares
from hybrid_design.analysis.pilots import luck_of
from hybrid_design.analysis.ratios import NO_PILOT, Luck
from hybrid_design.costs import Cost, Size
from hybrid_design.io import checkpoints

Cell = tuple[str, int]  # covariates, n


class Grid(NamedTuple):
    """What a study runs, in the order of its tables."""

    cells: list[Cell]
    models: list[str]
    designs: list[str]


class Labels(NamedTuple):
    """What figures and formatted tables print in place of each name."""

    designs: Mapping[str, str] = {}
    models: Mapping[str, str] = {}
    covariates: Mapping[str, str] = {}


class Goals(NamedTuple):
    """What designs are judged against."""

    reference: str
    alpha: float
    target_power: float
    labels: Labels = Labels()
    target_mcse: float = 0.01
    unlike_arms: str = ""  # which designs have another ratio than the reference, if any do
    realizations: int = 1
    has_pilot: bool = False  # whether any covariates are sampled from a table
    cost_of_one: Cost | None = None  # of one more realization in every cell

    @property
    def on_arms(self) -> str:
        """A note that the designs' arms differ, or an empty string if they are alike."""
        return f"The arms differ: {self.unlike_arms}" if self.unlike_arms else ""


NO_GRID = Grid([], [], [])


class Results:
    """One step's checkpoints for the cells, models and designs of a ``grid``."""

    def __init__(self, paths: Iterable[Path], grid: Grid) -> None:
        self.grid = grid
        self.paths: dict[tuple[str, int, str], list[Path]] = {}
        for path in sorted(paths):  # which puts blocks in order
            keys = checkpoints.keys_of(path)
            self.paths.setdefault((keys["covariates"], keys["n"], keys["design"]), []).append(path)

    def frame(self, covariates: str, n: int) -> pd.DataFrame:
        """One cell's rows, with ``design`` and ``model`` as categories in the grid's order."""
        designs = self.grid.designs
        tables = [
            pa.concat_tables(map(checkpoints.read, self.paths[covariates, n, design]))
            for design in designs
        ]
        frame = pa.concat_tables(tables).to_pandas(strings_to_categorical=True)
        codes = np.repeat(range(len(designs)), [len(table) for table in tables])
        frame["design"] = pd.Categorical.from_codes(codes, designs)
        if "model" in frame:
            frame["model"] = frame.model.cat.set_categories(self.grid.models)
            frame = frame[frame.model.notna()]
        if "failed" in frame and len(lost := failed_shares(frame).query("failed == 1")):
            step = self.paths[covariates, n, designs[0]][0].parents[4].name  # as in lin_summaries
            raise ValueError(
                f"estimator {step.rpartition('_')[0]} failed on every draw of design "
                f"{lost.design.iloc[0]} under model {lost.model.iloc[0]} at n = {n}. To see why, "
                "remove on_failure: skip."
            )
        return frame

    def luck(self, cell: Cell, estimator: str) -> Luck:
        """Each design's luck with the pilot under each model, if these are a pilot's exact errors.

        A user's estimator is not linear, so it is taken to be as lucky as the adjusted one.
        """
        paths = self.paths.get((*cell, self.grid.designs[0]))
        if not paths or "other_pilots" not in checkpoints.read(paths[0]).column_names:
            return NO_PILOT
        frame, linear = self.frame(*cell), "difference" if estimator == "difference" else "adjusted"
        return {
            model: {name: luck_of(rows) for name, rows in part.groupby("design", observed=True)}
            for model, part in frame[frame.estimator == linear].groupby("model", observed=True)
        }

    def with_failed(self, table: pd.DataFrame, apart: str = "") -> pd.DataFrame:
        """Add the column ``failed``, if the estimator may skip draws.

        A row that rests on several designs, models or sizes gets the largest of their shares.
        The column ``apart`` is named as a key, but is none.
        """
        if (shares := self._failed) is None:
            return table
        keys = [key for key in shares if key in table and key != apart]
        return table.join(shares.groupby(keys, observed=True).failed.max(), on=keys)

    @cached_property
    def _failed(self) -> pd.DataFrame | None:
        if "failed" not in checkpoints.read(next(iter(self.paths.values()))[0]).column_names:
            return None
        return self.tabulate(lambda *cell: failed_shares(self.frame(*cell)))

    def tabulate(self, table: Callable[[str, int], pd.DataFrame]) -> pd.DataFrame:
        """Each cell's table, one under another, led by the columns ``covariates`` and ``n``."""
        return stack({cell: table(*cell) for cell in self.grid.cells})


def stack(tables: dict[Cell, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["covariates", "n"]).reset_index([0, 1]).reset_index(drop=True)


def scanning_cost(size: Size) -> Cost:
    """The cost of a job that goes through one cell's squared errors."""
    rows = size.realizations * size.models * size.designs
    return Cost(3 + 1e-7 * rows * size.draws, memory=500 * rows)


def reading_cost(size: Size) -> Cost:
    """The cost of a job that goes through every cell's summaries."""
    rows = size.realizations * size.models * size.designs
    return Cost(3 + 2e-5 * rows * size.cells, memory=500 * rows)
