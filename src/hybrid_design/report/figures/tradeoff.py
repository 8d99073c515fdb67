"""MSE against overlap: a row a design, from the most random down, and a pane a model."""

import math
from typing import Any

import pandas as pd

from hybrid_design.io.result_csv import read_csv
from hybrid_design.report.figures import style
from hybrid_design.report.table import with_case_labels
from hybrid_design.study.job import Job
from hybrid_design.study.results import Goals

_MOST_PANES = 24


def plot(job: Job) -> None:
    goals: Goals = job.params.goals
    frame = with_case_labels(read_csv(job.input.table), goals.labels)
    lines = style.lines(goals.labels.designs)
    frame = frame[(frame.n == job.n) & (frame.overlap > 0)]
    frame = frame.assign(ratio=frame.ratio.where(frame.ratio > 0))  # but every design keeps its row
    panes = list(frame.groupby(["covariates", "model"], sort=False))[:_MOST_PANES]
    across = style.panes_across(frame.model.nunique(), 4)
    # Each set of covariates starts a new row.
    rows_a_set = math.ceil(frame.model.nunique() / across)
    sets, models = list(dict.fromkeys(c for (c, _), _ in panes)), list(frame.model.unique())
    down, reference = max(1, len(sets) * rows_a_set), lines[goals.reference].label
    size = (10, 0.9 + down * (0.6 + 0.17 * len(lines)))
    with style.figure(job.output.figure, size, layout="constrained") as figure:
        for (covariates, model), rows in panes:
            place = sets.index(covariates) * rows_a_set * across + models.index(model)
            axes = figure.add_subplot(down, across, place + 1, xscale="log")
            _draw_pane(
                axes,
                rows.sort_values("overlap", kind="stable"),
                lines,
                is_first=place % across == 0,
            )
            name = style.wrapped(f"Model {model}; {covariates}", 9.5 / across)
            axes.set_title(name, loc="left", fontsize=9)
        title = f"MSE against overlap at n = {job.n} (upper left is best: random, yet precise)"
        title += goals.on_arms and f"\n{goals.on_arms}"
        figure.suptitle(style.wrapped(title, 8.5))
        figure.supxlabel(f"MSE as a ratio to {reference}'s", fontsize=9.5)
        figure.supylabel("Design and its overlap\n(BCRD has 1)", fontsize=9.5)


def _draw_pane(axes: Any, rows: pd.DataFrame, lines: dict[str, style.Line], is_first: bool) -> None:
    """Only the ``is_first`` pane of a row names the designs."""
    axes.axvline(1, color="#999999", linewidth=0.8, zorder=1)
    axes.hlines(range(len(rows)), 0, 1, "#e8e8e8", zorder=0, transform=axes.get_yaxis_transform())
    for height, row in enumerate(rows.itertuples()):
        axes.plot(row.ratio, height, **lines[row.design].look, markersize=6)
    names = [f"{lines[row.design].label}  {row.overlap:.2f}" for row in rows.itertuples()]
    axes.set_yticks(range(len(rows)) if is_first else [], names if is_first else [])
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.set_xlim(min(0.8, rows.ratio.min() / 1.25), max(1.25, rows.ratio.max() * 1.25))
    style.label_log_axis(axes.xaxis)
