"""Size, power, coverage and interval length, and the sample size for the target power."""

from typing import Any

import pandas as pd

from hybrid_design.analysis.power import (
    extrapolated_sizes,
    power_table,
    sample_size_table,
    with_margins,
)
from hybrid_design.report.layouts import by_cell, n_across, with_error
from hybrid_design.report.printed import Printed
from hybrid_design.report.table import Section, Table, with_marks
from hybrid_design.report.tables import sample_size
from hybrid_design.study.job import Job
from hybrid_design.study.results import Goals, Results
from hybrid_design.study.steps.trials import MEANS


def tabulate(job: Job) -> None:
    trials, goals = Results(job.input.trials, job.params.grid), job.params.goals
    power = trials.tabulate(lambda *cell: power_table(trials.frame(*cell), MEANS))
    aims = (goals.target_power, goals.alpha, job.params.steps)
    sizes = sample_size_table(power, *aims)
    sizes["extrapolated_n"] = extrapolated_sizes(power, *aims)
    power = power.drop(columns=["effect", "effect_mcse", "mse", "mse_mcse"])
    power = with_marks(power, job.input.mse)
    sizes = with_margins(sizes, job.params.margins, job.params.steps)
    TABLE.write(job.output.power, trials.with_failed(power), job)
    sample_size.TABLE.write(job.output.sample_size, trials.with_failed(sizes, apart="n"), job)


@by_cell
def layout(cell: pd.DataFrame, where: str, goals: Goals) -> list[Printed]:
    tables = []
    for test, part in cell.groupby("test", sort=False, observed=True):
        rows = [
            [
                row.model,
                row.design,
                with_error(row.size, row.size_mcse, ".3f"),
                with_error(row.power, row.power_mcse, ".3f"),
                with_error(row.coverage, row.coverage_mcse, ".3f"),
                _length(row),
            ]
            for row in part.itertuples()
        ]
        header = ["Model", "Design", "Size", "Power", "Coverage", "Interval length"]
        title = f"{test} at alpha = {goals.alpha:g}: {where}"
        notes = ["Size is the type I error rate. Each figure is ± its Monte Carlo standard error."]
        tables.append(Printed(title, header, rows, notes, labels=2))
    return tables


def _length(row: Any) -> str:
    if row.unbounded:
        return f"unbounded in {100 * row.unbounded:.3g}% of trials"
    return with_error(row.length, row.length_mcse)


def across_n(frame: pd.DataFrame, goals: Goals) -> list[Printed]:
    texts = (with_error(row.power, row.power_mcse, ".3f") for row in frame.itertuples())
    title = f"Power at alpha = {goals.alpha:g}"
    return n_across(title, frame, texts, "Power is given ± its Monte Carlo standard error.")


TABLE = Table(
    "power",
    layout,
    Section("How many subjects?", 30),
    "power.html",
    wanted_by=lambda study: study.asks_for("power"),
    by_estimator=True,
    needs_a_test=True,
    across_n=across_n,
)
