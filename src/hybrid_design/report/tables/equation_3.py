"""R's predicted and measured reduction of the MSE."""

import pandas as pd

from hybrid_design.paper.scope import has_equation_3
from hybrid_design.paper.theory import equation_3
from hybrid_design.report.layouts import columns, interval
from hybrid_design.report.printed import Printed
from hybrid_design.report.table import THEORY, Table
from hybrid_design.study.job import Job
from hybrid_design.study.results import Goals, Results


def tabulate(job: Job) -> None:
    summaries = Results(job.input.summaries, job.params.grid)

    def table(covariates: str, n: int) -> pd.DataFrame:
        dimensions = job.params.ranks[covariates]
        return equation_3(summaries.frame(covariates, n), dimensions, job.params.keep)

    TABLE.write(job.output.table, summaries.tabulate(table), job)


def layout(frame: pd.DataFrame, goals: Goals) -> list[Printed]:
    measured = [interval(row.measured, row.low, row.high) for row in frame.itertuples()]
    shown = {
        "covariates": ("Covariates", ""),
        "n": ("n", ""),
        "model": ("Model", ""),
        "r_squared": ("R²", ".3f"),
        "predicted": ("Predicted", "#.3g"),
        "measured": ("Measured (95% interval)", ""),
    }
    title = "Equation 3: the share of BCRD's MSE that R removes"
    return [columns(frame.assign(measured=measured), title, shown)]


TABLE = Table("equation_3", layout, THEORY, "equation_3.html", has_equation_3)
