"""The regression of squared error on design and model, as in the paper's Tables A1 to A4."""

import pandas as pd

from hybrid_design.report.layouts import ONE_REALIZATION, by_cell, columns
from hybrid_design.report.printed import Printed
from hybrid_design.report.table import Table, every_study
from hybrid_design.study.results import Goals


@by_cell
def layout(frame: pd.DataFrame, where: str, goals: Goals) -> list[Printed]:
    largest, least_error = frame.estimate.abs().max(), frame.std_error.min()
    frame = frame.assign(estimate=frame.estimate.mask(frame.estimate.abs() < 1e-12 * largest, 0))
    is_like_the_papers = 1e-3 <= largest < 1e6 and not (least_error < 5e-5 or least_error > 1)
    form = ".4f" if is_like_the_papers else ".3e"
    shown = {
        "term": ("Term", ""),
        "estimate": ("Estimate", form),
        "std_error": ("Std. Error", form),
        "t_value": ("t value", ".2f"),
        "p_value": ("Pr(>|t|)", ".4f"),
        "clustered_std_error": ("Clustered SE", form),
    }
    table = columns(frame, f"OLS of squared error on design × model: {where}", shown)
    if frame.t_value.isna().all():
        table.notes.append("There are no t tests: each design's squared errors are constant.")
    if frame.clustered_std_error.isna().all():
        table.notes.append(ONE_REALIZATION)
    return [table]


TABLE = Table("ols", layout, None, wanted_by=every_study, by_estimator=True)
