"""Stars for each pair of designs: the paired test's, and Tukey-Kramer's as in Table 2."""

from collections.abc import Callable, Mapping
from itertools import product
from typing import Any

import pandas as pd

from hybrid_design.report.layouts import by_cell
from hybrid_design.report.printed import Printed
from hybrid_design.report.table import Table, every_study
from hybrid_design.study.results import Goals

_NO_TEST = "A dash marks a test that needs more realizations, or squared errors that vary."
_STARS = "One star means p < 0.05, two p < 0.01 and three p < 0.001, and ns means not significant."
_WHICH_HOLDS = (
    "Go by the paired test, which compares the designs within each realization, with Holm's "
    "adjustment. Tukey-Kramer is the paper's test. It takes allocations of the same subjects for "
    "independent, which gives false stars, and pools all designs' variances, which hides real ones."
)


@by_cell
def layout(frame: pd.DataFrame, where: str, goals: Goals) -> list[Printed]:
    title = f"Paired tests of the MSE, with Tukey-Kramer in brackets: {where}"
    if frame.p_value.isna().all() and frame.paired_p_value.isna().all():
        note = "There are no tests: each design's squared errors are constant."
        return [Printed(title, [], [], [note])]
    return triangles(frame, title, {"": both_tests}, notes_on(frame))


def in_stars(p_value: float, stars: int) -> str:
    return "–" if pd.isna(p_value) else "*" * int(stars) or "ns"


def paired_test(row: Any) -> str:
    return in_stars(row.paired_p_value, row.paired_stars)


def both_tests(row: Any) -> str:
    return f"{paired_test(row)} ({in_stars(row.p_value, row.stars)})"


def notes_on(frame: pd.DataFrame) -> list[str]:
    has_gaps = frame[["p_value", "paired_p_value"]].isna().any(axis=None)
    return [_STARS, _WHICH_HOLDS, *([_NO_TEST] if has_gaps else [])]


def triangles(
    frame: pd.DataFrame, title: str, tests: Mapping[str, Callable[[Any], str]], notes: list[str]
) -> list[Printed]:
    """For each model, a row a first design and a column a second. The tests go side by side."""
    tables = []
    for model, part in frame.groupby("model", sort=False, observed=True):
        pairs = {(row.design_a, row.design_b): row for row in part.itertuples()}
        places = list(product(tests, part.design_b.unique()))
        rows = [
            [a, *(tests[test](pairs[a, b]) if (a, b) in pairs else "" for test, b in places)]
            for a in part.design_a.unique()
        ]
        header = ["", *(f"{test}\n{b}".lstrip("\n") for test, b in places)]
        tables.append(Printed(title, header, rows, model=str(model)))
    tables[-1].notes = notes
    return tables


TABLE = Table(
    "tukey",
    layout,
    None,
    wanted_by=every_study,
    by_estimator=True,
    last_columns=("paired_p_value", "paired_stars"),
)
