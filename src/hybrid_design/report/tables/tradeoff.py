"""What each design gains in MSE and power, beside what it gives up in randomness."""

from functools import partial
from typing import Any

import pandas as pd

from hybrid_design.analysis.power import power_table
from hybrid_design.io.result_csv import read_csv
from hybrid_design.report.layouts import by_cell, with_error
from hybrid_design.report.printed import Printed, number
from hybrid_design.report.table import Section, Table, with_marks
from hybrid_design.study.job import Job
from hybrid_design.study.results import Goals, Results

_KEYS = ["covariates", "n", "model", "design"]


def tabulate(job: Job) -> None:
    metrics = Results(job.input.metrics, job.params.grid)
    trials = Results(job.input.trials, job.params.grid)

    def table(covariates: str, n: int) -> pd.DataFrame:
        power = power_table(trials.frame(covariates, n).query("test == 'randomization'"), ["power"])
        overlaps = metrics.frame(covariates, n).groupby("design", observed=True).overlap
        overlap = overlaps.agg(overlap="mean", overlap_mcse="sem")
        return power.drop(columns="test").join(overlap, on="design")

    efficiency = read_csv(job.input.efficiency)[[*_KEYS, "ratio", "low", "high", "ratio_mcse"]]
    frame = efficiency.merge(trials.tabulate(table), on=_KEYS)
    TABLE.write(job.output.table, with_marks(frame, job.input.efficiency), job)


@by_cell
def layout(cell: pd.DataFrame, where: str, goals: Goals) -> list[Printed]:
    models, ratios, powers = list(cell.model.unique()), [], []
    for design, part in cell.groupby("design", sort=False, observed=True):
        overlap = with_error(part.overlap.iloc[0], part.overlap_mcse.iloc[0], ".2f")
        ratios.append([str(design), overlap, *map(_marked, part.itertuples())])
        powers.append(
            [str(design), *map(partial(with_error, form=".3f"), part.power, part.power_mcse)]
        )
    level = f"{100 * (1 - goals.alpha):g}%"
    note = f"A star marks a ratio whose {level} interval, adjusted for the number of designs, "
    note += "excludes 1. Overlap measures how alike the allocations are: 1 for BCRD, 2 for M."
    title = f"MSE as a ratio to {goals.reference}'s: {where}"
    return [
        Printed(title, ["Design", "Overlap", *models], ratios, [note]),
        Printed(f"Power of the randomization test: {where}", ["Design", *models], powers),
    ]


def _marked(row: Any) -> str:
    star = "*" if row.low > 1 or row.high < 1 else ""
    return number(row.ratio, ".2f") + star


TABLE = Table(
    "tradeoff",
    layout,
    Section("Precision against randomness", 40),
    "tradeoff.html",
    wanted_by=lambda study: study.asks_for("tradeoff"),
)
