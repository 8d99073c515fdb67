"""The tables ``convergence`` and ``crossover``, for a study with three or more sample sizes."""

import pandas as pd

from hybrid_design.analysis.convergence import (
    crossover_table,
    excess_slope,
    is_unbeaten,
    over_the_floor,
    wins,
)
from hybrid_design.analysis.gain import TOO_SMALL
from hybrid_design.common.messages import named
from hybrid_design.io.result_csv import read_csv
from hybrid_design.paper import theory
from hybrid_design.report.layouts import FEW, ONE_DESIGN, columns, covariates_name, marked
from hybrid_design.report.printed import Printed, number
from hybrid_design.report.table import Table
from hybrid_design.study.job import Job
from hybrid_design.study.results import Goals, Results

_KEYS = ["covariates", "model", "design"]
_FIT = ["slope", "std_error", "theory", "smallest_n", "largest_n"]
ON_THE_SLOPE = (
    "The noise floor is the MSE that the noise alone causes, and it falls as 1/n. The slope is "
    "that of a design's MSE above its own floor against n, on log axes, and theory gives its "
    "limit for large n."
)


def on_beating(goals: Goals) -> str:
    where = " the model has added noise and" if goals.has_pilot else ""
    return (
        "One design beats another if its MSE is lower, with any additive noise averaged exactly, "
        f"and either the paired test confirms that at the level {goals.alpha:g}, or{where} the gap "
        f"is over {TOO_SMALL:.0%} and beyond Monte Carlo error."
    )


def tabulate_convergence(job: Job) -> None:
    exact, params = Results(job.input.exact_errors, job.params.grid), job.params
    errors = exact.tabulate(lambda *cell: exact.frame(*cell).query("estimator == 'difference'"))
    rows = []
    for covariates, source in params.covariates.items():
        of_set = errors[errors.covariates == covariates]
        for model, of_model in of_set.groupby("model", observed=True):
            setting = theory.setting_of(source, params.roles[covariates], params.models[model])
            for design, part in of_model.groupby("design", observed=True):
                row = dict(zip(_KEYS, (covariates, model, design), strict=True))
                if fit := excess_slope(part):
                    row |= fit | {"theory": theory.slope_of_mse(params.bases[design], setting)}
                rows.append(row)
    frame = pd.DataFrame(rows, columns=[*_KEYS, *_FIT])
    frame = frame.astype({"smallest_n": "Int64", "largest_n": "Int64"})
    CONVERGENCE.write(job.output.table, frame, job)


def tabulate_crossover(job: Job) -> None:
    ratios, gain, goals = read_csv(job.input.ratios), read_csv(job.input.gain), job.params.goals
    gain = gain[gain.estimator == job.params.estimator.name]
    contests = wins(ratios, gain, goals.alpha, goals.realizations, goals.has_pilot)
    CROSSOVER.write(job.output.table, crossover_table(contests), job)


def by_n_rows(
    gain: pd.DataFrame, ratios: pd.DataFrame, convergence: pd.DataFrame, goals: Goals
) -> pd.DataFrame:
    """The rows of results/paper/table_by_n, from the study's tables of those names."""
    rows = over_the_floor(gain)
    contests = wins(ratios, rows, goals.alpha, goals.realizations, goals.has_pilot)
    rows = rows.assign(unbeaten=is_unbeaten(rows, contests))
    measures = ["mse", "mcse", "floor", "over_floor", "over_floor_mcse", "unbeaten"]
    rows = rows.filter(["covariates", "n", "model", "design", *measures, "few_allocations"])
    return rows.merge(convergence[[*_KEYS, "slope", "std_error", "theory"]], on=_KEYS)


def by_n_layout(frame: pd.DataFrame, where: str, goals: Goals) -> list[Printed]:
    """A row for each model and design, and a narrow column for each n."""
    frame = over_the_floor(frame.assign(estimator="difference"))
    hidden, frame = list(frame.model[~frame.is_shown].unique()), frame[frame.is_shown]
    is_few = marked(frame).design != frame.design
    values = [number(value, "#.3g").rstrip(".") for value in frame.over_floor]
    texts = zip(values, frame.unbeaten, is_few, strict=True)
    frame = frame.assign(text=[FEW * few + "*" * star + text for text, star, few in texts])
    rows = []
    for model, of_model in frame.groupby("model", sort=False):
        for design, part in of_model.groupby("design", sort=False):
            slope, theory = part.slope.iloc[0], part.theory.iloc[0]
            name = model if design == of_model.design.iloc[0] else ""
            rows.append([name, design, *part.text, number(slope, ".2f"), number(theory, ".3g")])
    header = [
        "Model",
        "Design",
        *(f"n\n{n:,}" for n in frame.n.unique()),
        "Slope\nOurs",
        "Slope\nTheory",
    ]
    notes = [f"A star marks a design that no other beats. {on_beating(goals)} {ON_THE_SLOPE}"]
    if goals.unlike_arms:
        notes.append("Unequal arms raise a design's own floor, so we divide by the lowest floor.")
    if (relative := frame.mcse / frame.mse).notna().any():
        notes.append(
            "The MSE is averaged exactly over any additive noise. Its relative Monte Carlo error "
            f"is {relative.median():.1%} at the median and at most {relative.max():.1%}."
        )
    if frame.std_error.notna().any():
        notes.append(f"A slope's Monte Carlo error is at most {frame.std_error.max():.2f}.")
    if floorless := list(frame.model[~frame.has_floor].unique()):
        notes.append(
            f"No floor is known under {named('model', floorless)}, so those rows give n × MSE, and "
            "any slope is that of the MSE itself."
        )
    if hidden:
        notes.append(f"Under {named('model', hidden)}, every design is on the floor.")
    measure = "The MSE as a multiple of the noise floor" if frame.has_floor.any() else "n × MSE"
    title = f"{measure} at each sample size: {where}"
    return [Printed(title, header, rows, notes, labels=2)]


def convergence_layout(frame: pd.DataFrame, goals: Goals) -> list[Printed]:
    shown = {
        "model": ("Model", ""),
        "design": ("Design", ""),
        "slope": ("Slope", ".2f"),
        "std_error": ("Monte Carlo SE", ".2f"),
        "theory": ("Theory", ".3g"),
        "smallest_n": ("From n", ",.0f"),
        "largest_n": ("To n", ",.0f"),
    }
    tables = []
    for covariates, part in frame.groupby("covariates", sort=False):
        title = f"How fast the MSE nears the noise floor: {covariates_name(covariates)}"
        tables.append(columns(part, title, shown))
        tables[-1].notes.append(f"The estimator is the difference in means. {ON_THE_SLOPE}")
        if part.slope.isna().any():
            tables[-1].notes.append(
                "There is no slope where the MSE is on the floor, or where the floor is not known, "
                "as for a yes/no outcome."
            )
    return tables


def crossover_layout(frame: pd.DataFrame, goals: Goals) -> list[Printed]:
    note = (
        "From this n on, the row's design beats the column's at every size that was run. A dash "
        f"means that it does not at the largest size. {on_beating(goals)}"
    )
    tables = []
    for covariates, part in frame.groupby("covariates", sort=False):
        title = f"The n from which one design beats another: {covariates_name(covariates)}"
        designs = list(part.design_a.unique())
        for model, pairs in part.groupby("model", sort=False):
            texts = {(p.design_b, p.design_a): number(p.n_from, ",.0f") for p in pairs.itertuples()}
            rows = [[b, *(texts.get((b, a), "") for a in designs)] for b in designs]
            tables.append(Printed(title, ["", *designs], rows, model=str(model)))
        tables[-1].notes = [note]
    return tables or [Printed("Pairs of designs", [], [], [ONE_DESIGN])]


CONVERGENCE = Table(
    "convergence",
    convergence_layout,
    None,
    wanted_by=lambda study: study.spans_sizes,
    by_n=False,
)
CROSSOVER = Table(
    "crossover",
    crossover_layout,
    None,
    wanted_by=lambda study: study.spans_sizes,
    by_estimator=True,
    by_n=False,
)
TABLES = [CONVERGENCE, CROSSOVER]
