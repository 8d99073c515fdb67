"""Cut the paper's numbered tables out of the studies' own."""

from dataclasses import replace

import pandas as pd

from hybrid_design.io.frames import read_csv
from hybrid_design.paper import grid
from hybrid_design.report import layouts
from hybrid_design.report.printed import Printed
from hybrid_design.report.table_files import write_table
from hybrid_design.study.job import Job


def tabulate(job: Job) -> None:
    files = {(path.parent.name, path.name): path for path in job.input.tables}
    if "1" in job.params.numbers:
        means, pairs = read_csv(files["intro", "mse.csv"]), read_csv(files["intro", "tukey.csv"])
        frame = layouts.table_1_frame(means, pairs)
        _write(job, "1", frame, layouts.table_1(frame))
    for number, n, name in grid.NUMBERED:
        if number in job.params.numbers:
            frame = read_csv(files["main", f"{name}.csv"])
            frame = frame[(frame.covariates == "uniform") & (frame.n == n)]
            _write(job, number, frame, layouts.by_cell(frame, layouts.BY_NAME[name]))


def _write(job: Job, number: str, frame: pd.DataFrame, tables: list[Printed]) -> None:
    titled = [replace(table, title=f"Table {number}. {table.title}") for table in tables]
    write_table(getattr(job.output, f"table_{number}"), frame, titled)
