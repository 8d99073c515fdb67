"""A trial's figures."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from hybrid_design.analysis.randomization import RandomizationTest
from hybrid_design.report.figures import style
from hybrid_design.trial.analyzing.results import Effect

_MOST_ROWS = 60


def plot_balance(table: pd.DataFrame, design: str, labels: Sequence[str], path: Path) -> None:
    title = "Balance of the two arms"
    if len(table) > _MOST_ROWS:
        table = table.loc[
            table.standardized_difference.abs().nlargest(_MOST_ROWS).index
        ].sort_index()
        title += f": the {_MOST_ROWS} largest differences"
    look, rows = style.lines({design: design})[design].look, np.arange(len(table))
    look["linestyle"] = ""
    with style.figure([path], (7.5, 1.9 + 0.25 * len(table)), layout="constrained") as figure:
        axes = figure.add_subplot(title=title, ylim=(max(len(table), 1) - 0.5, -0.5))
        if len(table):
            sd = table.complete_randomization_sd.min()
            for reach, shade, share in [(1.96, "0.93", "95%"), (0.674, "0.82", "Half")]:
                label = f"{share} of complete randomizations"
                axes.axvspan(-reach * sd, reach * sd, color=shade, linewidth=0, label=label)
        axes.axvline(0, color="0.3", linewidth=0.8)
        axes.plot(table.standardized_difference, rows, **look, label=f"This trial ({design})")
        axes.set_yticks(rows, [_shortened(name) for name in table.covariate])
        axes.set_xlabel(f"Standardised difference, {' − '.join(map(_shortened, labels))}")
        figure.legend(loc="outside lower center", ncols=3)


def _shortened(name: str) -> str:
    return name[:39] + "…" if len(name) > 39 else name


def plot_null(result: RandomizationTest, alternative: str, outcome: str, path: Path) -> None:
    own, others = result.statistics[0], result.statistics[1:]
    what = "Estimate" if result.t_values is None else "Estimate over its standard error,"
    what = "Statistic" if np.isnan(result.interval).all() else what
    with style.figure([path], (7.5, 4), layout="constrained") as figure:
        axes = figure.add_subplot(xlabel=f"{what} if treatment has no effect", ylabel="Allocations")
        axes.set_title(f"{outcome[:50]}: p = {result.p_value:.3g} ({alternative})")
        reach = np.abs(others).max() or 1
        axes.hist(
            others,
            41,
            range=(-reach, reach),
            color="0.7",
            label="Other allocations",
        )
        axes.axvline(own, color="#D55E00", label=f"Observed, {own:.4g}")
        if alternative == "two-sided":
            axes.axvline(-own, color="#D55E00", linestyle=":", label="Its mirror image")
        figure.legend(loc="outside lower center", ncols=3)


def plot_effects(effects: Sequence[Effect], level: str, path: Path) -> None:
    """A pane an outcome, since each has its own unit. An arrow marks an unbounded end."""
    with style.figure([path], (7.5, 0.5 + 0.95 * len(effects)), layout="constrained") as figure:
        panes = figure.subplots(len(effects), squeeze=False)[:, 0]
        for axes, effect in zip(panes, effects, strict=True):
            found, ends = effect.test.estimate, np.array(effect.test.interval)
            reach = 1.15 * np.abs([found, *ends[np.isfinite(ends)]]).max() or 1
            axes.axvline(0, color="0.3", linewidth=0.8)
            axes.plot(ends.clip(-reach, reach), [0, 0], color="#0072B2", linewidth=2)
            axes.plot(found, 0, "o", color="#0072B2", markersize=8)
            for end in ends[np.isinf(ends)]:
                axes.plot(np.sign(end) * reach, 0, "<>"[int(end > 0)], color="#0072B2")
            axes.set(xlim=(-1.05 * reach, 1.05 * reach), yticks=[])
            unit = " (risk difference)" if effect.events else ""
            axes.set_title(_shortened(effect.outcome) + unit, loc="left")
        contrast = " − ".join(_shortened(arm.label) for arm in effects[0].arms)
        figure.supxlabel(f"Estimate and {level} interval, {contrast}", fontsize=9)
