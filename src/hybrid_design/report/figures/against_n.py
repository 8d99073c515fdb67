"""The figures that show a table against n, with a line for each design."""

import pandas as pd

from hybrid_design.analysis.convergence import over_the_floor
from hybrid_design.io.result_csv import read_csv
from hybrid_design.report.figures import style
from hybrid_design.report.figures.curves import Pane, plot_curves
from hybrid_design.report.layouts import covariates_name
from hybrid_design.report.table import with_case_labels
from hybrid_design.study.job import Job

_OFFSET = "points are offset sideways for legibility"
_RANDOMNESS = {
    "entropy": "Entropy (1 is most random)",
    "standard_error": "Standard error (0 is most random)",
    "max_eigenvalue_low": "Accidental bias, low estimate (M has 2)",
    "max_eigenvalue": "Accidental bias, high estimate",
    "overlap": "Overlap (1 is most random)",
    "spread_expected": "Relative spread of the MSE under model Z",
}


def _rows(job: Job, covariates: str | None = None) -> pd.DataFrame:
    """The job's table with its labels, for one set of covariates or for all."""
    frame = read_csv(job.input.table)
    frame = frame[frame.covariates == covariates] if covariates else frame
    return with_case_labels(frame, job.params.labels)


def _title(what: str, rows: pd.DataFrame, error: str) -> str:
    bars = ", ± 2 Monte Carlo standard errors" if rows[error].notna().any() else ""
    return f"{what}{bars}: {covariates_name(rows.covariates.iloc[0])}"


def _by_model(rows: pd.DataFrame, column: str, error: str) -> list[Pane]:
    models = rows.groupby("model", sort=False)
    return [Pane(f"Model {model}", part, column, error) for model, part in models]


def mse(job: Job) -> None:
    rows, lines = _rows(job, job.wildcards.covariates), style.lines(job.params.labels.designs)
    title = job.params.estimator.titled(_title("MSE against n", rows, "mcse"), rows)
    panes = _by_model(rows, "mse", "mcse")
    plot_curves(job.output.figure, f"{title}\n({_OFFSET})", panes, "MSE", lines, log=True)


def efficiency(job: Job) -> None:
    rows, lines = _rows(job, job.wildcards.covariates), style.lines(job.params.labels.designs)
    goals = job.params.goals
    title = _title(f"MSE as a ratio to {lines[goals.reference].label}'s", rows, "ratio_mcse")
    title = f"{job.params.estimator.titled(title, rows)}\n({_OFFSET})\n{goals.on_arms}".strip()
    panes = _by_model(rows, "ratio", "ratio_mcse")
    plot_curves(job.output.figure, title, panes, "MSE ratio (lower is better)", lines, log=True)


def power(job: Job) -> None:
    rows, lines = _rows(job, job.wildcards.covariates), style.lines(job.params.labels.designs)
    estimator, goals = job.params.estimator, job.params.goals
    panes = [
        Pane(f"Model {model}: {estimator.tests[test]}", part, "power", "power_mcse")
        for (model, test), part in rows.groupby(["model", "test"], sort=False)
    ]
    title = estimator.titled(_title(f"Power at alpha = {goals.alpha:g}", rows, "power_mcse"), rows)
    title += f"\n(the grey line is the target; {_OFFSET})"
    plot_curves(
        job.output.figure, title, panes, "Power", lines, across=2, target=goals.target_power
    )


def convergence(job: Job) -> None:
    rows = over_the_floor(_rows(job, job.wildcards.covariates))
    title = _title("MSE over the noise floor against n", rows, "mcse")
    _plot_convergence(job, rows, f"{title}\n(no design can go under 1; {_OFFSET})", width=9)


def convergence_for_print(job: Job) -> None:
    """Draw it as wide as a journal's page, and without a title, since it has a caption."""
    rows = over_the_floor(_rows(job, job.params.covariates))
    _plot_convergence(job, rows, "", width=6.5)


def _plot_convergence(job: Job, rows: pd.DataFrame, title: str, width: float) -> None:
    panes = []
    for model, part in rows[rows.is_shown].groupby("model", sort=False):
        name = f"Model {model}" + ("" if part.has_floor.all() else ": n × MSE, as it has no floor")
        panes.append(Pane(name, part, "over_floor", "over_floor_mcse"))
    lines = style.lines(job.params.labels.designs)
    label = "MSE / noise floor" if rows.has_floor.any() else "n × MSE"
    plot_curves(job.output.figure, title, panes, label, lines, log=True, width=width)


def imbalance(job: Job) -> None:
    rows, lines = _rows(job), style.lines(job.params.labels.designs)
    groups = rows[rows.model == rows.model.iloc[0]].groupby("covariates", sort=False)
    panes = [Pane(covariates_name(name), part, "log10_imbalance") for name, part in groups]
    label = "Σ|difference in means|/sd, geometric mean"
    plot_curves(job.output.figure, "Imbalance against n", panes, label, lines, exponents=True)


def randomness(job: Job) -> None:
    groups = _rows(job).groupby("covariates", sort=False)
    panes = [
        Pane(f"{name}: {title}" if len(groups) > 1 else title, part, column)
        for name, part in groups
        for column, title in _RANDOMNESS.items()
    ]
    title, lines = "Randomness against n, at the same number of draws", job.params.labels.designs
    plot_curves(job.output.figure, title, panes, "", style.lines(lines), across=2)
