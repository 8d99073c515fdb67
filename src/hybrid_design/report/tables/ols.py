"""The regression of squared error on design and model, as in the paper's Tables A1 to A4."""

from functools import partial

import pandas as pd

from hybrid_design.report.layouts import ONE_REALIZATION, beside_published, by_cell, from_columns
from hybrid_design.report.printed import Printed, number
from hybrid_design.report.table import Table, every_study
from hybrid_design.study.results import Goals

_WHICH_HOLDS = (
    "The intercept is the MSE of the design and the model that have no row. Go by the clustered "
    "test, whose units are the realizations. The classical one is the paper's. It takes "
    "allocations of the same subjects for independent, so its p-values are unreliable."
)


@by_cell
def layout(frame: pd.DataFrame, where: str, goals: Goals) -> list[Printed]:
    return [regression(frame, where)]


def regression(frame: pd.DataFrame, where: str) -> Printed:
    """One cell's terms, beside the published values if the rows have those."""
    is_rounding = frame.estimate.abs() < 1e-12 * frame.estimate.abs().max()
    frame, form = frame.assign(estimate=frame.estimate.mask(is_rounding, 0)), _form_for(frame)

    def column(name: str, header: str, form: str) -> dict[str, list[str]]:
        is_empty = frame[name].isna().all()
        return {} if is_empty else beside_published(frame, name, header, partial(number, form=form))

    estimate = column("estimate", "Estimate", form)
    valid = column("clustered_std_error", "Clustered\nStd. Error", form)
    valid |= column("clustered_p_value", "Clustered\nPr(>|t|)", ".4f")
    classical = column("std_error", "Std. Error", form) | column("t_value", "t value", ".2f")
    classical |= column("p_value", "Pr(>|t|)", ".4f")
    notes = [_WHICH_HOLDS]
    if "std_error_published" in frame:  # the paper's columns stay together
        cells = estimate | classical | valid
        notes.append("Only the estimates are tested against the published ones.")
    else:
        cells = estimate | valid | {f"Classical\n{k}": texts for k, texts in classical.items()}
    if frame.t_value.isna().all():
        notes.append("There are no t tests: each design's squared errors are constant.")
    if frame.clustered_std_error.isna().all():
        notes.append(ONE_REALIZATION)
    title = f"OLS of squared error on design × model: {where}"
    return from_columns(title, {"Term": frame.term} | cells, notes, labels=1)


def _form_for(frame: pd.DataFrame) -> str:
    """The paper's four decimals, or more if the errors need them, or else scientific notation."""
    largest, least_error = frame.estimate.abs().max(), frame.std_error.min()
    if not 1e-3 <= largest < 1e6 or least_error < 5e-6 or least_error > 1:
        return ".3e"
    would_show_zero = frame.clustered_std_error.min() < 5e-5 and "estimate_published" not in frame
    return ".6f" if least_error <= 5e-4 or would_show_zero else ".4f"


TABLE = Table(
    "ols",
    layout,
    None,
    wanted_by=every_study,
    by_estimator=True,
)
