"""The randomness metrics, and the spread of the MSE under model Z."""

import pandas as pd

from hybrid_design.paper import theory
from hybrid_design.report.layouts import columns
from hybrid_design.report.printed import Printed
from hybrid_design.report.table import THEORY, Table
from hybrid_design.study.job import Job
from hybrid_design.study.results import Goals, Results


def tabulate(job: Job) -> None:
    metrics = Results(job.input.metrics, job.params.grid)
    summaries = Results(job.input.summaries, job.params.grid)

    def table(covariates: str, n: int) -> pd.DataFrame:
        cell = (covariates, n)
        return theory.randomness_table(metrics.frame(*cell), summaries.frame(*cell), n)

    TABLE.write(job.output.table, metrics.tabulate(table), job)


def layout(frame: pd.DataFrame, goals: Goals) -> list[Printed]:
    shown = {
        "covariates": ("Covariates", ""),
        "n": ("n", ""),
        "design": ("Design", ""),
        "entropy": ("Entropy", ".4f"),
        "standard_error": ("Standard error", ".4f"),
        "max_eigenvalue_low": ("Accidental bias (low)", ".2f"),
        "max_eigenvalue": ("Accidental bias (high)", ".2f"),
        "overlap": ("Overlap", ".2f"),
        "spread": ("Spread", ".3f"),
        "spread_expected": ("Expected spread", ".3f"),
    }
    table = columns(frame, "Randomness of the designs, all at the same number of draws", shown)
    table.notes.append(
        "Overlap measures how alike a design's allocations are. It is n times the mean squared "
        "correlation of two of them: 1 for BCRD and 2 for M. Entropy and standard error compare "
        "the chance that two subjects share an arm with BCRD's; the most random values are 1 and "
        "0. Accidental bias is the largest eigenvalue of the allocations' covariance matrix, and "
        "lies between its two estimates."
    )
    table.notes.append(
        "Spread is the MSE's coefficient of variation across realizations under model Z, in which "
        "the observed covariates do not matter. It shows the risk from an unobserved covariate. "
        "The expected spread is computed from the allocations alone."
    )
    return [table]


TABLE = Table(
    "randomness",
    layout,
    THEORY,
    "randomness.html",
    lambda s: s.asks_for("randomness"),
    of_the_effect=False,
)
