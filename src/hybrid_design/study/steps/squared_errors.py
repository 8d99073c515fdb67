"""Estimate the effect under every allocation and model, and summarise each realization."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hybrid_design.analysis.estimators import estimate
from hybrid_design.arrays import Floats, row_keys
from hybrid_design.designs.imbalance import whiten
from hybrid_design.io import checkpoints
from hybrid_design.io.checkpoints import Checkpoint
from hybrid_design.study.study import Block, about

_FLOOR = 1e-16  # a smaller imbalance is rounding error, or an exact zero
_LEAST_IMBALANCE = 1e-18  # stands in for an exact zero on the log scale


def compute_squared_errors(
    block: Block,
    realizations: Checkpoint,
    allocations: Checkpoint,
    squared_errors: Checkpoint,
    summaries: Checkpoint,
    adjusted: bool,
) -> None:
    settings, models = block.study.settings, np.array(list(block.study.models))
    summary_batches = []

    def batches() -> Iterator[dict[str, Any]]:
        subjects = checkpoints.chunks(realizations.path, ["x", "unit_noise"], block.n)
        drawn = checkpoints.chunks(allocations.path, ["w", "imbalance", "switches"], settings.draws)
        for number, (x, noise), (w, imbalance, switches) in zip(
            block.realizations, subjects, drawn, strict=True
        ):
            control, extra = _responses(block, x, settings.noise_sd * noise)
            basis, mean_extra = whiten(x), extra.mean(axis=1, keepdims=True)
            # Both estimators return a constant effect exactly, so it is left out of the error.
            errors = estimate(w, control, basis if adjusted else None, extra - mean_extra)
            with np.errstate(over="ignore", invalid="ignore"):
                squares = errors**2
                spread = squares.var(axis=1) * settings.draws
            for model in models[~np.isfinite(spread)]:
                raise ValueError(f"model {model}: its squared errors overflow to infinity")
            for row, model in enumerate(models.tolist()):
                yield {
                    "realization": number,
                    "draw": np.arange(settings.draws),
                    "model": model,
                    "estimate": errors[row] + settings.treatment_effect + mean_extra[row],
                    "squared_error": squares[row],
                }
            summary_batches.append(
                {
                    "realization": number,
                    "model": models,
                    "draws": settings.draws,
                    "distinct": len(np.unique(row_keys(w))),
                    "mse": squares.mean(axis=1),
                    "sum_of_squares": spread,
                    "bias": errors.mean(axis=1),
                    "log10_imbalance": np.log10(np.maximum(imbalance, _LEAST_IMBALANCE)).mean(),
                    "at_floor": (imbalance < _FLOOR).mean(),
                    "switches": None if np.isnan(switches[0]) else switches.mean(),
                    **_linear_fit(control + extra / 2, basis),
                }
            )

    checkpoints.write(squared_errors, batches())
    checkpoints.write(summaries, summary_batches)


def _responses(block: Block, x: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """A row a model: responses under control, and what treatment adds beyond the common effect."""
    control, extra = np.zeros((2, len(block.study.models), block.n))
    for row, (name, formula) in enumerate(block.study.models.items()):
        with about(f"model {name} on covariates {block.covariates}"):
            untreated = formula(x, block.source.names, 0)
            if formula.uses_treatment:
                extra[row] = formula(x, block.source.names, 1) - untreated
        control[row] = untreated + noise
    return control, extra


def _linear_fit(responses: Floats, basis: Floats) -> dict[str, Floats]:
    """The responses' variance and the share of it that is linear in x, for Equation 3."""
    variance = responses.var(axis=1, ddof=1)
    slopes = [(basis.T * response).sum(axis=1) / (len(basis) - 1) for response in responses]
    explained = np.square(slopes).sum(axis=1)
    return {"variance": variance, "r_squared": explained / np.where(variance > 0, variance, np.inf)}
