"""Lay out the tables that a decision rests on: efficiency, power and sample size."""

from typing import Any

import pandas as pd

from hybrid_design.messages import listing
from hybrid_design.report.layouts import by_cell, interval, with_error
from hybrid_design.report.printed import Printed, number
from hybrid_design.study.results import Goals

TESTS = {"randomization": "Randomization test", "t": "Welch's t-test"}
_WORTH = ("MSE ratio", "Equivalent n")


def efficiency(frame: pd.DataFrame, goals: Goals) -> list[Printed]:
    return [*best_designs(frame, goals), *every_design(frame, goals)]


def best_designs(frame: pd.DataFrame, goals: Goals) -> list[Printed]:
    header = ["Model", "n", "Lowest MSE", "Tied with", *_WORTH]
    tables = []
    for covariates, part in frame.groupby("covariates", sort=False, observed=True):
        rows = []
        for model, by_n in part[part.best].groupby("model", sort=False, observed=True):
            for n, best in by_n.groupby("n"):
                first, *tied = best.sort_values("ratio", kind="stable").itertuples()
                others = listing([row.design for row in tied], 4)
                if len(best) > 2 and len(best) == part.design.nunique():
                    others = "every other"
                rows.append([str(model), str(n), first.design, others, *_worth(first)])
        title = f"The best design: {covariates} covariates"
        tables.append(Printed(title, header, rows, _efficiency_notes(frame, goals), labels=4))
    return tables


def every_design(frame: pd.DataFrame, goals: Goals) -> list[Printed]:
    def layout(cell: pd.DataFrame, where: str) -> list[Printed]:
        rows = [
            [row.model, row.design, *_worth(row), "yes" if row.best else ""]
            for row in cell.itertuples()
        ]
        header = ["Model", "Design", *_WORTH, "Best or tied"]
        return [Printed(f"Efficiency: {where}", header, rows, _efficiency_notes(frame, goals), 2)]

    return by_cell(frame, layout)


def _worth(row: Any) -> list[str]:
    is_exact = row.low == row.high  # the reference itself
    ratio = number(row.ratio) if is_exact else interval(row.ratio, row.low, row.high)
    return [ratio, number(row.equivalent_n, ",.0f" if row.equivalent_n < 1e9 else ".1e")]


def _efficiency_notes(frame: pd.DataFrame, goals: Goals) -> list[str]:
    reference, others = goals.reference, frame.design.nunique() - 1
    note = f"The ratio is to {reference}'s MSE, and the equivalent n is the number of subjects "
    note += f"with which {reference} would do as well."
    if others and frame.low.notna().any():
        adjusted = f", adjusted for {others} comparisons" if others > 1 else ""
        note += f" Intervals and ties are at the {100 * (1 - goals.alpha):g}% level{adjusted}."
    if frame.ratio.isna().any():
        note += f" There is no ratio where {reference}'s MSE is 0."
    return [note]


def power(frame: pd.DataFrame, goals: Goals) -> list[Printed]:
    def layout(cell: pd.DataFrame, where: str) -> list[Printed]:
        tables = []
        for test, part in cell.groupby("test", sort=False, observed=True):
            rows = [
                [
                    row.model,
                    row.design,
                    _share(row.size, row.size_mcse),
                    _share(row.power, row.power_mcse),
                    _share(row.coverage, row.coverage_mcse),
                    _length(row),
                ]
                for row in part.itertuples()
            ]
            header = ["Model", "Design", "Size", "Power", "Coverage", "Interval length"]
            title = f"{TESTS[test]} at alpha = {goals.alpha:g}: {where}"
            notes = ["Each figure is given ± its Monte Carlo standard error."]
            tables.append(Printed(title, header, rows, notes, labels=2))
        return tables

    return by_cell(frame, layout)


def _share(value: float, error: float) -> str:
    return f"{value:.3f} ± 0" if error == 0 else with_error(value, error)


def _length(row: Any) -> str:
    if row.unbounded:
        return f"unbounded in {100 * row.unbounded:.3g}%"
    return with_error(row.length, row.length_mcse)


def sample_size(frame: pd.DataFrame, goals: Goals) -> list[Printed]:
    note = "Both arms together. The range allows for the Monte Carlo error of the power. "
    note += "Nothing is extrapolated beyond the sizes that were run."
    tables = []
    for covariates, part in frame.groupby("covariates", sort=False, observed=True):
        rows = [
            [str(model), str(design), *map(subjects_needed, tests.itertuples())]
            for (model, design), tests in part.groupby(["model", "design"], sort=False)
        ]
        title = (
            f"Subjects needed for {100 * goals.target_power:g}% power at alpha = {goals.alpha:g}: "
            f"{covariates} covariates"
        )
        tables.append(Printed(title, ["Model", "Design", *TESTS.values()], rows, [note], labels=2))
    return tables


def subjects_needed(row: Any) -> str:
    """For example "84 (78 to 92)", "84 (78 or more)", "more than 200" or "32 or fewer"."""
    n, low, high = (None if pd.isna(v) else f"{v:,.0f}" for v in (row.n, row.low, row.high))
    if low and high:
        return f"{n} ({low} to {high})"
    if low:
        return f"{n} ({low} or more)" if n else f"more than {low}"
    if high:
        return f"{n} ({high} or fewer)" if n else f"{high} or fewer"
    return n or "–"


def tradeoff(frame: pd.DataFrame, goals: Goals) -> list[Printed]:
    def layout(cell: pd.DataFrame, where: str) -> list[Printed]:
        models, ratios, powers = list(cell.model.unique()), [], []
        for design, part in cell.groupby("design", sort=False, observed=True):
            overlap = with_error(part.overlap.iloc[0], part.overlap_mcse.iloc[0])
            ratios.append([str(design), overlap, *map(_marked, part.itertuples())])
            powers.append([str(design), *map(_share, part.power, part.power_mcse)])
        level = f"{100 * (1 - goals.alpha):g}%"
        note = f"A star marks a ratio whose {level} interval, adjusted for the number of designs, "
        note += "excludes 1. Overlap is 1 for BCRD and 2 for M; more is less random."
        title = f"MSE as a ratio to {goals.reference}'s: {where}"
        return [
            Printed(title, ["Design", "Overlap", *models], ratios, [note]),
            Printed(f"Power of the randomization test: {where}", ["Design", *models], powers),
        ]

    return by_cell(frame, layout)


def _marked(row: Any) -> str:
    star = "*" if row.low > 1 or row.high < 1 else ""
    return number(row.ratio, ".2f" if row.ratio < 9.995 else ".1f") + star


def timings(frame: pd.DataFrame, draws: int) -> Printed:
    cells = frame[["covariates", "n"]].drop_duplicates().to_numpy()
    rows = [
        [str(design), *(f"{1000 * seconds:,.1f}" for seconds in part.seconds)]
        for design, part in frame.groupby("design", sort=False)
    ]
    header = ["Design", *(f"{covariates}, n = {n}" for covariates, n in cells)]
    note = "On one core of the machine that ran the study, with any matching."
    return Printed(f"CPU milliseconds for {draws:,} draws", header, rows, [note])
