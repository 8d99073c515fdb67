"""A user's estimator: a Python function ``f(y, w, X, **options)``."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hybrid_design.analysis.estimators import ByModel, Estimator, Outcomes
from hybrid_design.analysis.randomization import rounding_of
from hybrid_design.analysis.seen import Seen
from hybrid_design.analysis.trials import Findings, t_findings
from hybrid_design.arrays import Allocations, Floats
from hybrid_design.messages import about
from hybrid_design.study.own.python import PythonFunction

_SECONDS = 2e-4  # a call, as for a small regression in NumPy


@dataclass(frozen=True)
class OwnEstimator(Estimator):
    function: PythonFunction

    def errors(self, seen: Seen, w: Allocations, models: ByModel) -> Floats:
        rows = []
        for name, model in models.items():
            with about(f"realization {seen.number}, model {name}"):
                rows.append(self.fit(seen, w, model.under(w))[:, 0] - model.effect)
        return np.array(rows)

    def t_test(self, seen: Seen, w: Allocations, y: Floats, alpha: float) -> Findings:
        found, errors, dof = self.fit(seen, w, y).T
        if np.isnan(errors).any():
            raise ValueError(f"estimator {self.name} gives a standard error only some of the time")
        return t_findings(found, errors, dof, alpha, rounding_of(y))

    def fit(self, seen: Seen, w: Allocations, y: Floats) -> Floats:
        """For each row: the estimate, its standard error or NaN, and its degrees of freedom."""
        with about(f"estimator {self.name}"):
            with self.function.isolated(seen.number):
                results = [self._call(seen, *trial) for trial in zip(y, w, strict=True)]
            return np.array(list(map(_as_fit, results, (w <= 1).sum(axis=1))))

    def _call(self, seen: Seen, y: Floats, w: Allocations) -> Any:
        """With copies, which it may change, of the first treatment's subjects and the control's."""
        if (is_compared := w <= 1).sum() < len(w):
            seen, y, w = seen.among(is_compared), y[is_compared], w[is_compared]
        pairs = None if seen.pairs is None else seen.pairs.copy()
        offered = {"pairs": pairs, "column_names": list(seen.names)}
        return self.function(y.copy(), w.astype(np.int64), seen.x.copy(), **offered)


def _as_fit(result: Any, n: int) -> list[float]:
    try:
        values = np.asarray(result, float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim <= 1 and 1 <= values.size <= 3:
        found, error, dof = values.ravel().tolist() + [np.nan, n - 2][values.size - 1 :]
        if np.isfinite(found) and (values.size == 1 or error >= 0) and dof > 0:
            return [found, error, dof]
    raise ValueError(
        "it must return a finite number, or that and its standard error, and then perhaps its "
        f"degrees of freedom; not {' '.join(repr(result).split())[:80]}"
    )


def own_estimator(
    name: str, file: Path, function: str, options: dict[str, Any], seen: Seen, outcomes: Outcomes
) -> OwnEstimator:
    """It is tried once on these subjects, which shows whether it gives a standard error."""
    if file.suffix != ".py":
        raise ValueError("an estimator must be a Python function; only a design can be in R")
    loaded = PythonFunction(file, function, options, ("y", "w", "X"), ("pairs", "column_names"))
    description, wants_pairs = f"the function {function}", loaded.wants("pairs")
    own = OwnEstimator(name, description, {}, loaded, wants_pairs=wants_pairs, seconds=_SECONDS)
    rng, pairs = np.random.default_rng(0), np.arange(len(seen.x) // 2 * 2).reshape(-1, 2)
    w = np.zeros((1, len(seen.x)), np.int8)  # an odd subject is a control
    w[0, pairs] = rng.permuted(pairs % 2, axis=1)
    _, error, _ = own.fit(replace(seen, pairs=pairs), w, outcomes.under(w))[0]
    return own if np.isnan(error) else replace(own, tests={"t": "t-test"})
