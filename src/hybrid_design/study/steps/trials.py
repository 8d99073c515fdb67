"""Take draws as trials, test each one, and summarise each realization."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybrid_design.analysis.estimators import ByModel, Estimator, Linear, Outcomes
from hybrid_design.analysis.randomization import rounding_of
from hybrid_design.analysis.seen import Seen
from hybrid_design.analysis.trials import Findings, RandomizationTrials
from hybrid_design.common.arrays import Allocations, Floats, Indices, row_slices
from hybrid_design.common.messages import about
from hybrid_design.costs import Cost, Size
from hybrid_design.io import checkpoints
from hybrid_design.io.checkpoints import FLOAT, INT, TEXT
from hybrid_design.study.analyst import each_realization
from hybrid_design.study.data.seeds import stream
from hybrid_design.study.job import Job

# The last two serve to extrapolate.
MEANS = ("size", "power", "coverage", "length", "unbounded", "effect", "mse")
COLUMNS = {
    "realization": INT,
    "model": TEXT,
    "test": TEXT,
    "trials": INT,
    **dict.fromkeys(MEANS, FLOAT),
}
# Each trial is set against every draw. Trials of one realization share its subjects, so more of
# them would cost much and add little.
MAX_TRIALS = 100


def simulate(job: Job) -> None:
    last = {"failed": FLOAT} if job.params.estimator.skips_failures else {}
    checkpoints.write(job.output.trials, COLUMNS | last, _rows(job))


def _rows(job: Job) -> Iterator[dict[str, Any]]:
    estimator: Estimator = job.params.estimator
    draws, models, tests = job.params.draws, list(job.params.models), list(estimator.tests)
    drawn = checkpoints.chunks(job.input.allocations, ["w"], draws)
    covariates = checkpoints.chunks(job.input.realizations, ["x"], job.n)
    for (seen, outcomes), (w,), (x,) in zip(each_realization(job), drawn, covariates, strict=True):
        # At random, since a user's design may return its rows in some order.
        rng = stream(job.params.seed, job.wildcards.covariates, job.n, seen.number, "trials")
        own = rng.choice(draws, min(draws, MAX_TRIALS), replace=False)
        if design := job.params.to_redraw:
            with about(f"realization {seen.number}"):
                w = design.draw_two_again(job.params.roles.subjects(x), draws, rng, job.threads)
            seen, outcomes, w = _first_two_arms(seen, outcomes, w)
        totals = _totals(estimator, seen, outcomes, w, own, job.params.alpha)
        *sums, kept = totals.reshape(-1, 1 + len(MEANS)).T
        means = sums / np.where(kept, kept, np.nan)
        yield {
            "realization": seen.number,
            "model": np.repeat(models, len(tests)),
            "test": np.tile(tests, len(models)),
            "trials": kept.astype(int),
            **dict(zip(MEANS, means, strict=True)),
            "failed": 1 - kept / len(own),
        }


def _first_two_arms(
    seen: Seen, models: ByModel, w: Allocations
) -> tuple[Seen, ByModel, Allocations]:
    """Their subjects are the same in every row, and the estimand is the effect among them."""
    is_in = w[0] <= 1
    models = {k: Outcomes(m.control[is_in], m.common, m.extra[is_in]) for k, m in models.items()}
    return seen.among(is_in), models, w[:, is_in]


def _totals(
    estimator: Estimator, seen: Seen, models: ByModel, w: Allocations, own: Indices, alpha: float
) -> Floats:
    """Sums over the trials, by model, test and figure, and last their number.

    Only a linear estimator has both tests.
    """
    totals = np.zeros((len(models), len(estimator.tests), 1 + len(MEANS)))
    weights = estimator.weights(seen, w) if isinstance(estimator, Linear) else None
    for part in row_slices(len(own), max(w.shape), 1 << 17):
        arms = w[own[part]]
        exact = None if weights is None else RandomizationTrials(w, weights, own[part], alpha)
        for total, (name, model) in zip(totals, models.items(), strict=True):
            observed, unaffected = model.under(arms), np.broadcast_to(model.control, arms.shape)
            slack = 8 * rounding_of(observed)
            if exact:
                total[0] += _sums(exact.rejects(model.control), exact.test(observed), model, slack)
            with about(f"realization {seen.number}, model {name}"):
                null = estimator.t_test(seen, arms, unaffected, alpha)
                found = estimator.t_test(seen, arms, observed, alpha)
            kept = ~np.isnan(null.estimate + found.estimate)  # where neither fit has failed
            found = Findings._make(each[kept] for each in found)
            total[-1] += _sums(null.rejected[kept], found, model, slack[kept])
    return totals


def _sums(
    false_alarms: NDArray[np.bool], found: Findings, model: Outcomes, slack: Floats
) -> list[float]:
    """An effect on an interval's end is covered, whichever way it was rounded."""
    effect, length = model.effect, found.high - found.low
    covered = (found.low - slack <= effect) & (effect <= found.high + slack)
    figures = (false_alarms, found.rejected, covered, length, np.isinf(length))
    squares = ((found.estimate - effect) ** 2).sum()
    return [*(each.sum() for each in figures), effect * len(length), squares, len(length)]


def cost(size: Size) -> Cost:
    trials = min(size.draws, MAX_TRIALS)
    a_model = 4e-4 + trials * (
        size.draws * (1.5e-8 + 5e-11 * size.n) + 3e-8 * size.n + 2 * size.estimating
    )
    memory = 13 * size.draws * size.n + 2e7
    testing = Cost(size.models * a_model, memory, disk=80 * size.models)
    return size.each_realization(testing.plus(size.drawing.times(2 * size.has_more_arms)))
