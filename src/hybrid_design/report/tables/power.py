"""Size, power, coverage and interval length, and the sample size for the target power."""

from typing import Any

import pandas as pd

from hybrid_design.analysis.power import power_table, sample_size_table
from hybrid_design.report.layouts import (
    TESTS,
    by_cell,
    share,
    with_error,
)
from hybrid_design.report.printed import Printed
from hybrid_design.report.table import Section, Table
from hybrid_design.report.tables import sample_size
from hybrid_design.study.job import Job
from hybrid_design.study.results import Goals, Results
from hybrid_design.study.steps.trials import FIGURES


def tabulate(job: Job) -> None:
    trials, goals = Results(job.input.trials, job.params.grid), job.params.goals
    power = trials.tabulate(lambda *cell: power_table(trials.frame(*cell), FIGURES))
    sizes = sample_size_table(power, goals.target_power, goals.alpha)
    TABLE.write(job.output.power, power, job)
    sample_size.TABLE.write(job.output.sample_size, sizes, job)


@by_cell
def layout(cell: pd.DataFrame, where: str, goals: Goals) -> list[Printed]:
    tables = []
    for test, part in cell.groupby("test", sort=False, observed=True):
        rows = [
            [
                row.model,
                row.design,
                share(row.size, row.size_mcse),
                share(row.power, row.power_mcse),
                share(row.coverage, row.coverage_mcse),
                _length(row),
            ]
            for row in part.itertuples()
        ]
        header = ["Model", "Design", "Size", "Power", "Coverage", "Interval length"]
        title = f"{TESTS[test]} at alpha = {goals.alpha:g}: {where}"
        notes = ["Each figure is given ± its Monte Carlo standard error."]
        tables.append(Printed(title, header, rows, notes, labels=2))
    return tables


def _length(row: Any) -> str:
    if row.unbounded:
        return f"unbounded in {100 * row.unbounded:.3g}%"
    return with_error(row.length, row.length_mcse)


TABLE = Table(
    "power", layout, Section("How many subjects?", 30), "power.html", lambda s: s.asks_for("power")
)
