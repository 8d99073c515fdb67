"""Check what users pass to the public functions, once."""

import sys
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.random import Generator

from hybrid_design.arrays import Floats, Indices
from hybrid_design.designs.catalogue import check_size
from hybrid_design.designs.subjects import Subjects
from hybrid_design.designs.workers import available_threads
from hybrid_design.messages import suggest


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
    X: Any, *, weights: Any = None, strata: Any = None, impute: bool = False, least: int = 4
) -> tuple[Subjects, list[str]]:
    """Subjects from an array or DataFrame, with a sentence for each column left out."""
    pandas = sys.modules.get("pandas")  # if it is not loaded, X is not one of its objects
    columns: dict[Any, list[int]]
    if pandas and isinstance(X, pandas.DataFrame | pandas.Series):
        from hybrid_design.designs.covariates import encode

        frame = pandas.DataFrame(X)
        if isinstance(strata, str):
            if strata not in frame:
                hint = suggest(strata, map(str, frame.columns))
                raise ValueError(f"strata: X has no column {strata!r}. {hint}")
            frame, strata = frame.drop(columns=strata), frame[strata]
        try:
            encoded = encode(frame, impute=impute)
        except ValueError as error:
            raise ValueError(f"X: {error}") from None
        x = encoded.x
        columns = {
            name: encoded.columns_of(str(name)) for name in frame if str(name) in encoded.used
        }
        notes = [
            f"Column {name!r} of X is not used: {why}." for name, why in encoded.unused.items()
        ]
    elif impute:
        raise ValueError("impute needs X to be a DataFrame")
    else:
        x, notes = _matrix(X), []
        columns = {index: [index] for index in range(x.shape[1])}
    if len(x) < least:
        raise ValueError(f"X must have at least {least} rows, a row a subject, but has {len(x)}")
    return Subjects(x, as_emphasis(weights, columns), as_strata(strata, len(x))), notes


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


def as_strata(strata: Any, n: int) -> Indices | None:
    if strata is None:
        return None
    import pandas as pd

    if np.shape(strata) != (n,):
        raise ValueError(f"strata must have one label for each of the {n} subjects")
    codes: Indices = pd.factorize(pd.Series(strata))[0]
    if (codes < 0).any():
        raise ValueError(f"strata has no value in row {pd.Series(strata).index[codes < 0][0]}")
    return codes


def as_share(value: Any, name: str) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(f"{name} must be between 0 and 1, not {value!r}")
    return float(value)
