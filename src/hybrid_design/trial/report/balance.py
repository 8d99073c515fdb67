"""How alike the two arms are."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hybrid_design.arrays import Allocations, Floats
from hybrid_design.designs.imbalance import varying


def balance_table(x: Floats, names: Sequence[str], allocation: Allocations) -> pd.DataFrame:
    """Differences in means over the sd of all subjects, for each covariate that varies.

    Under complete randomization that ratio has mean 0 and exactly the sd √(1/nT + 1/nC).
    """
    columns = varying(x)
    x = x[:, columns]
    treated, control = x[allocation == 1], x[allocation == 0]
    means = treated.mean(axis=0), control.mean(axis=0)
    return pd.DataFrame(
        {
            "covariate": [names[column] for column in columns],
            "treatment_mean": means[0],
            "control_mean": means[1],
            "standardized_difference": (means[0] - means[1]) / x.std(axis=0, ddof=1),
            "complete_randomization_sd": np.sqrt(1 / len(treated) + 1 / len(control)),
        }
    )
