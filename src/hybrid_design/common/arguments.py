"""Check what users pass to the public functions, once."""

import inspect
import sys
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np
from numpy.random import Generator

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


def as_generator(rng: Any) -> Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        message = f"rng must be a whole number of at least 0 or a Generator, not {rng!r}"
        raise ValueError(message) from None


def is_frame(X: Any) -> bool:
    """Whether X is a table of pandas, polars or Arrow. This does not load any of them."""
    pandas = sys.modules.get("pandas")
    return hasattr(X, "to_pandas") or bool(
        pandas and isinstance(X, pandas.DataFrame | pandas.Series)
    )


def as_share(value: Any, name: str) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(f"{name} must be between 0 and 1, not {value!r}")
    return float(value)
