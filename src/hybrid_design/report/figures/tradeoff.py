"""MSE against overlap: a point a design, and a pane a model and set of covariates."""

import math
from typing import Any

from matplotlib.lines import Line2D

from hybrid_design.io.result_csv import read_csv
from hybrid_design.report.figures import style
from hybrid_design.study.job import Job

_MOST_PANES = 24


def plot(job: Job) -> None:
    frame, lines = read_csv(job.input.table), style.lines(job.params.labels)
    frame = frame[(frame.n == job.n) & (frame.ratio > 0) & (frame.overlap > 0)]
    panes = list(frame.groupby(["covariates", "model"], sort=False))[:_MOST_PANES]
    across = style.panes_across(frame.model.nunique(), 4)
    # Each set of covariates starts a new row.
    rows_a_set = math.ceil(frame.model.nunique() / across)
    sets, models = list(dict.fromkeys(c for (c, _), _ in panes)), list(frame.model.unique())
    down, reference = max(1, len(sets) * rows_a_set), lines[job.params.goals.reference].label
    title = f"MSE against overlap at n = {job.n} (lower left is better: precise, yet random)"
    key = style.Key(title, [line.label for line in lines.values()], width=10)
    looks: dict[str, Any] = {name: line.look | {"linestyle": ""} for name, line in lines.items()}
    with style.figure(
        job.output.figure, (10, key.height + 2.6 * down), layout="constrained"
    ) as figure:
        for (covariates, model), rows in panes:
            place = sets.index(covariates) * rows_a_set * across + models.index(model)
            axes = figure.add_subplot(down, across, place + 1, xscale="log", yscale="log")
            axes.axhline(1, color="#bbbbbb", linewidth=0.8, zorder=0)
            for row in rows.itertuples():
                axes.plot(row.overlap, row.ratio, **looks[row.design], markersize=6)
            name = style.wrapped(f"Model {model}; {covariates}", 9 / across)
            axes.set_title(name, loc="left", fontsize=9.5)
            axes.margins(0.08)
            axes.set_ylim(min(0.8, axes.get_ylim()[0]), max(1.25, axes.get_ylim()[1]))
            for axis in (axes.xaxis, axes.yaxis):
                style.label_log_axis(axis)
        figure.supxlabel("Overlap (1 is as random as BCRD)", fontsize=9.5)
        figure.supylabel(f"MSE as a ratio to {reference}'s", fontsize=9.5)
        key.draw(figure, [Line2D([], [], **look) for look in looks.values()])
