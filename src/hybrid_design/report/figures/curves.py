"""Figures of a quantity against n or a swept setting, a line a design."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hybrid_design.report.figures import style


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
    designs: Mapping[str, style.Line],
    *,
    against: tuple[str, str] = ("n", "n"),
    across: int = 3,
    log: bool = False,
    exponents: bool = False,
    target: float | None = None,
    width: float = 9,
) -> None:
    """``against`` is the x axis's column and its label. A ``target`` is a share to mark."""
    is_crowded = len(designs) >= 10
    across = style.panes_across(len(panes), min(across, 2) if is_crowded else across)
    down = max(1, math.ceil(len(panes) / across))
    key = style.Key(title, [line.label for line in designs.values()], width)
    height = key.height + down * (3.8 if is_crowded else 3) * (width / 9) ** 0.5
    with style.figure(
        outputs, (width, height), 140 if title else 300, layout="constrained"
    ) as figure:
        handles: dict[str, Any] = {}
        for place, pane in enumerate(panes):
            axes = figure.add_subplot(down, across, place + 1)
            handles |= _lines(axes, pane, against[0], designs)
            axes.set_title(
                style.wrapped(pane.title, (width - 1) / across), loc="left", fontsize=9.5
            )
            axes.set(xlabel=against[1], ylabel="" if place % across else label)
            if log and (pane.rows[pane.column] > 0).any():
                axes.set_yscale("log", nonpositive="mask")
                style.label_log_axis(axes.yaxis)
            if exponents:
                style.label_exponents(axes.yaxis)
            if target:
                axes.axhline(target, color="#999999", linewidth=0.8, zorder=0)
                axes.set_ylim(0, 1.02)
        key.draw(figure, [handles[name] for name in designs])


def _lines(
    axes: Any, pane: Pane, against: str, designs: Mapping[str, style.Line]
) -> dict[str, Any]:
    """Points with error bars are set a little apart, so that equal ones can be seen.

    A design that has no value on the x axis is the same all along it, and gets a level line.
    """
    _, rows, column, error = pane
    handles, places = {}, _places(list(rows[against].dropna().unique()), against == "n")
    spots = np.array(list(places.values()))
    room = np.diff(spots).min(initial=np.ptp(spots) / 3 or 1)
    for order, (design, (_, look)) in enumerate(designs.items()):
        part = rows[rows.design == design]
        if part[against].isna().all():
            level: dict[str, Any] = look | {"marker": "", "linewidth": 1.1}
            handles[design] = axes.axhline(part[column].iloc[0], **level)
            continue
        shift = 0.25 * room * ((order + 0.5) / len(designs) - 0.5) if error else 0
        part = part.assign(x=part[against].map(places) + shift).sort_values("x")
        (handles[design],) = axes.plot(part.x, part[column], **look, linewidth=1.2, markersize=4)
        if error:
            low, high = part[column] - 2 * part[error], part[column] + 2 * part[error]
            axes.vlines(part.x, low.clip(lower=part[column] / 100), high, look["color"], lw=1)
    _mark_places(axes, places)
    return handles


def _places(values: list[Any], is_n: bool) -> dict[Any, float]:
    """Numbers go in order, on a log scale if they are n or span a decade; words as listed."""
    if any(isinstance(value, str) for value in values):
        return {value: place for place, value in enumerate(values)}
    values = sorted(values)
    is_log = is_n or (values[0] > 0 and values[-1] >= 10 * values[0])
    return {value: math.log(value) if is_log else value for value in values}


def _mark_places(axes: Any, places: dict[Any, float]) -> None:
    """Tick every word, and the numbers that are far enough apart."""
    if any(isinstance(value, str) for value in places):
        words = [style.wrapped(str(value), 1.5) for value in places]
        axes.set_xticks(list(places.values()), words, rotation=30, ha="right")
        return
    span, ticks = max(places.values()) - min(places.values()), [min(places)]
    for value, place in places.items():
        if place - places[ticks[-1]] > span / 8:
            ticks.append(value)
    axes.set_xticks([places[value] for value in ticks], [f"{value:g}" for value in ticks])
