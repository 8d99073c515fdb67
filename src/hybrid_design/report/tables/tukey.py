"""Tukey-Kramer stars for each pair of designs, as in the paper's Table 2."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from hybrid_design.report.layouts import by_cell
from hybrid_design.report.printed import Printed
from hybrid_design.report.table import Table, every_study
from hybrid_design.study.results import Goals

NO_VARIATION = "A dash marks a test that cannot be made, because the squared errors do not vary."
STARS = "One star means p < 0.05, two mean p < 0.01 and three mean p < 0.001."


@by_cell
def layout(frame: pd.DataFrame, where: str, goals: Goals) -> list[Printed]:
    title = f"Tukey-Kramer: {where}"
    if frame.p_value.isna().all():
        return [
            Printed(
                title, [], [], ["There are no tests: each design's squared errors are constant."]
            )
        ]
    notes = [STARS, NO_VARIATION] if frame.p_value.isna().any() else [STARS]
    return triangles(
        frame, title, lambda row: "–" if pd.isna(row.p_value) else "*" * row.stars, notes
    )


def triangles(
    frame: pd.DataFrame, title: str, cell: Callable[[Any], str], notes: list[str]
) -> list[Printed]:
    """For each model, a row a first design and a column a second."""
    tables = []
    for model, part in frame.groupby("model", sort=False, observed=True):
        texts = {(row.design_a, row.design_b): cell(row) for row in part.itertuples()}
        seconds = list(part.design_b.unique())
        rows = [[a, *(texts.get((a, b), "") for b in seconds)] for a in part.design_a.unique()]
        tables.append(Printed(title, ["", *seconds], rows, model=str(model)))
    tables[-1].notes = notes
    return tables


TABLE = Table("tukey", layout, None, wanted_by=every_study, by_estimator=True)
