"""Estimate the effect under every allocation and model, and summarise each realization."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hybrid_design.analysis.estimators import Estimator
from hybrid_design.analysis.randomization import rounding_of
from hybrid_design.common.arrays import Floats, row_keys
from hybrid_design.costs import Cost, Size
from hybrid_design.io import checkpoints
from hybrid_design.io.checkpoints import FLOAT, INT, TEXT
from hybrid_design.study.analyst import each_realization
from hybrid_design.study.job import Job

COLUMNS = {
    "realization": INT,
    "draw": INT,
    "model": TEXT,
    "estimate": FLOAT,
    "squared_error": FLOAT,
}
SUMMARY_COLUMNS = {
    "realization": INT,
    "model": TEXT,
    "draws": INT,
    "distinct": INT,
    "mse": FLOAT,
    "sum_of_squares": FLOAT,
    "bias": FLOAT,
    "log10_imbalance": FLOAT,
    "at_floor": FLOAT,
    "switches": FLOAT,
    "variance": FLOAT,
    "r_squared": FLOAT,
    "effect": FLOAT,
}
_FLOOR = 1e-16  # a smaller imbalance is rounding error, or an exact zero
_LEAST_IMBALANCE = 1e-18  # stands in for an exact zero on the log scale


def compute(job: Job) -> None:
    estimator: Estimator = job.params.estimator
    models, draws = np.array(list(job.params.models)), job.params.draws
    drawn = checkpoints.chunks(job.input.allocations, ["w", "imbalance", "switches"], draws)
    summaries = []

    def rows() -> Iterator[dict[str, Any]]:
        for (seen, outcomes), (w, imbalance, switches) in zip(
            each_realization(job), drawn, strict=True
        ):
            control, common, extra = map(np.array, zip(*outcomes.values(), strict=True))
            errors, mean_extra = estimator.errors(seen, w, outcomes), extra.mean(axis=1)
            with np.errstate(over="ignore", invalid="ignore"):
                errors[np.abs(errors) < rounding_of(control + extra)[:, None]] = 0
                is_kept = ~(np.isnan(errors) & estimator.skips_failures)
                squares, kept = errors**2, is_kept.sum(axis=1)
                mse = np.nansum(squares, axis=1) / kept  # NaN if every draw has failed
                spread = np.where(is_kept, (squares - mse[:, None]) ** 2, 0).sum(axis=1)
                bias = np.nansum(errors, axis=1) / kept
            overflowed = models[~np.isfinite(spread)]
            if len(overflowed):
                raise ValueError(f"model {overflowed[0]}: its squared errors overflow to infinity")
            for row in np.flatnonzero(kept):
                yield {
                    "realization": seen.number,
                    "draw": np.flatnonzero(is_kept[row]),
                    "model": str(models[row]),
                    "estimate": errors[row, is_kept[row]] + common[row] + mean_extra[row],
                    "squared_error": squares[row, is_kept[row]],
                }
            summaries.append(
                {
                    "realization": seen.number,
                    "model": models,
                    "draws": kept,
                    "distinct": len(np.unique(row_keys(w))),
                    "mse": mse,
                    "sum_of_squares": spread,
                    "bias": bias,
                    "log10_imbalance": np.log10(np.maximum(imbalance, _LEAST_IMBALANCE)).mean(),
                    "at_floor": (imbalance < _FLOOR).mean(),
                    "switches": None if np.isnan(switches[0]) else switches.mean(),
                    **_linear_fit(control + extra / 2, seen.basis),
                    "effect": common + mean_extra,
                    "failed": 1 - kept / draws,
                }
            )

    checkpoints.write(job.output.squared_errors, COLUMNS, rows())
    last = {"failed": FLOAT} if estimator.skips_failures else {}
    checkpoints.write(job.output.summaries, SUMMARY_COLUMNS | last, summaries)


def _linear_fit(responses: Floats, basis: Floats) -> dict[str, Floats]:
    """The responses' variance and the share of it that is linear in x, for Equation 3."""
    variance = responses.var(axis=1, ddof=1)
    slopes = [(basis.T * response).sum(axis=1) / (len(basis) - 1) for response in responses]
    explained = np.square(slopes).sum(axis=1)
    return {"variance": variance, "r_squared": explained / np.where(variance > 0, variance, np.inf)}


def cost(size: Size) -> Cost:
    seconds = size.draws * (1.5e-8 * size.n + (2e-7 + size.estimating) * size.models)
    memory = size.draws * (4 * size.n + 50 * size.models) + 3000 * size.realizations
    return size.each_realization(Cost(seconds, memory, disk=17 * size.draws * size.models))
