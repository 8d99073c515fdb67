"""Each realization's MSE with and without adjustment, averaged exactly over the noise.

With a pilot, it is also measured in other pilots that could as well have been drawn.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hybrid_design.analysis.estimators import ESTIMATORS
from hybrid_design.analysis.pilots import other_pilots
from hybrid_design.analysis.randomization import rounding_of
from hybrid_design.analysis.seen import Seen
from hybrid_design.common.arrays import Allocations, Floats, row_slices
from hybrid_design.common.messages import about
from hybrid_design.costs import Cost, Size
from hybrid_design.io import checkpoints
from hybrid_design.io.checkpoints import FLOAT, FLOATS, INT, TEXT
from hybrid_design.study.data.models import Model, Moments
from hybrid_design.study.data.roles import Roles
from hybrid_design.study.data.seeds import stream
from hybrid_design.study.job import Job

COLUMNS = {"realization": INT, "model": TEXT, "estimator": TEXT, "mse": FLOAT, "floor": FLOAT}


def measure(job: Job) -> None:
    last = {"other_pilots": FLOATS} if job.params.pilot else {}
    checkpoints.write(job.output.exact_errors, COLUMNS | last, _rows(job))


def _rows(job: Job) -> Iterator[dict[str, Any]]:
    roles: Roles = job.params.roles
    models: dict[str, Model] = job.params.models
    names = {
        "model": np.tile(list(models), 2),
        "estimator": np.repeat(list(ESTIMATORS), len(models)),
    }
    subjects = checkpoints.chunks(job.input.realizations, ["x", "unit_noise"], job.n)
    drawn = checkpoints.chunks(job.input.allocations, ["w"], job.params.draws)
    others = job.params.pilot and _other_pilots(job)
    for number, (x, noise), (w,) in zip(job.realizations, subjects, drawn, strict=True):
        moments = []
        for name, model in models.items():
            with about(f"realization {number}, model {name}"):
                moments.append(model.moments(x, roles, noise))
        seen, of_pilot = roles.as_seen(number, x), {}
        bias, variance = _mean_terms(seen, w, moments)
        floor = np.where([each.sds is None for each in moments], np.nan, variance[0])
        if job.params.pilot:
            rng = stream(job.params.seed, job.wildcards.covariates, job.n, number, "x")
            biases = _squared_biases(seen, w, others[..., job.params.pilot.rows(job.n, rng)])
            of_pilot["other_pilots"] = np.vstack(list(biases + variance[..., None]))
        yield {
            "realization": number,
            **names,
            "mse": (bias + variance).ravel(),
            "floor": np.tile(floor, 2),
            **of_pilot,
        }


def _other_pilots(job: Job) -> Floats:
    """The mean outcomes in control, by model, made-up pilot and row of the real pilot."""
    x, roles = job.params.pilot.x, job.params.roles
    basis, names = roles.as_seen(0, x).basis, (job.params.seed, job.wildcards.covariates, 0, 0)
    means = (roles.evaluate(model.formula, x) for model in job.params.models.values())
    return np.array([other_pilots(y, basis, stream(*names, "pilots")) for y in means])


def _squared_biases(seen: Seen, w: Allocations, outcomes: Floats) -> Floats:
    """The mean squared bias for each estimator, model and made-up pilot."""
    totals = np.zeros((len(ESTIMATORS), *outcomes.shape[:2]))
    for rows in row_slices(len(w), w.shape[1], 1 << 17):
        for total, estimator in zip(totals, ESTIMATORS.values(), strict=True):
            total += ((outcomes @ estimator.weights(seen, w[rows]).T) ** 2).sum(axis=2)
    return totals / len(w)


def _mean_terms(seen: Seen, w: Allocations, models: list[Moments]) -> Floats:
    """The two terms of the squared error, each with a row an estimator and a column a model.

    An estimate is c′y. With means f and sds σ, its expected squared error is (c′f)² + Σcᵢ²σᵢ²,
    if treatment adds the same to everyone.
    """
    totals, n = np.zeros((2, len(ESTIMATORS), len(models))), w.shape[1]
    control = np.array([each.means.control for each in models])
    sds = np.array([each.sds or np.zeros((2, n)) for each in models])
    extra = np.array([each.means.extra for each in models])
    control -= control[:, :1].copy()
    varying = np.flatnonzero(extra.any(axis=1) | (sds[:, 0] != sds[:, 1]).any(axis=1))
    for rows in row_slices(len(w), n, 1 << 17):
        for place, estimator in enumerate(ESTIMATORS.values()):
            c, treated = estimator.weights(seen, w[rows]), w[rows] == 1
            errors, variances = c @ control.T, sds[:, 0] ** 2 @ np.einsum("dn,dn->n", c, c)
            for k in varying:  # where the estimand, the average effect, has some of the noise too
                errors[:, k] += (c * treated) @ (extra[k] - extra[k].mean())
                loads = c * np.where(treated, sds[k, 1], sds[k, 0]) - (sds[k, 1] - sds[k, 0]) / n
                variances[k] = (loads**2).sum()
            totals[:, place] += np.einsum("dm,dm->m", errors, errors), variances
    totals[0, totals[0] < len(w) * rounding_of(control + extra) ** 2] = 0  # as for a perfect fit
    return totals / len(w)


def cost(size: Size) -> Cost:
    seconds = 3e-4 + size.draws * size.n * (1.5e-8 + 1e-9 * (size.models + size.columns))
    return size.each_realization(Cost(seconds, 4 * size.draws * size.n, disk=40 * size.models))
