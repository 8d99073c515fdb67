"""Randomness against n, a pane a metric."""

from hybrid_design.io.result_csv import read_csv
from hybrid_design.report.figures import style
from hybrid_design.report.figures.curves import Pane, plot_curves
from hybrid_design.study.job import Job

_TITLES = {
    "entropy": "Entropy (1 is most random)",
    "standard_error": "Standard error (0 is most random)",
    "max_eigenvalue_low": "Accidental bias, low estimate (M has 2)",
    "max_eigenvalue": "Accidental bias, high estimate",
    "overlap": "Overlap (1 is most random)",
    "spread_expected": "Relative spread of the MSE under model Z",
}


def plot(job: Job) -> None:
    groups = read_csv(job.input.table).groupby("covariates", sort=False)
    panes = [
        Pane(f"{name}: {title}" if len(groups) > 1 else title, part, column)
        for name, part in groups
        for column, title in _TITLES.items()
    ]
    title = "Randomness against n, at the same number of draws"
    plot_curves(job.output.figure, title, panes, "", style.lines(job.params.labels), across=2)
