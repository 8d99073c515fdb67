"""The paper's numbered tables, cut out of the studies' own."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from hybrid_design.io.result_csv import read_csv
from hybrid_design.paper import grid
from hybrid_design.paper.scope import has_table
from hybrid_design.report.layouts import cell_name, columns
from hybrid_design.report.printed import Printed
from hybrid_design.report.printed import number as printed_number
from hybrid_design.report.table import Layout, Table
from hybrid_design.report.tables import ols, tukey
from hybrid_design.study.job import Job
from hybrid_design.study.results import Goals

_ON_STARS = (
    "These are the paper's tests, and they err both ways. They take a realization's draws as "
    "independent, which gives false stars. They also pool the variance of all designs and ignore "
    "the pairing, which hides real differences among the best. The table ratios has neither fault."
)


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
    tables = [replace(each, title=f"Table {number}. {each.title}") for each in layout(frame, goals)]
    if number == "2":
        tables[-1].notes = [*tables[-1].notes, _ON_STARS]
    return tables


def table_1_rows(mse: Path, tukey: Path, n: int) -> pd.DataFrame:
    """A row a model and design, with Tukey's p-value against each later design."""
    means, pairs = (frame[frame.n == n] for frame in map(read_csv, (mse, tukey)))
    table = means.set_index(["model", "design"])[["log10_imbalance", "mse", "mcse"]]
    for design, part in pairs.groupby("design_b", sort=False, observed=True):
        table[f"p_vs_{design}"] = part.set_index(["model", "design_a"]).p_value
    return table.reset_index()


def p_in_table_1(p_value: float) -> str:
    return "< 0.005" if p_value < 0.005 else printed_number(p_value, ".2f")


def _table_1(frame: pd.DataFrame, goals: Goals) -> list[Printed]:
    shown = {
        "model": ("Response model", ""),
        "design": ("Design", ""),
        "log10_imbalance": ("Log10 imbalance", ".2f"),
        "mse": ("Squared error", ".5f"),
    }
    texts = frame.copy()
    for name in frame.filter(like="p_vs_"):
        texts[name] = list(map(p_in_table_1, frame[name]))
        shown[name] = (f"p against {name.removeprefix('p_vs_')}", "")
    table = columns(texts, f"The illustrative simulation: {cell_name(*grid.INTRO_CELL)}", shown)
    table.notes.append("Imbalance and squared error are averages. The p-values are Tukey's.")
    return [table]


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
