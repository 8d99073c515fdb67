"""The regression of squared error on design and model, as in the paper's Tables A1 to A4."""

import pandas as pd

from hybrid_design.report.layouts import ONE_REALIZATION, by_cell, columns
from hybrid_design.report.printed import Printed
from hybrid_design.report.table import Table, every_study
from hybrid_design.study.results import Goals

WHICH_HOLDS = (
    "Go by the clustered test, whose units are the realizations. The classical one is the paper's. "
    "It takes allocations of the same subjects for independent, so its p-values are unreliable."
)


def form_for(frame: pd.DataFrame) -> str:
    """The paper's four decimals, or more if the errors need them, or else scientific notation."""
    largest, least_error = frame.estimate.abs().max(), frame.std_error.min()
    if not 1e-3 <= largest < 1e6 or least_error < 5e-6 or least_error > 1:
        return ".3e"
    return ".6f" if least_error <= 5e-4 else ".4f"


@by_cell
def layout(frame: pd.DataFrame, where: str, goals: Goals) -> list[Printed]:
    is_rounding = frame.estimate.abs() < 1e-12 * frame.estimate.abs().max()
    frame, form = frame.assign(estimate=frame.estimate.mask(is_rounding, 0)), form_for(frame)
    shown = {
        "term": ("Term", ""),
        "estimate": ("Estimate", form),
        "clustered_std_error": ("Clustered\nStd. Error", form),
        "clustered_p_value": ("Clustered\nPr(>|t|)", ".4f"),
        "std_error": ("Classical\nStd. Error", form),
        "t_value": ("Classical\nt value", ".2f"),
        "p_value": ("Classical\nPr(>|t|)", ".4f"),
    }
    table = columns(frame, f"OLS of squared error on design × model: {where}", shown)
    table.notes.append(WHICH_HOLDS)
    if frame.t_value.isna().all():
        table.notes.append("There are no t tests: each design's squared errors are constant.")
    if frame.clustered_std_error.isna().all():
        table.notes.append(ONE_REALIZATION)
    return [table]


TABLE = Table(
    "ols",
    layout,
    None,
    wanted_by=every_study,
    by_estimator=True,
    last_columns=("clustered_p_value",),
)
