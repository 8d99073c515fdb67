"""Holm's adjustment. statsmodels' collects all garbage on each call, which takes 0.1 s."""

import numpy as np
from numpy.typing import ArrayLike

from hybrid_design.common.arrays import Floats


def holm(p_values: ArrayLike) -> Floats:
    given = np.asarray(p_values, float)
    order, adjusted = np.argsort(given), np.empty(len(given))
    adjusted[order] = np.maximum.accumulate(given[order] * np.arange(len(given), 0, -1))
    return adjusted.clip(max=1)
