"""How alike the arms are."""

import numpy as np
import pandas as pd

from hybrid_design.designs.imbalance import varying
from hybrid_design.trial.data import TrialData


def balance_table(trial: TrialData) -> pd.DataFrame:
    """The subjects' means, as in the baseline table, so without any imputed value.

    Their difference is divided by the sd over the units. Under complete randomization, that ratio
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
