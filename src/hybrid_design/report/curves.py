"""Figures of a quantity against n, a line a design."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from hybrid_design.report import style


class Pane(NamedTuple):
    title: str
    rows: pd.DataFrame
    column: str
    error: str | None = None  # the column of its standard error


def plot_curves(
    outputs: Iterable[Path],
    title: str,
    panes: Sequence[Pane],
    label: str,
    *,
    across: int = 3,
    log: bool = False,
    exponents: bool = False,
) -> None:
    across = max(1, min(across, len(panes)))
    down = max(1, math.ceil(len(panes) / across))
    looks = style.looks(dict.fromkeys(design for _, rows, _, _ in panes for design in rows.design))
    with style.figure(outputs, (9, 1 + 3 * down), layout="constrained") as figure:
        handles: dict[str, Any] = {}
        for place, (name, rows, column, error) in enumerate(panes):
            axes = figure.add_subplot(down, across, place + 1)
            handles |= _lines(axes, rows, column, error, looks)
            axes.set_title(name, loc="left", fontsize=9.5)
            axes.set(xlabel="n", ylabel="" if place % across else label)
            if log and (rows[column] > 0).any():
                axes.set_yscale("log", nonpositive="mask")
                _label_log_axis(axes)
            if exponents:
                axes.yaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
                axes.yaxis.set_major_formatter(style.power_of_ten)
        figure.suptitle(title, fontsize=11)
        figure.legend(
            handles.values(), handles, loc="outside lower center", ncols=7, handlelength=3
        )


def _lines(
    axes: Axes, rows: pd.DataFrame, column: str, error: str | None, looks: dict[str, dict[str, Any]]
) -> dict[str, Any]:
    """Points with error bars are set a little apart along n, so that equal ones can be seen."""
    handles, sizes = {}, np.unique(rows.n)
    room = np.diff(np.log(sizes)).min(initial=np.ptp(np.log(sizes)) / 5 or 1)
    for place, (design, look) in enumerate(looks.items()):
        part = rows[rows.design == design]
        shift = 0.25 * room * ((place + 0.5) / len(looks) - 0.5) if error else 0
        n = part.n * np.exp(shift)
        (handles[design],) = axes.plot(n, part[column], **look, linewidth=1.2, markersize=4)
        if error:
            low, high = part[column] - 2 * part[error], part[column] + 2 * part[error]
            axes.vlines(n, low.clip(lower=part[column] / 100), high, look["color"], linewidth=1)
    axes.set_xscale("log")
    ticks = [sizes[0]]
    for size in sizes[1:]:
        if np.log(size / ticks[-1]) > np.log(sizes[-1] / sizes[0]) / 8:
            ticks.append(size)
    axes.set_xticks(ticks, [str(size) for size in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    return handles


def _label_log_axis(axes: Axes) -> None:
    low, high = axes.get_ylim()
    if high < 4 * low:
        axes.yaxis.set_major_locator(MaxNLocator(4))
    else:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_locator(NullLocator())
