"""The paper's Figure 1: densities of squared error on a log axis, a pane a model."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import scipy

from hybrid_design.analysis.mse import failed_shares
from hybrid_design.common.arrays import Indices
from hybrid_design.io import checkpoints
from hybrid_design.report.figures import style
from hybrid_design.report.layouts import cell_name
from hybrid_design.study.job import Job
from hybrid_design.study.results import Cell, Grid, Results

_PER_DECADE, _DECADES = 40, 150
_CENTRES = (np.arange(2 * _DECADES * _PER_DECADE) + 0.5) / _PER_DECADE - _DECADES
_USUAL: dict[str, Any] = {
    "linewidth": 0.9,
    "markersize": 5,
    "markeredgecolor": "white",
    "markeredgewidth": 0.4,
}
# MR and MG nearly coincide, so MR is a broad band and MG a line on top of it.
_HYBRIDS: dict[str, dict[str, Any]] = {
    "MR": {"linewidth": 3.4, "linestyle": "-", "alpha": 0.6, "zorder": 1.5},
    "MG": {"linewidth": 1.4, "linestyle": "-", "markersize": 6, "zorder": 3},
}


def histograms(paths: Iterable[Path], models: list[str]) -> Indices:
    """Count the log10 squared errors in fixed bins, with a row for each model. It skips zeros."""
    counts = np.zeros(len(models) * len(_CENTRES), np.int64)
    for path in paths:
        for rows in checkpoints.row_groups(path, ["model", "squared_error"]):
            values = rows["squared_error"].to_numpy()
            model = pc.index_in(rows["model"], pa.array(models)).to_numpy()
            is_drawn = values > 0
            bins = (np.log10(values[is_drawn]) + _DECADES) * _PER_DECADE
            bins = bins.clip(0, len(_CENTRES) - 1).astype(int) + model[is_drawn] * len(_CENTRES)
            counts += np.bincount(bins, minlength=len(counts))
    return counts.reshape(len(models), -1)


def _quantile(counts: Indices, share: float) -> float:
    return float(_CENTRES[np.searchsorted(counts.cumsum(), share * counts.sum())])


def draw_density(
    pane: Any, counts: Indices, total: int, limits: tuple[float, float], look: dict[str, Any]
) -> None:
    """A Gaussian kernel estimate from the bins, whose area is their share of the ``total``.

    The bandwidth is Silverman's. Smoothing the bins gives the curve that seaborn's kdeplot draws
    from the rows, and is much faster.
    """
    spread = (_quantile(counts, 0.75) - _quantile(counts, 0.25)) / 1.34
    bandwidth = max(0.9 * spread * counts.sum() ** -0.2, 0.1)
    density = scipy.ndimage.gaussian_filter1d(
        counts * (_PER_DECADE / total), bandwidth * _PER_DECADE
    )
    is_shown = (limits[0] <= _CENTRES) & (limits[1] >= _CENTRES) & (density > 0)
    (curve,) = pane.plot(_CENTRES[is_shown], density[is_shown], **look)
    curve.set_marker("")


def plot(job: Job) -> None:
    """Draw one cell's densities for a screen, with a title."""
    cell = (job.wildcards.covariates, job.n)
    where = cell_name(job.params.labels.covariates[cell[0]], job.n)
    _draw(job, cell, f"Squared error of the estimated effect: {where}", width=6.5, dpi=140)


def plot_for_print(job: Job) -> None:
    """Draw them as wide as a journal's column. The caption is in paper.tex."""
    _draw(job, (job.params.exhibit.covariates, job.params.exhibit.n), "", width=3.4, dpi=300)


def _draw(job: Job, cell: Cell, title: str, width: float, dpi: int) -> None:
    labels = job.params.labels
    models, lines = list(labels.models), style.lines(labels.designs)
    grid = Grid([cell], models, list(lines))
    errors = Results(job.input.squared_errors, grid)
    summary = Results(job.input.summaries, grid).frame(*cell)
    mse = summary.groupby(["model", "design"], observed=True).mse.mean()
    counts = {name: histograms(errors.paths[*cell, name], models) for name in grid.designs}
    totals = summary.groupby(["model", "design"], observed=True).draws.sum()
    title = title and job.params.estimator.titled(title, failed_shares(summary))
    filled = [row for rows in counts.values() for row in rows if row.any()]
    low = min((_quantile(row, 0.04) for row in filled), default=-1) - 0.1
    high = max((_quantile(row, 0.9999) for row in filled), default=1) + 0.3
    looks = {name: line.look | _USUAL | _HYBRIDS.get(name, {}) for name, line in lines.items()}
    key = style.Key(title, [line.label for line in lines.values()], width)
    height = key.height + 0.45 + len(models) * max(0.25 + width / 5, 0.12 * len(lines))
    margins = {"top": 1 - (key.height + 0.1) / height, "bottom": 0.45 / height, "hspace": 0.3}
    margins |= {"left": 0.5 / width, "right": 1 - 0.08 / width}
    with style.figure(job.output.figure, (width, height), dpi, 9 if title else 7.5) as figure:
        panes = figure.subplots(len(models), squeeze=False, gridspec_kw=margins)[:, 0]
        for row, (model, pane) in enumerate(zip(models, panes, strict=True)):
            for place, (design, rows) in enumerate(counts.items()):
                if rows[row].any():
                    draw_density(pane, rows[row], totals[model, design], (low, high), looks[design])
                _mark_mse(pane, mse[model, design], 1 - (place + 0.5) / len(counts), looks[design])
            zeros = 1 - sum(rows[row].sum() for rows in counts.values()) / totals[model].sum()
            note = f" ({100 * zeros:.3g}% are 0, and not drawn)" if zeros else ""
            name = style.wrapped(f"Model {labels.models[model]}{note}", width + 0.3)
            pane.set_title(name, loc="left", fontsize="medium", pad=2, y=1)
            pane.set(xlim=(low, high), ylim=(0, pane.get_ylim()[1] * 1.05), ylabel="Density")
            style.label_exponents(pane.xaxis)
            pane.locator_params("y", nbins=2)
            pane.tick_params(labelbottom=row == len(models) - 1, length=2.5)
        on_the_lines = "; a vertical line marks each design's MSE" if title else ""
        panes[-1].set_xlabel(f"Squared error (log scale){on_the_lines}")
        key.draw(figure, [panes[0].plot([], [], **look)[0] for look in looks.values()])


def _mark_mse(pane: Any, mse: float, height: float, look: dict[str, Any]) -> None:
    """Each design has a height of its own, so those with equal MSE show as stacked markers."""
    if mse > 0:
        line: dict[str, Any] = dict(look, linestyle="-", linewidth=0.8, zorder=4, markevery=[1])
        pane.plot([np.log10(mse)] * 2, [0, height], transform=pane.get_xaxis_transform(), **line)
