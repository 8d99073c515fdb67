"""Check what users pass to the public functions, once."""

import sys
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.random import Generator

from hybrid_design.arrays import Floats, Indices
from hybrid_design.designs.limits import check_size
from hybrid_design.designs.subjects import Subjects
from hybrid_design.designs.threads import available_threads
from hybrid_design.labels import id_likeness
from hybrid_design.messages import listing, suggest


def as_count(value: Any, name: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
        raise ValueError(f"{name} must be a whole number of at least 1, not {value!r}")
    return int(value)


def as_threads(threads: Any) -> int:
    return available_threads() if threads is None else as_count(threads, "threads")


def as_generator(rng: Any) -> Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        message = f"rng must be a whole number of at least 0 or a Generator, not {rng!r}"
        raise ValueError(message) from None


def as_subjects(
    X: Any, *, weights: Any = None, strata: Any = None, impute: bool | None = None, least: int = 4
) -> tuple[Subjects, list[str]]:
    """Subjects from an array or DataFrame, with notes on its columns.

    ``impute`` is None for a caller that has no such argument.
    """
    if hasattr(X, "to_pandas"):  # polars and Arrow
        X = X.to_pandas()
    pandas = sys.modules.get("pandas")  # if it is not loaded, X is not one of its objects
    is_frame = pandas is not None and isinstance(X, pandas.DataFrame | pandas.Series)
    if impute and not is_frame:
        raise ValueError("impute needs X to be a DataFrame")
    x = X if is_frame else _matrix(X)
    if len(x) < least:
        raise ValueError(f"X must have at least {least} rows, a row a subject, but has {len(x)}")
    if is_frame:
        return _from_frame(X, weights, strata, impute)
    emphasis = as_emphasis(weights, {index: [index] for index in range(x.shape[1])})
    codes, notes = as_strata(strata, len(x))
    return Subjects(x, emphasis, codes), notes


def _from_frame(
    X: Any, weights: Any, strata: Any, impute: bool | None
) -> tuple[Subjects, list[str]]:
    import pandas as pd

    from hybrid_design.designs.encoding import Remedies, encode

    frame = pd.DataFrame(X)
    names = [str(name) for name in frame.columns]
    groups = strata_columns(strata, len(frame))
    for name in groups:
        if name not in names:
            raise ValueError(f"strata: X has no column {name!r}. {suggest(name, names)}")
    try:
        remedies = Remedies(impute="" if impute is None else "impute=True")
        encoded = encode(frame, strata=groups, impute=bool(impute), remedies=remedies)
    except ValueError as error:
        raise ValueError(f"X: {error}") from None
    ids = [column for name, column in frame.items() if id_likeness(str(name), column) == 2]
    if ids and not any(column.is_unique for column in ids):
        repeated = listing(ids[0][ids[0].duplicated()].unique())
        raise ValueError(f"X has duplicate ids in column {ids[0].name!r}: {repeated}")
    columns = {name: encoded.columns_of(str(name)) for name in frame if str(name) in encoded.used}
    codes, notes = (encoded.strata, []) if groups else as_strata(strata, len(frame))
    notes += [f"Column {name!r} is not used: {why}." for name, why in encoded.unused.items()]
    subjects = Subjects(
        encoded.x, as_emphasis(weights, columns), codes, None, encoded.names, encoded.sources
    )
    return subjects, notes + encoded.notes()


def strata_columns(strata: Any, n: int) -> list[str]:
    """The columns that ``strata`` names; none if it labels the n subjects itself."""
    if isinstance(strata, list) and len(strata) != n and all(isinstance(s, str) for s in strata):
        return strata
    return [strata] if isinstance(strata, str) else []


def _matrix(X: Any) -> Floats:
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


def as_emphasis(weights: Any, columns: Mapping[Any, list[int]]) -> list[tuple[list[int], float]]:
    """How much more than the least weighted covariate each of the others counts."""
    if weights is None:
        return []
    if not hasattr(weights, "items"):
        if np.shape(weights) != (len(columns),):
            raise ValueError(
                f"weights must be a mapping, or {len(columns)} numbers, one a covariate"
            )
        weights = dict(zip(columns, weights, strict=True))
    for name, weight in weights.items():
        if name not in columns:
            hint = suggest(name, map(str, columns))
            raise ValueError(f"weights names {name!r}, which is not a covariate. {hint}")
        if not isinstance(weight, Real) or not 1e-6 <= float(weight) <= 1e6:
            raise ValueError(f"weights must be from 1e-6 to 1e6, but {name!r} has {weight!r}")
    every = {name: float(weights.get(name, 1)) for name in columns}
    least = min(every.values())
    return [(columns[name], value / least - 1) for name, value in every.items() if value > least]


def as_strata(strata: Any, n: int) -> tuple[Indices | None, list[str]]:
    if strata is None:
        return None, []
    import pandas as pd

    from hybrid_design.designs.encoding import Remedies, merged_by_case, stratify

    if np.shape(strata) != (n,):
        raise ValueError(f"strata must name columns of a DataFrame, or label all {n} subjects")
    given = pd.DataFrame({"the list": strata})
    codes = stratify(given)
    if merged := merged_by_case(given["the list"], pd.Series(codes)):
        return codes, [f"In strata, letter case is ignored: {merged}. {Remedies().keep_case}"]
    return codes, []


def as_share(value: Any, name: str) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(f"{name} must be between 0 and 1, not {value!r}")
    return float(value)
