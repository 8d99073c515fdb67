"""Check what users pass to the public functions, once."""

import inspect
import sys
from collections.abc import Callable, Sequence
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np
from numpy.random import Generator

from hybrid_design.arrays import Floats
from hybrid_design.designs.limits import check_size
from hybrid_design.designs.speed.threads import available_threads
from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.messages import suggest

F = TypeVar("F", bound=Callable[..., Any])


def public(function: F) -> F:
    """Let ``help`` show it without type annotations, which NumPy's aliases make pages long."""
    parameters = inspect.signature(function).parameters.values()
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in parameters])
    function.__signature__ = bare  # type: ignore[attr-defined]
    return function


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


def is_frame(X: Any) -> bool:
    """Of pandas, polars or Arrow. If pandas is not loaded, X is not one of its objects."""
    pandas = sys.modules.get("pandas")
    return hasattr(X, "to_pandas") or bool(
        pandas and isinstance(X, pandas.DataFrame | pandas.Series)
    )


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


def as_share(value: Any, name: str) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(f"{name} must be between 0 and 1, not {value!r}")
    return float(value)


def named_weights(weights: Any, names: Sequence[str], is_array: bool) -> dict[str, float]:
    """From a mapping, or from a number a covariate. An array's column 0 has the name x1."""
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
