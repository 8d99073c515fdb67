"""SciPy's distributions of one number, by name."""

from functools import cache
from typing import Any

import numpy as np
import scipy

from hybrid_design.common.messages import suggest


@cache
def freeze(name: str, /, **parameters: float) -> Any:
    kinds = scipy.stats.rv_continuous | scipy.stats.rv_discrete
    family = getattr(scipy.stats, "norm" if name == "normal" else name, None)
    if not isinstance(family, kinds):
        if hasattr(family, "rvs"):
            raise ValueError(
                f"distribution {name!r} is not univariate. For several correlated "
                "covariates, write {distribution: normal, dimensions: 3, correlation: 0.5}."
            )
        names = [key for key, value in vars(scipy.stats).items() if isinstance(value, kinds)]
        known = ["normal", *names]
        raise ValueError(f"distribution {name!r} is not one of SciPy's. {suggest(name, known)}")
    whole = {key: int(value) if value % 1 == 0 else value for key, value in parameters.items()}
    try:
        frozen = family(**whole)
    except TypeError:
        needs = f"needs {family.shapes}, and " if family.shapes else ""
        scale = " and scale" if isinstance(family, scipy.stats.rv_continuous) else ""
        raise ValueError(f"parameters: {name} {needs}may take loc{scale}") from None
    with np.errstate(all="ignore"):
        if np.isnan(frozen.support()).any():
            raise ValueError(f"parameters: {whole} are out of range for {name}")
    return frozen
