"""Imbalance against n, a pane a set of covariates."""

from hybrid_design.io.result_csv import read_csv
from hybrid_design.report.figures import style
from hybrid_design.report.figures.curves import Pane, plot_curves
from hybrid_design.study.job import Job


def plot(job: Job) -> None:
    frame = read_csv(job.input.table)
    groups = frame[frame.model == frame.model.iloc[0]].groupby("covariates", sort=False)
    panes = [Pane(str(name), part, "log10_imbalance") for name, part in groups]
    label, lines = "Σ|difference in means|/sd, geometric mean", style.lines(job.params.labels)
    plot_curves(job.output.figure, "Imbalance against n", panes, label, lines, exponents=True)
