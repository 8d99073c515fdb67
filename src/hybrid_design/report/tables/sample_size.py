"""The number of subjects with which each design reaches the target power."""

from typing import Any

import pandas as pd

from hybrid_design.report.layouts import covariates_name
from hybrid_design.report.printed import Printed
from hybrid_design.report.table import Table
from hybrid_design.study.results import Goals


def layout(frame: pd.DataFrame, goals: Goals) -> list[Printed]:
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
            Printed(title, ["Model", "Design", *part.test.unique()], rows, _notes(part), labels=2)
        )
    return tables


def _notes(rows: pd.DataFrame) -> list[str]:
    notes = ["The numbers are for all arms together. A range allows for Monte Carlo error."]
    if rows.extrapolated_n.notna().any():
        notes.append("An extrapolated number shrinks the error at the largest n as 1/√n.")
    if "pilot_margin" in rows and (margin := rows.pilot_margin.max()) > 1:
        notes.append(
            f"Another pilot would give other numbers. So each n has a margin of {margin - 1:.0%}, "
            "with which nine pilots in ten ask for enough, and the ranges allow for that too."
        )
    return [" ".join([*notes, *on_small_pilot(rows)])]


def on_small_pilot(rows: pd.DataFrame) -> list[str]:
    if "pilot_rows_needed" not in rows or rows.pilot_rows_needed.isna().all():
        return []
    return [
        "The pilot is too small to give a sample size, because it leaves the outcome's variance "
        f"too uncertain. That takes at least {rows.pilot_rows_needed.max():,.0f} rows, or an "
        "outcome with lighter tails, such as its logarithm."
    ]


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
)
