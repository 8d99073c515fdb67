"""Stars for each pair of designs: the paired test's, and Tukey-Kramer's as in Table 2."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import pandas as pd

from hybrid_design.common.messages import counted, named
from hybrid_design.report.layouts import ONE_DESIGN, by_cell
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
    return triangles(frame, where)


def triangles(frame: pd.DataFrame, where: str, null_models: Sequence[str] = ()) -> list[Printed]:
    """One table for each model but the null ones, with a row and a column for each design."""
    title = f"Comparisons of the MSE for each pair of designs: {where}"
    is_untested = frame[["p_value", "paired_p_value"]].isna()
    if is_untested.all(axis=None):
        why = "There are no tests: each design's squared errors are constant."
        return [Printed(title, [], [], [why if len(frame) else ONE_DESIGN])]
    notes = [_STARS, _WHICH_HOLDS, *([_NO_TEST] if is_untested.any(axis=None) else [])]
    if (is_null := frame.model.isin(null_models)).any() and not is_null.all():
        notes.append(_on_the_null(frame[is_null]))
        frame = frame[~is_null]
    tests: dict[str, Callable[[Any], str]] = {"Paired test (Tukey-Kramer)": _both_tests}
    if "stars_published" in frame:
        tests = {"Paired test": _paired_test, "Tukey-Kramer (published)": _beside_published}
    tables = []
    for model, part in frame.groupby("model", sort=False, observed=True):
        pairs = {(row.design_a, row.design_b): row for row in part.itertuples()}
        places = list(product(tests, part.design_b.unique()))
        rows = [
            [a, *(tests[test](pairs[a, b]) if (a, b) in pairs else "" for test, b in places)]
            for a in part.design_a.unique()
        ]
        header = ["", *(f"{test}\n{b}" for test, b in places)]
        tables.append(Printed(title, header, rows, model=str(model)))
    tables[-1].notes = notes
    return tables


def _on_the_null(rows: pd.DataFrame) -> str:
    paired, theirs = (counted((rows[k] > 0).sum(), "pair") for k in ("paired_stars", "stars"))
    return (
        f"We leave out {named('model', list(rows.model.unique()))}, where the covariates play no "
        "part, so that a star between designs with the same arm sizes is false. There the paired "
        f"test gives stars to {paired}, and Tukey-Kramer to {theirs}."
    ).replace(" 0 pairs", " no pair")


def _in_stars(p_value: float, stars: int) -> str:
    return "–" if pd.isna(p_value) else "*" * int(stars) or "ns"


def _paired_test(row: Any) -> str:
    return _in_stars(row.paired_p_value, row.paired_stars)


def _both_tests(row: Any) -> str:
    return f"{_paired_test(row)} ({_in_stars(row.p_value, row.stars)})"


def _beside_published(row: Any) -> str:
    ours = _in_stars(row.p_value, row.stars) + ("†" if row.stars_verdict == "differs" else "")
    if pd.isna(row.stars_published):
        return ours
    return f"{ours} ({_in_stars(row.p_value, row.stars_published)})"


TABLE = Table(
    "tukey",
    layout,
    None,
    wanted_by=every_study,
    by_estimator=True,
)
