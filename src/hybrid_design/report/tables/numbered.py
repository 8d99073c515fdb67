"""The paper's numbered tables, cut out of the studies' own."""

from dataclasses import replace
from functools import partial

import pandas as pd

from hybrid_design.io.result_csv import read_csv
from hybrid_design.paper import grid
from hybrid_design.paper.scope import has_table
from hybrid_design.report.paper_tables import intro_layout, table_1_rows
from hybrid_design.report.printed import Printed
from hybrid_design.report.table import Layout, Table
from hybrid_design.report.tables import ols, tukey
from hybrid_design.study.job import Job
from hybrid_design.study.results import Goals


def tabulate(job: Job) -> None:
    files = {(path.parent.name, path.stem): path for path in job.input.tables}
    frames = {}
    if "1" in job.params.numbers:
        frames["1"] = table_1_rows(
            files["intro", "mse"], files["intro", "tukey"], grid.INTRO_CELL[1]
        )
    for number, n, name in grid.NUMBERED:
        if number in job.params.numbers:
            frame = read_csv(files["main", name])
            frames[number] = frame[(frame.covariates == "uniform") & (frame.n == n)]
    for table in TABLES:
        if (number := table.name.removeprefix("table_")) in frames:
            titled = replace(table, layout=partial(_titled, number, table.layout))
            titled.write(getattr(job.output, table.name), frames[number], job)


def _titled(number: str, layout: Layout, frame: pd.DataFrame, goals: Goals) -> list[Printed]:
    """A LaTeX fragment does without, since its manuscript has its own numbers."""
    return [replace(each, title=f"Table {number}. {each.title}") for each in layout(frame, goals)]


def _table_1(frame: pd.DataFrame, goals: Goals) -> list[Printed]:
    (table,) = intro_layout(frame)
    return [replace(table, title=f"{table.title}, n = {grid.INTRO_CELL[1]}")]


def _numbered(number: str, layout: Layout) -> Table:
    """results/paper has these again, beside the published values."""
    return Table(
        f"table_{number}",
        layout,
        None,
        wanted_by=partial(has_table, number),
        by_n=False,
        of_the_effect=False,
    )


_LAYOUTS = {"tukey": tukey.layout, "ols": ols.layout}
TABLES = [
    _numbered("1", _table_1),
    *(_numbered(number, _LAYOUTS[name]) for number, _, name in grid.NUMBERED),
]
