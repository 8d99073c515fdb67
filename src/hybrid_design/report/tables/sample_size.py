"""The number of subjects with which each design reaches the target power."""

from typing import Any

import pandas as pd

from hybrid_design.report.layouts import covariates_name
from hybrid_design.report.printed import Printed
from hybrid_design.report.table import Table
from hybrid_design.study.results import Goals


def layout(frame: pd.DataFrame, goals: Goals) -> list[Printed]:
    note = "The numbers are for all arms together. A range allows for Monte Carlo error. "
    note += "An extrapolated number lies beyond the largest n that was run, and is only a guide."
    tables = []
    for covariates, part in frame.groupby("covariates", sort=False, observed=True):
        rows = [
            [str(model), str(design), *map(subjects_needed, tests.itertuples())]
            for (model, design), tests in part.groupby(["model", "design"], sort=False)
        ]
        title = (
            f"Subjects needed for {100 * goals.target_power:g}% power at alpha = {goals.alpha:g}: "
            f"{covariates_name(covariates)}"
        )
        tables.append(
            Printed(title, ["Model", "Design", *part.test.unique()], rows, [note], labels=2)
        )
    return tables


def subjects_needed(row: Any) -> str:
    """For example "84 (78 to 92)", "about 260 (extrapolated)" or "32 or fewer"."""
    n, low, high = (None if pd.isna(v) else f"{v:,.0f}" for v in (row.n, row.low, row.high))
    if not pd.isna(row.extrapolated_n):
        return f"about {row.extrapolated_n:,.0f} (extrapolated)"
    if low and high:
        return str(n) if low == high else f"{n} ({low} to {high})"
    if low:
        return f"{n} ({low} or more)" if n else f"more than {low}"
    if high:
        return f"{n} ({high} or fewer)" if n else f"{high} or fewer"
    return n or "–"


TABLE = Table(
    "sample_size",
    layout,
    None,
    wanted_by=lambda s: s.asks_for("power"),
    by_estimator=True,
    needs_a_test=True,
    by_n=False,
    last_columns=("extrapolated_n",),
)
