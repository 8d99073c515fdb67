"""A trial's report.html: what its write-up needs, on one page that needs nothing else."""

from pathlib import Path

import numpy as np
import pandas as pd

from hybrid_design.common.messages import joined
from hybrid_design.designs.imbalance import varying
from hybrid_design.io.atomic import write_text
from hybrid_design.io.safe_csv import to_csv
from hybrid_design.report.html import render
from hybrid_design.report.printed import Printed, number
from hybrid_design.subjects.units import Clusters
from hybrid_design.trial.data import TrialData
from hybrid_design.trial.labels import legend
from hybrid_design.trial.report.detectable import POWER, smallest_effect
from hybrid_design.trial.report.methods import methods
from hybrid_design.trial.report.plots import plot_balance


def write_report(trial: TrialData, checksum: str, folder: Path) -> None:
    """Write balance.csv, balance.png and report.html."""
    roster, arms = trial.roster, trial.roster.units.of_subjects(trial.allocation)
    balance, plot = balance_table(trial), folder / "balance.png"
    write_text(folder / "balance.csv", to_csv([balance.columns, *balance.itertuples(index=False)]))
    plot_balance(balance, trial.design, trial.plan.labels, plot)
    page = render(
        Path(__file__).with_name("templates") / "trial.html",
        trial=trial,
        checksum=checksum,
        units=roster.units,
        legend=legend(trial.plan.labels, trial.plan.factors),
        sizes=joined([f"{(arms == a).sum()} in {trial.plan.label(a)}" for a in trial.plan.arms]),
        baseline=baseline_table(trial),
        plot=plot,
        methods=methods(trial),
        smallest_effect=smallest_effect(trial),
        power=POWER,
    )
    write_text(folder / "report.html", page)


def balance_table(trial: TrialData) -> pd.DataFrame:
    """Compare the arms' covariate means. As in the baseline table, imputed values are left out.

    Each difference is divided by the sd over the units. Under complete randomization, that ratio
    has mean 0 and the sd √(1/nT + 1/nC). With more than two arms, each treatment has its own rows
    against the control, and a last column names it.
    """
    encoded, units = trial.roster.covariates, trial.roster.units
    given = pd.DataFrame(encoded.x, columns=encoded.names)
    for name, column in encoded.frame().select_dtypes(float).items():
        given[name] = column
    seen, arms = units.to_balance(trial.roster.subjects), units.of_subjects(trial.allocation)
    by_unit = pd.DataFrame(seen.x, columns=seen.names) if units.column else given
    means = given.groupby(trial.allocation).mean().combine_first(by_unit.groupby(arms).mean())
    names = [seen.names[column] for column in varying(seen.x)]
    counts = by_unit.groupby(arms).count()
    # An arm may have no subjects yet.
    means, counts = (each.reindex(trial.plan.arms) for each in (means, counts))

    def against_control(arm: int) -> pd.DataFrame:
        table = {
            "treatment_mean": means.loc[arm],
            "control_mean": means.loc[0],
            "standardized_difference": (means.loc[arm] - means.loc[0]) / by_unit.std(),
            "complete_randomization_sd": np.sqrt((1 / counts.loc[[0, arm]]).sum()),
        }
        return pd.DataFrame(table).loc[names].rename_axis("covariate").reset_index()

    plan = trial.plan
    if len(plan.ratio) == 2:
        return against_control(1)
    tables = (against_control(arm).assign(arm=plan.label(arm)) for arm in plan.arms[:-1])
    return pd.concat(tables, ignore_index=True)


def baseline_table(trial: TrialData) -> Printed:
    """Describe each covariate by arm. An imputed value counts as missing."""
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
                typed = trial.roster.covariates.spellings.get(f"{name}={level}", level)
                cells = [_count(column[arm] == level) for arm in arms]
                rows.append([f"{name}: {typed}, n (%)", *cells])
        elif column.dropna().isin([0, 1]).all():
            cells = [_count(column[arm].dropna() == 1) for arm in arms]
            rows.append([f"{name} = 1, n (%)", *cells])
        else:
            cells = [_mean_and_sd(column[arm], column) for arm in arms]
            rows.append([f"{name}, mean (sd)", *cells])
        if column.isna().any():
            rows.append([f"{name}: missing, n (%)", *(_count(column[arm].isna()) for arm in arms)])
    return Printed("", ["", *trial.plan.labels, "All"], rows)


def _count(is_one: pd.Series) -> str:
    return f"{is_one.sum():,} ({is_one.mean():.0%})" if len(is_one) else "0"


def _mean_and_sd(values: pd.Series, everyone: pd.Series) -> str:
    """Round both to the place of the third significant digit of everyone's sd."""
    sd = everyone.std()
    places = max(0, 2 - int(np.floor(np.log10(sd)))) if sd > 0 else 1
    form = f",.{places}f" if places < 8 else ".3g"
    return f"{number(values.mean(), form)} ({number(values.std(), form)})"
