"""A trial's report.html: what its write-up needs, on one page that needs nothing else."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

from hybrid_design.arrays import Allocations
from hybrid_design.designs.catalogue import DESIGNS
from hybrid_design.io.atomic import write_text
from hybrid_design.io.safe_csv import to_csv
from hybrid_design.messages import joined
from hybrid_design.report.html import render
from hybrid_design.report.printed import Printed, number
from hybrid_design.subjects.units import Clusters
from hybrid_design.trial.report.balance import balance_table
from hybrid_design.trial.report.plots import plot_balance
from hybrid_design.trial.trial import Batch, Trial

POWER = 0.8


def write_report(trial: Trial, folder: Path) -> None:
    """balance.csv, balance.png and report.html."""
    roster, encoded = trial.roster, trial.roster.covariates
    units, arms = (
        roster.units.as_subjects(roster.subjects),
        roster.units.of_subjects(trial.allocation),
    )
    balance, plot = balance_table(units.x, units.names, arms), folder / "balance.png"
    write_text(folder / "balance.csv", to_csv([balance.columns, *balance.itertuples(index=False)]))
    plot_balance(balance, trial.design, trial.plan.labels, plot)
    page = render(
        Path(__file__).with_name("templates") / "trial.html",
        trial=trial,
        units=roster.units,
        treated=int(arms.sum()),
        baseline=baseline_table(trial),
        plot=plot,
        methods=_methods(trial.batches),
        covariates=list(dict.fromkeys(encoded.sources)),
        is_imputed=any(f"{source} missing" in encoded.names for source in encoded.sources),
        smallest_effect=smallest_effect(arms, trial),
        power=POWER,
        joined=joined,
    )
    write_text(folder / "report.html", page)


def _methods(batches: Sequence[Batch]) -> dict[str, list[str]]:
    """Each way in which subjects were allocated, with the numbers of the batches that used it."""
    found: dict[str, list[str]] = {}
    for place, batch in enumerate(batches, 1):
        design = DESIGNS[batch.design]
        details = [f"design {design.name}"]
        if design.paired and (size := batch.plan.ratio.total) > 2:
            details.append(f"groups of {size}, matched by a heuristic")
        for name, value in batch.plan.options.items():
            if name == "keep" and name in design.options:
                details.append(f"keeping the best {100 * value:g}% of candidates")
            elif name in (*design.options, "protocol", "unique"):
                details.append(f"{name} = {value}")
        if design.name != "BCRD":
            details += [f"weight {w:g} for {name}" for name, w in batch.columns.weights.items()]
        found.setdefault(f"{design.description} ({'; '.join(details)})", []).append(str(place))
    return found


def smallest_effect(units: Allocations, trial: Trial) -> float | None:
    """In residual sds, by the t approximation. None where the test might not be able to reject."""
    alpha, treated, dof = trial.plan.alpha, int(units.sum()), len(units) - 2
    if trial.smallest_p_value > alpha:
        return None
    shift = special.stdtrit(dof, 1 - alpha / 2) + special.stdtrit(dof, POWER)
    return float(shift * math.sqrt(1 / treated + 1 / (len(units) - treated)))


def baseline_table(trial: Trial) -> Printed:
    """Of the values that were given; an imputed one counts as missing."""
    w, clusters = trial.allocation, trial.roster.units
    arms = [*(w == arm for arm in trial.plan.arms), w >= 0]
    rows = [["Subjects", *(f"{arm.sum():,}" for arm in arms)]]
    if isinstance(clusters, Clusters):
        sizes = [pd.Series(clusters.sizes[arm[clusters.first_rows]]) for arm in arms]
        rows.append(["Clusters", *(f"{len(each):,}" for each in sizes)])
        rows.append(["Cluster size, mean (sd)", *(_mean_and_sd(each, sizes[-1]) for each in sizes)])
    for name, column in trial.roster.covariates.frame().items():
        if column.dtype == "category":
            for level in column.cat.categories:
                rows.append(
                    [f"{name}: {level}, n (%)", *(_count(column[arm] == level) for arm in arms)]
                )
        else:
            rows.append(
                [f"{name}, mean (sd)", *(_mean_and_sd(column[arm], column) for arm in arms)]
            )
        if column.isna().any():
            rows.append([f"{name}: missing, n (%)", *(_count(column[arm].isna()) for arm in arms)])
    return Printed("", ["", *trial.plan.labels, "All"], rows)


def _count(is_one: pd.Series) -> str:
    return f"{is_one.sum():,} ({is_one.mean():.0%})"


def _mean_and_sd(values: pd.Series, everyone: pd.Series) -> str:
    """To the place of the third digit of everyone's sd."""
    sd = everyone.std()
    places = max(0, 2 - int(np.floor(np.log10(sd)))) if sd > 0 else 1
    form = f",.{places}f" if places < 8 else ".3g"
    return f"{number(values.mean(), form)} ({number(values.std(), form)})"
