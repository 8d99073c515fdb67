"""Take draws as trials, test each one, and summarise each realization."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybrid_design.analysis.randomization import rounding_of
from hybrid_design.analysis.trials import Findings, RandomizationTrials, contrasts, welch
from hybrid_design.arrays import Allocations, Floats, Indices, row_slices
from hybrid_design.costs import Cost, Size
from hybrid_design.io import checkpoints
from hybrid_design.io.checkpoints import FLOAT, INT, TEXT
from hybrid_design.study.data.models import Outcomes, outcomes_of
from hybrid_design.study.data.seeds import stream
from hybrid_design.study.job import Job

TESTS = ("randomization", "t")
FIGURES = ("size", "power", "coverage", "length", "unbounded")
COLUMNS = {
    "realization": INT,
    "model": TEXT,
    "test": TEXT,
    "trials": INT,
    **dict.fromkeys(FIGURES, FLOAT),
}
# Each trial is set against every draw. Trials of one realization share its subjects, so more of
# them would cost much and add little.
MAX_TRIALS = 100


def simulate(job: Job) -> None:
    checkpoints.write(job.output.trials, COLUMNS, _rows(job))


def _rows(job: Job) -> Iterator[dict[str, Any]]:
    draws, models = job.params.draws, list(job.params.models)
    subjects = checkpoints.chunks(job.input.realizations, ["x", "unit_noise"], job.n)
    drawn = checkpoints.chunks(job.input.allocations, ["w"], draws)
    for number, (x, noise), (w,) in zip(job.realizations, subjects, drawn, strict=True):
        # At random, since a user's design may return its rows in some order.
        rng = stream(job.params.seed, job.wildcards.covariates, job.n, number, "trials")
        own = rng.choice(draws, min(draws, MAX_TRIALS), replace=False)
        totals = _totals(list(outcomes_of(job, x, noise).values()), w, own, job.params.alpha)
        yield {
            "realization": number,
            "model": np.repeat(models, len(TESTS)),
            "test": np.tile(TESTS, len(models)),
            "trials": len(own),
            **dict(zip(FIGURES, totals.reshape(-1, len(FIGURES)).T / len(own), strict=True)),
        }


def _totals(models: list[Outcomes], w: Allocations, own: Indices, alpha: float) -> Floats:
    """Sums over the trials, by model, test and figure."""
    totals, weights = np.zeros((len(models), len(TESTS), len(FIGURES))), contrasts(w)
    for part in row_slices(len(own), max(w.shape), 1 << 17):
        arms, exact = w[own[part]], RandomizationTrials(w, weights, own[part], alpha)
        for total, (control, common, extra) in zip(totals, models, strict=True):
            observed, effect = control + arms * (common + extra), common + extra.mean()
            unaffected = np.broadcast_to(control, arms.shape)
            slack = 8 * rounding_of(observed)
            total[0] += _sums(exact.rejects(control), exact.test(observed), effect, slack)
            false_alarms = welch(unaffected, arms, alpha).rejected
            total[1] += _sums(false_alarms, welch(observed, arms, alpha), effect, slack)
    return totals


def _sums(
    false_alarms: NDArray[np.bool], found: Findings, effect: float, slack: Floats
) -> list[float]:
    """An effect on an interval's end is covered, whichever way it was rounded."""
    covered = (found.low - slack <= effect) & (effect <= found.high + slack)
    length = found.high - found.low
    return [
        each.sum() for each in (false_alarms, found.rejected, covered, length, np.isinf(length))
    ]


def cost(size: Size) -> Cost:
    trials = min(size.draws, MAX_TRIALS)
    a_model = 4e-4 + trials * (size.draws * (1.5e-8 + 5e-11 * size.n) + 3e-8 * size.n)
    memory = 13 * size.draws * size.n + 2e7
    return size.each_realization(Cost(size.models * a_model, memory, disk=80 * size.models))
