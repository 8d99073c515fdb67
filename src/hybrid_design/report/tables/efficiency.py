"""The best design in every cell, and each design against the reference."""

from typing import Any

import pandas as pd

from hybrid_design.analysis.efficiency import efficiency_table, equivalent_n
from hybrid_design.common.messages import listing
from hybrid_design.report.layouts import (
    by_cell,
    covariates_name,
    even_form,
    interval,
    marked,
    on_few_allocations,
)
from hybrid_design.report.printed import Printed, number
from hybrid_design.report.table import Table, every_study, with_marks
from hybrid_design.study.job import Job
from hybrid_design.study.results import Goals, Results

COLUMNS = ["covariates", "n", "model", "design", "ratio", "low", "high", "equivalent_n", "best"]
_WORTH = ("MSE ratio", "Equivalent n")


def tabulate(job: Job) -> None:
    summaries, goals = Results(job.input.summaries, job.params.grid), job.params.goals
    of_pilots = Results(job.input.of_pilots, job.params.grid)

    def table(covariates: str, n: int) -> pd.DataFrame:
        luck = of_pilots.luck((covariates, n), job.params.estimator.name)
        return efficiency_table(summaries.frame(covariates, n), goals.reference, goals.alpha, luck)

    frame = summaries.tabulate(table)
    frame["equivalent_n"] = equivalent_n(frame, goals.reference, job.params.reference_is_bcrd)
    frame = with_marks(frame[[*COLUMNS, "ratio_mcse"]], job.input.mse)
    TABLE.write(job.output.table, summaries.with_failed(frame), job)


def layout(frame: pd.DataFrame, goals: Goals) -> list[Printed]:
    return [*best_designs(frame, goals), *every_design(frame, goals)]


def best_designs(frame: pd.DataFrame, goals: Goals) -> list[Printed]:
    header = ["Model", "n", "Lowest MSE", "Tied with", *_WORTH]
    tables = []
    for covariates, part in frame.groupby("covariates", sort=False, observed=True):
        rows = []
        for model, by_n in marked(part[part.best]).groupby("model", sort=False, observed=True):
            for n, best in by_n.groupby("n"):
                first, *tied = best.sort_values("ratio", kind="stable").itertuples()
                others = listing([row.design for row in tied], 4)
                if len(best) > 2 and len(best) == part.design.nunique():
                    others = "all others"
                worth = _worth(first, even_form(part.ratio))
                rows.append([str(model), str(n), first.design, others, *worth])
        title = f"The best design: {covariates_name(covariates)}"
        notes = [*_notes(frame, goals), *on_few_allocations(part)]
        tables.append(Printed(title, header, rows, notes, labels=4))
    return tables


@by_cell
def every_design(cell: pd.DataFrame, where: str, goals: Goals) -> list[Printed]:
    rows = [
        [row.model, row.design, *_worth(row, even_form(cell.ratio)), "yes" if row.best else ""]
        for row in cell.itertuples()
    ]
    header = ["Model", "Design", *_WORTH, "Best or tied"]
    return [Printed(f"Efficiency: {where}", header, rows, _notes(cell, goals), 2)]


def _worth(row: Any, form: str) -> list[str]:
    ratio = interval(row.ratio, row.low, row.high, form)
    return [ratio, number(row.equivalent_n, ",.0f" if row.equivalent_n < 1e9 else ".1e")]


def _notes(frame: pd.DataFrame, goals: Goals) -> list[str]:
    reference, others = goals.reference, frame.design.nunique() - 1
    note = f"Each MSE is divided by {reference}'s. The equivalent n is the number of subjects "
    note += f"with which {reference} would do as well."
    if others and frame.low.notna().any():
        adjusted = f", adjusted for {others} comparisons" if others > 1 else ""
        note += f" Intervals and ties are at the {100 * (1 - goals.alpha):g}% level{adjusted}."
    if frame.ratio.isna().any():
        note += f" There is no ratio where {reference}'s MSE is 0."
    return [note]


TABLE = Table(
    "efficiency",
    layout,
    None,
    wanted_by=every_study,
    by_estimator=True,
    last_columns=("ratio_mcse",),
)
