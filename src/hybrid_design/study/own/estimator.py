"""A user's estimator: a Python function ``f(y, w, X, **options)``."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hybrid_design.analysis.estimators import ByModel, Estimator, Outcomes
from hybrid_design.analysis.randomization import rounding_of
from hybrid_design.analysis.seen import Seen
from hybrid_design.analysis.trials import Findings, t_findings
from hybrid_design.common.arrays import Allocations, Floats
from hybrid_design.common.messages import about
from hybrid_design.study.own.python import PythonFunction
from hybrid_design.study.spec.define import EstimatorSpec

_LARGEST = 1e70  # whose fourth power, for the variance of squared errors, is still a float
_TRIES = 20  # allocations on which an estimator is tried before a run
_CONTRACT = (
    "it must return a finite number (the estimate), optionally followed by its standard error and "
    "degrees of freedom"
)
_SECONDS = 2e-4  # a call, as for a small regression in NumPy


class ContractError(Exception):
    """The function returns something else than it should, which is no failure of one fit."""


@dataclass(frozen=True)
class OwnEstimator(Estimator):
    function: PythonFunction

    @property
    def ingredients(self) -> dict[str, Any]:
        return self.function.ingredients | {"on_failure": "skip" if self.skips_failures else "stop"}

    def errors(self, seen: Seen, w: Allocations, models: ByModel) -> Floats:
        rows = []
        for name, model in models.items():
            with about(f"realization {seen.number}, model {name}"):
                rows.append(self.fit(seen, w, model.under(w))[:, 0] - model.effect)
        return np.array(rows)

    def t_test(self, seen: Seen, w: Allocations, y: Floats, alpha: float) -> Findings:
        found, errors, dof = self.fit(seen, w, y).T
        return t_findings(found, errors, dof, alpha, rounding_of(y))

    def fit(self, seen: Seen, w: Allocations, y: Floats) -> Floats:
        """For each row: the estimate, its standard error or NaN, and its degrees of freedom.

        A row that fails is all NaN, if the estimator skips those.
        """
        fits = np.full((len(w), 3), np.nan)
        try:
            with self.function.isolated(seen.number):
                for row, arms in enumerate(w):
                    fits[row] = self._one_fit(seen, y[row], arms)
        except ValueError as error:
            hint = " If only some draws fail, on_failure: skip leaves them out and counts them."
            cause = error.__cause__
            text = f"{cause}." if isinstance(cause, ContractError) else f"{error}.{hint}"
            raise ValueError(f"estimator {self.name}: {text}") from cause
        fits[np.isinf(fits[:, 1]) & self.skips_failures] = np.nan
        return fits

    def _one_fit(self, seen: Seen, y: Floats, w: Allocations) -> list[float]:
        try:
            return _as_fit(self._call(seen, y, w), (w <= 1).sum(), bool(self.tests))
        except (Exception, SystemExit) as error:
            if isinstance(error, ContractError) or not self.skips_failures:
                raise
            return [np.nan] * 3

    def _call(self, seen: Seen, y: Floats, w: Allocations) -> Any:
        """Call the function with copies of the first treatment's subjects and the control's."""
        if (is_compared := w <= 1).sum() < len(w):
            seen, y, w = seen.among(is_compared), y[is_compared], w[is_compared]
        pairs = None if seen.pairs is None else seen.pairs.copy()
        offered = {"pairs": pairs, "column_names": list(seen.names)}
        return self.function(y.copy(), w.astype(np.int64), seen.x.copy(), **offered)


def _as_fit(result: Any, n: int, needs_error: bool) -> list[float]:
    """None, or a value that is not finite, is a fit that has failed."""

    def complaint(why: str) -> str:
        shown = ", ".join(f"{k:.4g}" for k in values.flat) if why else repr(result)
        return f"{_CONTRACT}. It returned {' '.join(shown.split())[:80]}{why}"

    try:
        values = np.asarray(result, float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim > 1 or not 1 <= values.size <= 3:
        raise ContractError(complaint(""))
    found, error, dof = values.ravel().tolist() + [np.nan, n - 2][values.size - 1 :]
    if not np.isfinite(found):
        raise ValueError(complaint(""))
    is_centred = abs(error + dof - 2 * found) < 1e-9 * (dof - error)
    if values.size == 3 and is_centred and not dof.is_integer():
        raise ContractError(
            complaint(", which look like an estimate and the limits of its interval")
        )
    if error < 0:
        raise ContractError(complaint(", but a standard error cannot be negative"))
    if dof < 1 and dof != 0:
        raise ContractError(complaint(", but degrees of freedom are at least 1, unlike a p-value"))
    if needs_error and np.isnan(error):
        raise ValueError("it gives a standard error only some of the time")
    if abs(found) > _LARGEST:
        raise ValueError(f"its estimate {found:.3g} would overflow when squared")
    if (values.size > 1 and np.isnan(error)) or not dof > 0:
        raise ValueError(complaint(""))
    return [found, error, dof]


def coin_flips(seen: Seen, draws: int) -> tuple[Seen, Allocations]:
    """The subjects paired in their order, and fixed allocations to try an estimator on."""
    rng, pairs = np.random.default_rng(0), np.arange(len(seen.x) // 2 * 2).reshape(-1, 2)
    w = np.zeros((draws, len(seen.x)), np.int8)
    for arms in w:  # an odd subject is a control
        arms[pairs] = rng.permuted(pairs % 2, axis=1)
    return replace(seen, pairs=pairs), w


def own_estimator(
    name: str, file: Path, function: str, spec: EstimatorSpec, seen: Seen, outcomes: Outcomes
) -> OwnEstimator:
    """It is tried on these subjects, which shows whether it gives a standard error."""
    if file.suffix != ".py":
        raise ValueError("an estimator must be a Python function; only a design can be in R")
    loaded = PythonFunction(
        file, function, spec.options, ("y", "w", "X"), ("pairs", "column_names")
    )
    description, wants_pairs = f"the function {function}", loaded.wants("pairs")
    own = OwnEstimator(name, description, {}, loaded, wants_pairs=wants_pairs, seconds=_SECONDS)
    own = replace(own, skips_failures=spec.on_failure == "skip")
    seen, w = coin_flips(seen, _TRIES)
    lenient = replace(own, skips_failures=True)
    # Without an effect, an interval's lower limit or a t value is mostly negative, and is refused.
    lenient.fit(seen, w, np.broadcast_to(outcomes.control, w.shape))
    found, errors, _ = lenient.fit(seen, w, outcomes.under(w)).T
    if np.isnan(found).all():  # then this says why
        with about(f"it failed on all {_TRIES} allocations that were tried"):
            replace(own, skips_failures=False).fit(seen, w, outcomes.under(w))
    return own if np.isnan(errors).all() else replace(own, tests={"t": "t-test"})
