"""Write a study's tables."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from hybrid_design.analysis import grid, theory
from hybrid_design.analysis.mse import mse_table
from hybrid_design.analysis.ols import ols_table
from hybrid_design.analysis.ratios import ratio_table
from hybrid_design.analysis.tukey import tukey_table
from hybrid_design.report import layouts
from hybrid_design.report.inputs import StepFiles, read_csv, stack
from hybrid_design.report.printed import Printed, write_table

Files = Mapping[str, Path]  # by file name
_TABLES = {"mse": mse_table, "ols": ols_table, "tukey": tukey_table, "ratios": ratio_table}


def tabulate(summaries: StepFiles, outputs: Files, prefix: str = "") -> None:
    found = {}
    for cell in summaries.study.cells():
        summary = summaries.frame(*cell)
        found[cell] = {name: table(summary) for name, table in _TABLES.items()}
    for name, layout in layouts.BY_NAME.items():
        frame = stack(found, lambda *cell, name=name: found[cell][name])
        write_table(outputs, prefix + name, frame, layouts.by_cell(frame, layout))


def tabulate_paper(inputs: Mapping[str, Files], outputs: Files) -> None:
    """Cut the paper's numbered tables out of the studies' own."""
    if "table_1.csv" in outputs:
        frame = layouts.table_1_frame(
            *(read_csv(inputs["intro"][f]) for f in ("mse.csv", "tukey.csv"))
        )
        _write_numbered(outputs, "1", frame, layouts.table_1(frame))
    for name, n, source in grid.NUMBERED:
        if f"table_{name}.csv" in outputs:
            frame = read_csv(inputs["main"][f"{source}.csv"])
            frame = frame[(frame.covariates == "uniform") & (frame.n == n)]
            _write_numbered(outputs, name, frame, layouts.by_cell(frame, layouts.BY_NAME[source]))


def _write_numbered(outputs: Files, name: str, frame: pd.DataFrame, tables: list[Printed]) -> None:
    titled = [replace(table, title=f"Table {name}. {table.title}") for table in tables]
    write_table(outputs, f"table_{name}", frame, titled)


def tabulate_equation_3(summaries: StepFiles, outputs: Files) -> None:
    study = summaries.study

    def table(covariates: str, n: int) -> pd.DataFrame:
        p, keep = study.covariates[covariates].rank, study.designs["R"].options["keep"]
        return theory.equation_3(summaries.frame(covariates, n), p, keep)

    frame = stack(study.cells(), table)
    write_table(outputs, "equation_3", frame, layouts.equation_3(frame))


def tabulate_rates(summaries: StepFiles, outputs: Files) -> None:
    """Fit how the imbalance, and the number of greedy switches, change with n."""
    study = summaries.study

    def one_model(covariates: str, n: int) -> pd.DataFrame:
        summary = summaries.frame(covariates, n)
        return summary[summary.model.cat.codes == 0][
            ["design", "log10_imbalance", "at_floor", "switches"]
        ]

    points, slopes, switches = stack(study.cells(), one_model), [], []
    for (covariates, design), part in points.groupby(["covariates", "design"], sort=False):
        source, base = study.covariates[covariates], str(study.designs[design].base)
        where = {"covariates": covariates, "design": design}
        expected = theory.theoretical_slope(base, source.rank)
        claimed = base in ("BCRD", "R", "G") or (source.is_uniform and not pd.isna(expected))
        fit = theory.fit_slope(part.n, part.log10_imbalance, part.at_floor)
        slopes.append(where | fit | {"theory": expected, "claimed": claimed})
        if part.switches.notna().any():
            fit = theory.fit_growth(part.n, part.switches)
            switches.append(
                where | fit | {"theory": 0.5 if base == "G" else None, "claimed": base == "G"}
            )
    names = [
        "covariates",
        "design",
        "slope",
        "std_error",
        "theory",
        "claimed",
        "smallest_n",
        "largest_n",
    ]
    for name, what, rows in [("slopes", "imbalance", slopes), ("switches", "switches", switches)]:
        frame = pd.DataFrame(rows, columns=names)
        write_table(outputs, name, frame, layouts.slopes(frame, what))


def tabulate_randomness(metrics: StepFiles, summaries: StepFiles, outputs: Files) -> None:
    frame = stack(
        metrics.study.cells(),
        lambda *cell: theory.randomness_table(
            metrics.frame(*cell), summaries.frame(*cell), cell[1]
        ),
    )
    write_table(outputs, "randomness", frame, layouts.randomness(frame))
