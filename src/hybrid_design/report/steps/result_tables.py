"""Every study's tables: MSE, OLS, Tukey-Kramer and ratios of MSE."""

import math

import pandas as pd

from hybrid_design.analysis.mse import mse_table
from hybrid_design.analysis.ols import ols_table
from hybrid_design.analysis.ratios import ratio_table
from hybrid_design.analysis.tukey import tukey_table
from hybrid_design.costs import Cost, Size
from hybrid_design.report import layouts
from hybrid_design.report.table_files import write_table
from hybrid_design.study.job import Job
from hybrid_design.study.results import Cell, Results, reading_cost, stack
from hybrid_design.study.sweeps import with_swept

_TABLES = {"mse": mse_table, "ols": ols_table, "tukey": tukey_table, "ratios": ratio_table}


def tabulate(job: Job) -> None:
    summaries = Results(job.input.summaries, job.params.grid)
    found: dict[str, dict[Cell, pd.DataFrame]] = {name: {} for name in _TABLES}
    for cell in summaries.grid.cells:
        summary = summaries.frame(*cell)
        for name, table in _TABLES.items():
            found[name][cell] = table(summary)
    for name, tables in found.items():
        frame = with_swept(stack(tables), job.params.swept)
        write_table(getattr(job.output, name), frame, layouts.by_cell(frame, layouts.BY_NAME[name]))


def cost(size: Size) -> Cost:
    """SciPy integrates for each of Tukey's p-values, unless the rows are very many."""
    pairs = size.cells * size.models * math.comb(size.designs, 2)
    rows = size.realizations * size.draws * size.designs
    return reading_cost(size).plus(Cost(pairs * (0.025 if rows < 101_000 else 0.002)))
