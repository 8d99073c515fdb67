"""Write the four tables that every study has, in one pass over its summaries."""

import math

import pandas as pd

from hybrid_design.analysis.mse import mse_table, with_few_allocations
from hybrid_design.analysis.ols import ols_table
from hybrid_design.analysis.ratios import ratio_table
from hybrid_design.analysis.tukey import tukey_table, with_paired
from hybrid_design.costs import Cost, Size
from hybrid_design.report.tables import mse, ols, ratios, tukey
from hybrid_design.study.job import Job
from hybrid_design.study.results import Cell, Results, reading_cost, stack

TABLES = [mse.TABLE, ols.TABLE, tukey.TABLE, ratios.TABLE]


def tabulate(job: Job) -> None:
    summaries = Results(job.input.summaries, job.params.grid)
    of_pilots = Results(job.input.of_pilots, job.params.grid)
    found: dict[str, dict[Cell, pd.DataFrame]] = {table.name: {} for table in TABLES}
    for cell in summaries.grid.cells:
        summary = summaries.frame(*cell)
        found["mse"][cell], found["ols"][cell] = mse_table(summary), ols_table(summary)
        found["ratios"][cell] = ratio_table(
            summary, of_pilots.luck(cell, job.params.estimator.name)
        )
        found["tukey"][cell] = with_paired(tukey_table(summary), found["ratios"][cell])
    for table in TABLES:
        rows = with_few_allocations(stack(found[table.name]), stack(found["mse"]), job.params.draws)
        table.write(getattr(job.output, table.name), summaries.with_failed(rows), job)


def cost(size: Size) -> Cost:
    """SciPy integrates for each of Tukey's p-values, unless the rows are very many."""
    pairs = size.cells * size.models * math.comb(size.designs, 2)
    rows = size.realizations * size.draws * size.designs
    return reading_cost(size).plus(Cost(pairs * (0.025 if rows < 101_000 else 0.002)))
