"""Fit how the imbalance, and the number of greedy switches, change with n."""

from dataclasses import replace
from functools import partial

import pandas as pd

from hybrid_design.paper import theory
from hybrid_design.report.layouts import columns
from hybrid_design.report.printed import Printed
from hybrid_design.report.table import THEORY, Table
from hybrid_design.study.job import Job
from hybrid_design.study.results import Goals, Results

COLUMNS = [
    "covariates",
    "design",
    "slope",
    "std_error",
    "theory",
    "claimed",
    "smallest_n",
    "largest_n",
]


def tabulate(job: Job) -> None:
    one_model = job.params.grid._replace(models=job.params.grid.models[:1])  # all share the draws
    summaries = Results(job.input.summaries, one_model)
    points, slopes, switches = summaries.tabulate(summaries.frame), [], []
    for (covariates, design), part in points.groupby(
        ["covariates", "design"], sort=False, observed=True
    ):
        base, where = job.params.bases[design], {"covariates": covariates, "design": design}
        expected = theory.theoretical_slope(base, job.params.ranks[covariates])
        is_uniform = covariates in job.params.uniform
        claimed = base in ("BCRD", "R", "G") or (is_uniform and not pd.isna(expected))
        fit = theory.fit_slope(part.n, part.log10_imbalance, part.at_floor)
        slopes.append(where | fit | {"theory": expected, "claimed": claimed})
        if part.switches.notna().any():
            fit = theory.fit_growth(part.n, part.switches)
            bound = {"theory": 0.5, "claimed": True} if base == "G" else {"claimed": False}
            switches.append(where | fit | bound)
    SLOPES.write(job.output.slopes, pd.DataFrame(slopes, columns=COLUMNS), job)
    SWITCHES.write(job.output.switches, pd.DataFrame(switches, columns=COLUMNS), job)


def layout(what: str, frame: pd.DataFrame, goals: Goals) -> list[Printed]:
    shown = {
        "covariates": ("Covariates", ""),
        "design": ("Design", ""),
        "slope": ("Slope", ".2f"),
        "std_error": ("Std. error", ".2f"),
        "theory": ("Theory", "g"),
        "smallest_n": ("From n", ".0f"),
        "largest_n": ("To n", ".0f"),
    }
    table = columns(frame, f"Slope of log10 {what} on log10 n", shown)
    if (frame.theory.notna() & ~frame.claimed.astype(bool)).any():
        table.notes.append("The theory for M, MR and MG is derived for a uniform covariate only.")
    if frame.slope.isna().any():
        table.notes.append("A slope needs two sample sizes at which the value is above zero.")
    if not len(frame):
        table.notes.append("No design in this study makes switches.")
    return [table]


SLOPES = Table(
    "slopes",
    partial(layout, "imbalance"),
    THEORY,
    "rates.html",
    wanted_by=lambda study: study.asks_for("rates"),
    by_n=False,
    of_the_effect=False,
)
SWITCHES = replace(SLOPES, name="switches", layout=partial(layout, "switches"), section=None)
TABLES = [SLOPES, SWITCHES]
