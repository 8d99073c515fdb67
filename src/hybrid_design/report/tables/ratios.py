"""The ratio of MSEs for each pair of designs, with tests paired by realization."""

import pandas as pd

from hybrid_design.report.layouts import by_cell, even_form, interval
from hybrid_design.report.printed import Printed, number
from hybrid_design.report.table import Table, every_study
from hybrid_design.study.results import Goals


@by_cell
def layout(frame: pd.DataFrame, where: str, goals: Goals) -> list[Printed]:
    form = even_form(frame.ratio, 2)
    rows = [
        [
            row.model,
            f"{row.design_b} / {row.design_a}",
            interval(row.ratio, row.low, row.high, form),
            "< 0.001" if row.p_value < 0.001 else number(row.p_value, ".3f"),
            number(row.ratio_mcse, ".2g"),
        ]
        for row in frame.itertuples()
    ]
    header = ["Model", "Designs", "MSE ratio (95% interval)", "Adjusted p", "Monte Carlo SE"]
    note = "Tests are paired by realization. P-values are adjusted by Holm's method within a model."
    if frame.p_value.isna().all():
        header, rows = [*header[:2], "MSE ratio"], [row[:3] for row in rows]
        note = "Intervals and tests need two or more realizations, and errors that are not zero."
    return [Printed(f"MSE ratios: {where}", header, rows, [note], labels=2)]


TABLE = Table("ratios", layout, None, wanted_by=every_study, by_estimator=True)
