"""What the layouts of several tables share."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from hybrid_design.report.printed import Printed, number
from hybrid_design.report.table import Layout
from hybrid_design.study.results import Goals

ONE_REALIZATION = "With one realization, the Monte Carlo error cannot be estimated."
ONE_DESIGN = "With one design there is no pair to compare."
TESTS = {"randomization": "Randomization test", "t": "Welch's t-test"}


def cell_name(covariates: Any, n: Any) -> str:
    return f"{covariates} covariates, n = {n}"


def by_cell(layout: Callable[[pd.DataFrame, str, Goals], list[Printed]]) -> Layout:
    """From a layout of one (covariates, n), with its name. Only a table of pairs can be empty."""

    def whole(frame: pd.DataFrame, goals: Goals) -> list[Printed]:
        cells = frame.groupby(["covariates", "n"], sort=False, observed=True)
        tables = [table for cell, part in cells for table in layout(part, cell_name(*cell), goals)]
        return tables or [Printed("Pairs of designs", [], [], [ONE_DESIGN])]

    return whole


def with_error(value: float, error: float) -> str:
    """Two digits of the error, and the value to the same place."""
    if not error > 0:
        return number(value)
    places = max(0, 1 - int(np.floor(np.log10(error))))
    form = f".{places}f" if places < 9 and value < 1e7 else ".2e"
    return f"{value:{form}} ± {error:{form}}"


def columns(frame: pd.DataFrame, title: str, shown: dict[str, tuple[str, str]]) -> Printed:
    """``shown`` maps a column to its header and format, "" for text. Empty ones are left out."""
    shown = {key: how for key, how in shown.items() if key in frame and frame[key].notna().any()}
    cells = [
        [number(value, form) if form else str(value) for value in frame[key]]
        for key, (_, form) in shown.items()
    ]
    labels = next((i for i, (_, form) in enumerate(shown.values()) if form), 1)
    rows = [list(row) for row in zip(*cells, strict=True)]
    return Printed(title, [header for header, _ in shown.values()], rows, labels=labels)


def interval(value: float, low: float, high: float) -> str:
    form = "#.3g" if abs(value) < 99 else ".0f" if abs(value) < 1e5 else ".1e"
    ends = "" if pd.isna(low) else f" ({number(low, form)} to {number(high, form)})"
    return number(value, form) + ends


def share(value: float, error: float) -> str:
    return f"{value:.3f} ± 0" if error == 0 else with_error(value, error)
