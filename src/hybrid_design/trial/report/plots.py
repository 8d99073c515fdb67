"""A trial's two figures."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from hybrid_design.analysis.randomization import RandomizationTest
from hybrid_design.report.figures import style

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
            sd = table.complete_randomization_sd.iloc[0]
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
    with style.figure([path], (7.5, 4), layout="constrained") as figure:
        axes = figure.add_subplot(
            xlabel="Estimate if treatment has no effect", ylabel="Allocations"
        )
        axes.set_title(f"{outcome[:50]}: p = {result.p_value:.3g} ({alternative})")
        reach = np.abs(result.null_distribution).max() or 1
        axes.hist(
            result.null_distribution,
            41,
            range=(-reach, reach),
            color="0.7",
            label="Other allocations",
        )
        axes.axvline(result.estimate, color="#D55E00", label=f"Observed, {result.estimate:.4g}")
        if alternative == "two-sided":
            axes.axvline(-result.estimate, color="#D55E00", linestyle=":", label="Its mirror image")
        figure.legend(loc="outside lower center", ncols=3)
