"""Each design's MSE as a ratio to the reference's: a row a design, and a pane a model."""

import math

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from hybrid_design.analysis.estimators import Estimator
from hybrid_design.io.result_csv import read_csv
from hybrid_design.report.figures import style
from hybrid_design.report.layouts import covariates_name
from hybrid_design.study.job import Job

_COLOURS = ["#E69F00", "#009E73", "#0072B2", "#882255", "#222222"]  # by n, darker as it grows
_WIDEST = 30  # times the ratio, at which an interval is cut

Colour = tuple[float, float, float]


def plot(job: Job) -> None:
    estimator: Estimator = job.params.estimator
    frame, covariates = read_csv(job.input.table), job.wildcards.covariates
    labels, goals = job.params.labels, job.params.goals
    every = np.unique(frame.n)
    sizes = np.unique(every[np.linspace(0, len(every) - 1, len(_COLOURS)).round().astype(int)])
    colours = dict(zip(sizes, sns.color_palette(_COLOURS[: len(sizes)]), strict=True))
    models = frame[frame.covariates == covariates].groupby("model", sort=False)
    across = style.panes_across(len(models), 3)
    down = math.ceil(len(models) / across)
    width = 8.5 + style.inches_for(labels.values())
    height = 1.3 + down * (0.8 + len(labels) * (0.14 + 0.05 * len(sizes)))
    title = f"MSE as a ratio to {labels[goals.reference]}'s: {covariates_name(covariates)}"
    title = estimator.titled(title, frame)
    title += (
        f"\n({100 * (1 - goals.alpha):g}% intervals; a filled dot is the best, or tied with it)"
    )
    title += goals.on_arms and f"\n{goals.on_arms}"
    with style.figure(job.output.figure, (width, height), layout="constrained") as figure:
        for place, (model, rows) in enumerate(models):
            axes = figure.add_subplot(down, across, place + 1)
            _dots(axes, rows, list(labels), colours)
            axes.set_yticks(
                range(len(labels)), [""] * len(labels) if place % across else labels.values()
            )
            axes.set_title(style.wrapped(f"Model {model}", 8 / across), loc="left", fontsize=9.5)
        handles = [Line2D([], [], color=colour, marker="o") for colour in colours.values()]
        style.Key(title, [f"n = {n}" for n in sizes], width).draw(figure, handles)


def _dots(axes: Axes, rows: pd.DataFrame, designs: list[str], colours: dict[int, Colour]) -> None:
    rows = rows[rows.ratio > 0]
    for order, (n, colour) in enumerate(colours.items()):
        part = rows[rows.n == n]
        y = [
            designs.index(name) + 0.8 * ((order + 0.5) / len(colours) - 0.5) for name in part.design
        ]
        low, high = part.low.clip(part.ratio / _WIDEST), part.high.clip(None, part.ratio * _WIDEST)
        axes.hlines(y, low, high, colour, linewidth=1.2)
        faces = [colour if best else (1.0, 1.0, 1.0) for best in part.best]
        axes.scatter(part.ratio, y, 18, facecolors=faces, edgecolors=[colour], zorder=3)
    for row in range(0, len(designs), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="#f1f3f5", linewidth=0, zorder=0)
    axes.axvline(1, color="#999999", linewidth=0.8, zorder=1)
    axes.set(xscale="log", ylim=(len(designs) - 0.5, -0.5), xlabel="MSE ratio (lower is better)")
    axes.tick_params(axis="y", length=0)
    style.label_log_axis(axes.xaxis)
