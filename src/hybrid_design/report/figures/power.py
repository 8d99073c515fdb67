"""Power against n, a row of panes a model and a column a test."""

from hybrid_design.analysis.estimators import Estimator
from hybrid_design.io.result_csv import read_csv
from hybrid_design.report.figures import style
from hybrid_design.report.figures.curves import Pane, plot_curves
from hybrid_design.report.layouts import covariates_name
from hybrid_design.study.job import Job


def plot(job: Job) -> None:
    estimator: Estimator = job.params.estimator
    frame, covariates, goals = read_csv(job.input.table), job.wildcards.covariates, job.params.goals
    curves = frame[frame.covariates == covariates].groupby(["model", "test"], sort=False)
    panes = [
        Pane(f"Model {model}: {estimator.tests[test]}", part, "power", "power_mcse")
        for (model, test), part in curves
    ]
    title = f"Power at alpha = {goals.alpha:g}, ± 2 Monte Carlo standard errors"
    title = estimator.titled(f"{title}: {covariates_name(covariates)}", frame)
    title += "\n(the grey line is the target; points are offset sideways for legibility)"
    lines = style.lines(job.params.labels)
    plot_curves(
        job.output.figure, title, panes, "Power", lines, across=2, target=goals.target_power
    )
