"""Read subjects for the functions that need no ids, such as ``draw``.

Our other modules are imported inside the functions, so that an array does not load pandas.
"""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from hybrid_design.common.arguments import is_frame
from hybrid_design.common.arrays import Floats
from hybrid_design.common.messages import suggest
from hybrid_design.designs.limits import check_size
from hybrid_design.designs.subjects import Subjects, emphasis_of
from hybrid_design.io.spreadsheets.cells import fold


def as_subjects(
    X: Any, *, weights: Any = None, strata: Any = None, impute: bool | None = None, least: int = 4
) -> tuple[Subjects, list[str]]:
    """Read an array or DataFrame, and return its subjects with notes on its columns.

    ``impute`` is None for a caller that has no such argument.
    """
    if impute and not is_frame(X):
        raise ValueError("impute needs X to be a DataFrame")
    X = X if is_frame(X) else as_matrix(X)
    if len(X) < least:
        raise ValueError(f"X must have at least {least} rows, one per subject, but has {len(X)}")
    if is_frame(X):
        subjects, notes = _from_frame(X, strata, impute)
    else:
        subjects, notes = Subjects(X, sources=[f"x{k + 1}" for k in range(X.shape[1])]), []
    codes = subjects.strata
    if codes is None and strata is not None:
        from hybrid_design.subjects.encoding import strata_from_labels

        codes, merged = strata_from_labels(strata, len(X))
        notes += merged
    weights = named_weights(weights, list(dict.fromkeys(subjects.sources)), not is_frame(X))
    return replace(subjects, emphasis=emphasis_of(weights, subjects.sources), strata=codes), notes


def _from_frame(X: Any, strata: Any, impute: bool | None) -> tuple[Subjects, list[str]]:
    from hybrid_design.subjects.columns import Columns, read_covariates, strata_columns
    from hybrid_design.subjects.encoding import Remedies
    from hybrid_design.subjects.ids import check_sure_ids
    from hybrid_design.subjects.tables import as_pandas, from_frame

    table = from_frame(as_pandas(X), "X")
    check_sure_ids(table)
    columns = Columns(strata=strata_columns(strata, table), impute=bool(impute)).found_in(table)
    remedies = Remedies(impute="" if impute is None else "impute=True")
    found = read_covariates(table, None, columns, remedies)
    subjects = Subjects(found.x, (), found.strata, found.names, found.sources)
    return subjects, [*found.not_used(), *found.doubts, *found.idle_columns()]


def as_matrix(X: Any) -> Floats:
    try:
        if np.iscomplexobj(X):
            raise TypeError
        x: Floats = np.ma.filled(np.ma.asarray(X, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise ValueError("X must be an array of real numbers or a DataFrame") from None
    x = np.asarray(x[:, None] if x.ndim == 1 else x)
    if x.ndim != 2 or not x.shape[1]:
        raise ValueError(f"X must have a row a subject and a column a covariate, not {x.shape}")
    check_size(*x.shape)
    if not np.isfinite(x).all():
        row, column = np.argwhere(~np.isfinite(x))[0]
        raise ValueError(f"X has a missing or infinite value in row {row}, column {column}")
    return x


def named_weights(weights: Any, names: Sequence[str], is_array: bool) -> dict[str, float]:
    """Key the weights by name, from a mapping or a list. An array's column 0 is named x1."""
    if weights is None:
        return {}
    if not hasattr(weights, "items"):
        if np.shape(weights) != (len(names),):
            raise ValueError(f"weights must be a mapping, or {len(names)} numbers, one a covariate")
        weights = dict(zip(names, weights, strict=True))
    known, found = {fold(name): name for name in names}, {}
    for key, weight in weights.items():
        name = f"x{int(key) + 1}" if is_array and isinstance(key, Integral) else str(key)
        if fold(name) not in known:
            hint = suggest(name, names)
            raise ValueError(f"weights names {key!r}, which is not a covariate. {hint}")
        if not isinstance(weight, Real) or not 1e-6 <= float(weight) <= 1e6:
            raise ValueError(f"weights must be from 1e-6 to 1e6, but {key!r} has {weight!r}")
        found[name if name in names else known[fold(name)]] = float(weight)
    return found
