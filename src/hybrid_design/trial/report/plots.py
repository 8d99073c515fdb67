"""A trial's figures."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from hybrid_design.io.atomic import check_ours
from hybrid_design.report.figures import style
from hybrid_design.trial.analyzing.results import Effect

_MOST_ROWS = 60
_MOST_PANES = 20
# This title in a file's metadata shows that it is ours, and may be replaced.
_NULL_MARK = "hybrid-design null distribution"
_COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#222222")
_ARM_LOOKS = list(zip(_COLORS, "os^DvPX", strict=True))


def plot_balance(table: pd.DataFrame, design: str, labels: Sequence[str], path: Path) -> None:
    """Plot each treatment's standardised differences from the control."""
    title = "Balance of the two arms" if len(labels) == 2 else "Balance of the arms"
    widest = table.standardized_difference.abs().groupby(table.covariate, sort=False).max()
    if len(widest) > _MOST_ROWS:
        widest = widest[widest.rank(method="first", ascending=False) <= _MOST_ROWS]
        title += f": the {_MOST_ROWS} largest differences"
    if len(labels) == 2:
        marks = [(f"This trial ({design})", table, style.lines({design: design})[design].look)]
    else:
        looks = ({"color": color, "marker": marker} for color, marker in _ARM_LOOKS)
        by_arm = ((_shortened(arm), table[table.arm == arm]) for arm in labels[:-1])
        marks = [(*each, look) for each, look in zip(by_arm, looks, strict=False)]
    rows, height = np.arange(len(widest)), 0.25 + 0.05 * (len(marks) - 1)
    size = (7.5, 1.9 + height * len(rows) + 0.2 * (len(marks) // 2))
    with style.figure([path], size, layout="constrained") as figure:
        axes = figure.add_subplot(title=title, ylim=(max(len(rows), 1) - 0.5, -0.5))
        if len(table):
            sd = table.complete_randomization_sd.min()
            for reach, shade, share in [(1.96, "0.93", "95%"), (0.674, "0.82", "Half")]:
                label = f"{share} of complete randomizations"
                axes.axvspan(-reach * sd, reach * sd, color=shade, linewidth=0, label=label)
        axes.axvline(0, color="0.3", linewidth=0.8)
        for place, (label, part, look) in enumerate(marks):
            values = part.set_index("covariate").standardized_difference[widest.index]
            offset = 0.7 * ((place + 0.5) / len(marks) - 0.5)
            look["linestyle"] = ""
            axes.plot(values, rows + offset, **look, label=f" {label}")
        axes.set_yticks(rows, [_shortened(name) for name in widest.index])
        first = _shortened(labels[0]) if len(labels) == 2 else "each arm"
        axes.set_xlabel(f"Standardised difference, {first} − {_shortened(labels[-1])}")
        figure.legend(loc="outside lower center", ncols=3)


def _shortened(name: str) -> str:
    return name[:39] + "…" if len(name) > 39 else name


def check_plot(path: Path) -> None:
    check_ours(path, "a plot of a null distribution", _NULL_MARK.encode())


def plot_null(effect: Effect, alternative: str, path: Path) -> None:
    check_plot(path)
    result, outcome = effect.test, effect.outcome
    own, others = result.statistics[0], result.statistics[1:]
    what = "Estimate" if result.t_values is None else "Estimate over its standard error,"
    what = "Statistic" if np.isnan(result.interval).all() else what
    if effect.contrasts:
        what, alternative = "Variance of the arms' means", "any difference"
    with style.figure([path], (7.5, 4), title=_NULL_MARK, layout="constrained") as figure:
        axes = figure.add_subplot(xlabel=f"{what} if treatment has no effect", ylabel="Allocations")
        axes.set_title(f"{outcome[:50]}: p = {result.p_value:.3g} ({alternative})")
        reach = np.abs(others).max() or 1
        axes.hist(
            others,
            41,
            range=(0 if effect.contrasts else -reach, reach),
            color="0.7",
            label="Other allocations",
        )
        axes.axvline(own, color="#D55E00", label=f"Observed, {own:.4g}")
        if alternative == "two-sided":
            axes.axvline(-own, color="#D55E00", linestyle=":", label="Its mirror image")
        figure.legend(loc="outside lower center", ncols=3)


def plot_effects(effects: Sequence[Effect], level: str, path: Path) -> None:
    """Give each outcome a pane, since their units differ. An arrow marks an unbounded end."""
    shown = f" (the first {_MOST_PANES} outcomes)" if len(effects) > _MOST_PANES else ""
    effects = effects[:_MOST_PANES]
    size = (7.5, 0.5 + len(effects) * (0.95 + 0.25 * len(effects[0].contrasts)))
    with style.figure([path], size, layout="constrained") as figure:
        panes = figure.subplots(len(effects), squeeze=False)[:, 0]
        for axes, effect in zip(panes, effects, strict=True):
            rows = effect.contrasts or [effect]
            values = np.array([[each.test.estimate, *each.test.interval] for each in rows])
            reach = 1.15 * np.abs(values[np.isfinite(values)]).max() or 1
            axes.axvline(0, color="0.3", linewidth=0.8)
            for y, (found, *ends) in enumerate(values):
                axes.plot(np.clip(ends, -reach, reach), [y, y], color=_COLORS[0], linewidth=2)
                axes.plot(found, y, "o", color=_COLORS[0], markersize=8)
                for end in filter(np.isinf, ends):
                    axes.plot(np.sign(end) * reach, y, "<>"[int(end > 0)], color=_COLORS[0])
            axes.set(xlim=(-1.05 * reach, 1.05 * reach), ylim=(len(rows) - 0.5, -0.5))
            names = list(map(_contrast, effect.contrasts))
            axes.set_yticks(range(len(names)), names)
            unit = " (risk difference)" if effect.events else ""
            axes.set_title(_shortened(effect.outcome) + unit, loc="left")
        which = "" if effects[0].contrasts else f", {_contrast(effects[0])}"
        figure.supxlabel(f"Estimate and {level} interval{which}{shown}", fontsize=9)


def _contrast(effect: Effect) -> str:
    return " − ".join(_shortened(arm.label) for arm in effect.arms)
