"""MSE against n, a pane a model."""

from hybrid_design.analysis.estimators import Estimator
from hybrid_design.io.result_csv import read_csv
from hybrid_design.report.figures import style
from hybrid_design.report.figures.curves import Pane, plot_curves
from hybrid_design.report.layouts import covariates_name
from hybrid_design.study.job import Job


def plot(job: Job) -> None:
    estimator: Estimator = job.params.estimator
    frame, covariates = read_csv(job.input.table), job.wildcards.covariates
    models = frame[frame.covariates == covariates].groupby("model", sort=False)
    panes = [Pane(f"Model {model}", part, "mse", "mcse") for model, part in models]
    bars = ", ± 2 Monte Carlo standard errors" if frame.mcse.notna().any() else ""
    title = estimator.titled(f"MSE against n{bars}: {covariates_name(covariates)}", frame)
    title += "\n(points are offset sideways for legibility)"
    plot_curves(job.output.figure, title, panes, "MSE", style.lines(job.params.labels), log=True)
