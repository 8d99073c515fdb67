"""Write the four tables that every study has, in one pass over its summaries."""

import math

import pandas as pd

from hybrid_design.analysis.mse import mse_table
from hybrid_design.analysis.ols import ols_table
from hybrid_design.analysis.ratios import ratio_table
from hybrid_design.analysis.tukey import tukey_table
from hybrid_design.costs import Cost, Size
from hybrid_design.report.tables import mse, ols, ratios, tukey
from hybrid_design.study.job import Job
from hybrid_design.study.results import Cell, Results, reading_cost, stack

_ROWS_OF = {
    mse.TABLE: mse_table,
    ols.TABLE: ols_table,
    tukey.TABLE: tukey_table,
    ratios.TABLE: ratio_table,
}
TABLES = list(_ROWS_OF)


def tabulate(job: Job) -> None:
    summaries = Results(job.input.summaries, job.params.grid)
    found: dict[str, dict[Cell, pd.DataFrame]] = {table.name: {} for table in TABLES}
    for cell in summaries.grid.cells:
        summary = summaries.frame(*cell)
        for table, rows_of in _ROWS_OF.items():
            found[table.name][cell] = rows_of(summary)
    for table in TABLES:
        rows = summaries.with_failed(stack(found[table.name]))
        table.write(getattr(job.output, table.name), rows, job)


def cost(size: Size) -> Cost:
    """SciPy integrates for each of Tukey's p-values, unless the rows are very many."""
    pairs = size.cells * size.models * math.comb(size.designs, 2)
    rows = size.realizations * size.draws * size.designs
    return reading_cost(size).plus(Cost(pairs * (0.025 if rows < 101_000 else 0.002)))
