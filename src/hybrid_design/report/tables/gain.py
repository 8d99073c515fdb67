"""Every design with each analysis, against the reference design with adjustment."""

import numpy as np
import pandas as pd

from hybrid_design.analysis.gain import TOO_SMALL, gain_table
from hybrid_design.analysis.mse import CELL
from hybrid_design.common.arrays import Floats
from hybrid_design.common.messages import listing
from hybrid_design.report.layouts import (
    by_cell,
    even_form,
    interval,
    n_across,
    on_few_allocations,
    with_error,
)
from hybrid_design.report.printed import Printed, number
from hybrid_design.report.table import WHICH, Table, with_marks
from hybrid_design.study.job import Job
from hybrid_design.study.results import Goals, Results

_ON_HEAVY_TAILS = (
    "A tenth of the realizations hold over half of the error under {}. The intervals allow for "
    "that, but cannot allow for extreme subjects who are too rare to have been drawn at all."
)
ON_THE_BEST = (
    "The floor is the MSE that the noise alone causes, which no design can beat. Two MSEs are tied "
    f"if they differ by under {TOO_SMALL:.0%}, or by no more than Monte Carlo error."
)


def tabulate(job: Job) -> None:
    """A user's estimator is not linear, so it has the simulated noise of its own summaries."""
    grid, goals, own = job.params.grid, job.params.goals, job.params.own_estimators
    exact = Results(job.input.exact_errors, grid)
    simulated = {
        name: Results(
            [p for p in job.input.summaries if p.parents[4].name == f"{name}_summaries"], grid
        )
        for name in own
    }

    def table(covariates: str, n: int) -> pd.DataFrame:
        frames = [
            each.frame(covariates, n).assign(estimator=name) for name, each in simulated.items()
        ]
        errors = pd.concat([exact.frame(covariates, n), *frames])
        errors["estimator"] = pd.Categorical(errors.estimator, ["difference", "adjusted", *own])
        luck: dict[str, dict[tuple[str, str], Floats]] = {}
        for name in errors.estimator.cat.categories:
            for model, by_design in exact.luck((covariates, n), name).items():
                luck.setdefault(model, {}).update({(k, name): v for k, v in by_design.items()})
        rows, keys = gain_table(errors, goals.reference, goals.alpha, luck), [*CELL, "estimator"]
        if "failed" not in errors:
            return rows
        return rows.join(errors.groupby(keys, observed=True).failed.mean().fillna(0), on=keys)

    TABLE.write(job.output.table, with_marks(exact.tabulate(table), job.input.mse), job)


def layout(frame: pd.DataFrame, goals: Goals) -> list[Printed]:
    return [*overview(frame, goals), *in_full(frame, goals)]


def overview(frame: pd.DataFrame, goals: Goals) -> list[Printed]:
    """One table for each n and estimator, with a row for each case and a column for each design."""
    tables, form = [], even_form(frame.ratio.clip(upper=0.1), 2)
    for (n, estimator), part in frame.groupby(["n", "estimator"], sort=False, observed=True):
        cases = part.groupby(["covariates", "model"], sort=False, observed=True).ratio
        rows = [
            [*map(str, case), *(number(each, form) for each in ratios)] for case, ratios in cases
        ]
        if len(rows) > 1:
            means = part.groupby("design", sort=False).ratio.agg(geometric_mean)
            rows.append(["Geometric mean", "", *(number(each, form) for each in means)])
        title = f"MSE as a ratio to that of {goals.reference} with adjustment"
        header = ["Covariates", "Model", *part.design.unique()]
        title += f": {estimator} estimator, n = {n}"
        tables.append(Printed(title, header, rows, on_few_allocations(part), labels=2))
    return tables


def geometric_mean(ratios: pd.Series) -> float:
    return float(np.exp(np.log(ratios[ratios > 0]).mean()))


@by_cell
def in_full(cell: pd.DataFrame, where: str, goals: Goals) -> list[Printed]:
    ratios = ratios_in_print(cell)
    rows = [
        [
            *map(str, (row.model, row.design, row.estimator)),
            with_error(row.mse, row.mcse),
            number(row.floor, "#.3g"),
            ratio,
            "yes" if row.best else "",
        ]
        for row, ratio in zip(cell.itertuples(), ratios, strict=True)
    ]
    header = ["Model", "Design", "Estimator", "MSE", "Floor", "Ratio", "Best or tied"]
    notes = [f"{notes_on(cell, goals)} {ON_THE_BEST}"]
    return [Printed(f"Gain: {where}", header, rows, notes, labels=3)]


def across_n(frame: pd.DataFrame, goals: Goals) -> list[Printed]:
    title = f"MSE as a ratio to that of {goals.reference} with adjustment"
    return n_across(title, frame, ratios_in_print(frame), notes_on(frame, goals))


def ratios_in_print(frame: pd.DataFrame) -> list[str]:
    form = even_form(frame.ratio.clip(upper=0.1), 2)
    return [interval(row.ratio, row.low, row.high, form) for row in frame.itertuples()]


def notes_on(frame: pd.DataFrame, goals: Goals) -> str:
    note = (
        f"Each MSE is divided by that of {goals.reference} with adjustment. The "
        f"{1 - goals.alpha:.0%} intervals are simultaneous within a model."
    )
    models = listing(frame.model[frame.heavy_tailed].unique(), 4)
    return f"{note} {_ON_HEAVY_TAILS.format(f'model {models}')}" if models else note


TABLE = Table(
    "gain",
    layout,
    WHICH,
    "gain.html",
    lambda study: study.asks_for("gain"),
    across_n=across_n,
)
