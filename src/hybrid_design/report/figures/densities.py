"""The paper's Figure 1: densities of squared error on a log axis, a pane a model."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from hybrid_design.analysis.estimators import Estimator
from hybrid_design.analysis.mse import mse_table
from hybrid_design.arrays import Indices
from hybrid_design.io import checkpoints
from hybrid_design.report.figures import style
from hybrid_design.report.layouts import cell_name
from hybrid_design.study.job import Job
from hybrid_design.study.results import Grid, Results

_PER_DECADE, _DECADES = 40, 150
_CENTRES = (np.arange(2 * _DECADES * _PER_DECADE) + 0.5) / _PER_DECADE - _DECADES


def histograms(paths: Iterable[Path], models: list[str]) -> Indices:
    """Counts of log10 squared error in fixed bins, a row a model. Exact zeros are left out."""
    counts = np.zeros(len(models) * len(_CENTRES), np.int64)
    for path in paths:
        for rows in checkpoints.row_groups(path, ["model", "squared_error"]):
            values = rows["squared_error"].to_numpy()
            model = pc.index_in(rows["model"], pa.array(models)).to_numpy()[values > 0]
            bins = (np.log10(values[values > 0]) + _DECADES) * _PER_DECADE
            bins = bins.clip(0, len(_CENTRES) - 1).astype(int) + model * len(_CENTRES)
            counts += np.bincount(bins, minlength=len(counts))
    return counts.reshape(len(models), -1)


def _quantile(counts: Indices, share: float) -> float:
    return float(_CENTRES[np.searchsorted(counts.cumsum(), share * counts.sum())])


def draw_density(
    pane: Axes, counts: Indices, total: int, limits: tuple[float, float], look: dict[str, Any]
) -> None:
    """seaborn's kernel estimate from weighted bins, whose area is their share of the ``total``.

    Weights alone would set the bandwidth by the number of bins. It is Silverman's for the rows.
    """
    spread = (_quantile(counts, 0.75) - _quantile(counts, 0.25)) / 1.34
    bandwidth = max(0.9 * spread * counts.sum() ** -0.2, 0.1)
    # Two points a bin, since seaborn draws nothing where all values are equal.
    x = (_CENTRES[counts > 0, None] + np.array([-0.25, 0.25]) / _PER_DECADE).ravel()
    weights = counts[counts > 0].repeat(2)
    sns.kdeplot(
        x=x,
        weights=weights,
        bw_method=bandwidth / np.sqrt(np.cov(x, aweights=weights)),
        clip=limits,
        gridsize=300,
        color=look["color"],
        linestyle=look["linestyle"],
        linewidth=1.3,
        ax=pane,
    )
    curve = pane.lines[-1]
    curve.set_ydata(np.asarray(curve.get_ydata()) * counts.sum() / total)
    pane.relim()


def plot(job: Job) -> None:
    estimator: Estimator = job.params.estimator
    covariates, n, models = job.wildcards.covariates, job.n, job.params.models
    grid = Grid([(covariates, n)], models, list(job.params.labels))
    errors = Results(job.input.squared_errors, grid)
    counts = {name: histograms(errors.paths[covariates, n, name], models) for name in grid.designs}
    summary = Results(job.input.summaries, grid).frame(covariates, n)
    mse = mse_table(summary).set_index(["model", "design"]).mse
    filled = [row for rows in counts.values() for row in rows if row.any()]
    low = min((_quantile(row, 0.02) for row in filled), default=-1) - 0.3
    high = max((_quantile(row, 1) for row in filled), default=1) + 0.3
    lines, total = (
        style.lines(job.params.labels),
        summary.realization.nunique() * summary.draws.iloc[0],
    )
    height = 1.3 + len(models) * max(1.45, 0.22 * len(counts))
    width = 7.7 + style.inches_for(["BCRD", *job.params.labels.values()])  # the key takes the rest
    margins = {"top": 1 - 0.75 / height, "bottom": 0.55 / height}
    margins |= {"left": 0.64 / width, "right": 6.5 / width}
    with style.figure(job.output.figure, (width, height)) as figure:
        panes = figure.subplots(len(models), squeeze=False, gridspec_kw=margins | {"hspace": 0.3})
        for row, (model, pane) in enumerate(zip(models, panes[:, 0], strict=True)):
            for place, (design, rows) in enumerate(counts.items()):
                label, look = lines[design]
                if rows[row].any():
                    draw_density(pane, rows[row], total, (low, high), look)
                _mark_mse(pane, label, mse[model, design], 1 - (place + 0.5) / len(counts), look)
            zeros = 1 - sum(rows[row].sum() for rows in counts.values()) / (total * len(counts))
            note = f" ({100 * zeros:.3g}% of errors are exactly 0, and not drawn)" if zeros else ""
            pane.set_title(f"Model {model}{note}", loc="left", fontsize=9.5, pad=3, y=1)
            pane.set(xlim=(low, high), ylim=(0, pane.get_ylim()[1] * 1.05), ylabel="Density")
            pane.xaxis.set_major_locator(MaxNLocator(10, integer=True, min_n_ticks=1))
            pane.xaxis.set_major_formatter(style.power_of_ten)
            pane.yaxis.set_major_locator(MaxNLocator(3))
            pane.tick_params(labelbottom=row == len(models) - 1)
        top = panes[0, 0]
        top.text(_key_edge(top), 1.04, "MSE", transform=top.transAxes, ha="right")
        panes[-1, 0].set_xlabel(
            "Squared error (log scale); a vertical line marks each design's MSE"
        )
        title = f"Squared error of the estimated effect: {cell_name(covariates, n)}"
        title = style.wrapped(estimator.titled(title), 0.85 * width)
        figure.suptitle(title, x=0.64 / width, y=1 - 0.18 / height, ha="left", fontsize=11)


def _mark_mse(pane: Axes, label: str, mse: float, height: float, look: dict[str, Any]) -> None:
    """A line at the MSE, as high as the design's row in the key.

    Taller lines are drawn first, so designs with equal MSE show as stacked stretches of one line.
    """
    dot: dict[str, Any] = {
        "markersize": 5,
        "markeredgecolor": "white",
        "markeredgewidth": 0.4,
        "markevery": [1],
    }
    if mse > 0:
        line: dict[str, Any] = look | dot | {"linestyle": "-", "linewidth": 1.1, "zorder": 3}
        pane.plot([np.log10(mse)] * 2, [0, height], transform=pane.get_xaxis_transform(), **line)
    key: dict[str, Any] = (
        look | dot | {"transform": pane.transAxes, "clip_on": False, "linewidth": 1.3}
    )
    pane.plot([1.005, 1.03, 1.055], [height] * 3, **key)
    text: dict[str, Any] = {"transform": pane.transAxes, "va": "center", "size": 8}
    pane.text(1.07, height, label, **text)
    pane.text(_key_edge(pane), height, f"{mse:#.3g}", ha="right", **text)


def _key_edge(pane: Axes) -> float:
    """The figure's right margin, in the pane's own coordinates."""
    box = pane.get_position()
    return float((0.99 - box.x0) / box.width)
