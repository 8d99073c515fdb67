"""Each design's MSE under each model."""

import pandas as pd

from hybrid_design.report.layouts import ONE_REALIZATION, by_cell, n_across, with_error
from hybrid_design.report.printed import Printed, number
from hybrid_design.report.table import Section, Table, every_study
from hybrid_design.study.results import Goals


@by_cell
def layout(frame: pd.DataFrame, where: str, goals: Goals) -> list[Printed]:
    rows = [
        [str(design), *map(with_error, part.mse, part.mcse), number(part.distinct.iloc[0], ".0f")]
        for design, part in frame.groupby("design", sort=False, observed=True)
    ]
    header = ["Design", *frame.model.unique(), "Distinct allocations"]
    notes = ["The last column is the mean number of different allocations drawn per realization."]
    if frame.mcse.isna().all():
        notes.append(ONE_REALIZATION)
    return [Printed(f"MSE ± Monte Carlo standard error: {where}", header, rows, notes)]


def across_n(frame: pd.DataFrame, goals: Goals) -> list[Printed]:
    texts = map(with_error, frame.mse, frame.mcse)
    return n_across("MSE", frame, texts, "Each MSE is given ± its Monte Carlo standard error.")


TABLE = Table(
    "mse",
    layout,
    Section("Every cell of the study", 50),
    "cells.html",
    wanted_by=every_study,
    by_estimator=True,
    across_n=across_n,
)
