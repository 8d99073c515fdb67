"""Each design against the reference, and whether it may be the best."""

import pandas as pd

from hybrid_design.analysis.efficiency import efficiency_table, equivalent_n
from hybrid_design.report.layouts import (
    by_cell,
    even_form,
    interval,
)
from hybrid_design.report.printed import Printed, number
from hybrid_design.report.table import Table, every_study, with_marks
from hybrid_design.study.job import Job
from hybrid_design.study.results import Goals, Results

COLUMNS = ["covariates", "n", "model", "design", "ratio", "low", "high", "equivalent_n", "best"]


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


@by_cell
def layout(cell: pd.DataFrame, where: str, goals: Goals) -> list[Printed]:
    form, rows = even_form(cell.ratio), []
    for row in cell.itertuples():
        size = number(row.equivalent_n, ",.0f" if row.equivalent_n < 1e9 else ".1e")
        ratio = interval(row.ratio, row.low, row.high, form)
        rows.append([row.model, row.design, ratio, size, "yes" if row.best else ""])
    header = ["Model", "Design", "MSE ratio", "Equivalent n", "Best or tied"]
    return [Printed(f"Efficiency: {where}", header, rows, _notes(cell, goals), 2)]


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
)
