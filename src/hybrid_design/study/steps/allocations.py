"""Draw each realization's allocations from one design."""

from collections.abc import Iterator
from itertools import repeat
from typing import Any

import numpy as np

from hybrid_design.common.arrays import Allocations, Indices
from hybrid_design.common.messages import about
from hybrid_design.costs import Cost, Size
from hybrid_design.designs.imbalance import imbalance
from hybrid_design.io import checkpoints
from hybrid_design.io.checkpoints import ARMS, FLOAT, INT
from hybrid_design.study.data.roles import Roles
from hybrid_design.study.data.seeds import stream
from hybrid_design.study.job import Job
from hybrid_design.study.study_design import StudyDesign

COLUMNS = {"realization": INT, "draw": INT, "w": ARMS, "imbalance": FLOAT, "switches": INT}
_ENOUGH = 19  # further draws, to tell arms that are unequal by design from those by chance


def draw(job: Job) -> None:
    with job.params.design.session():
        checkpoints.write(job.output.allocations, COLUMNS, _rows(job))


def _rows(job: Job) -> Iterator[dict[str, Any]]:
    design: StudyDesign = job.params.design
    roles: Roles = job.params.roles
    name, draws = job.wildcards.design, job.params.draws
    covariates = checkpoints.chunks(job.input.realizations, ["x"], job.n)
    for number, (x,), pairs in zip(job.realizations, covariates, _pairs(job), strict=True):
        subjects = roles.subjects(x)
        rng = stream(job.params.seed, job.wildcards.covariates, job.n, number, "design", name)
        with about(f"realization {number}"):
            w, switches = design.draw(subjects, draws, rng, job.threads, pairs)
            if design.function and design.options["equal_arms"] is None and not number:
                more = (design.draw(subjects, draws, rng, 1) for _ in range(_ENOUGH // draws))
                _check_arms(np.vstack([w, *(each.allocations for each in more)]))
        yield {
            "realization": number,
            "draw": np.arange(draws),
            "w": w,
            "imbalance": imbalance(subjects.x, w, "abs_sum"),
            "switches": switches,
        }


def _check_arms(w: Allocations) -> None:
    """Arms may differ by an odd subject, and by chance, as under coin flips."""
    treated, n = w.sum(axis=1), w.shape[1]
    if abs(treated.mean() - n / 2) > 0.5 + 7 * treated.std(ddof=1) / len(w) ** 0.5:
        raise ValueError(
            f"it treats {treated.mean():.4g} of the {n} subjects on average. Unequal arms raise "
            "the MSE under any design, so it would lose unfairly. If they are meant, give the "
            "design the key equal_arms: false, and the reference design the same ratio."
        )


def _pairs(job: Job) -> Iterator[Indices | None]:
    """Each realization's shared pairs, if the design uses them."""
    if not job.input.pairs:
        return repeat(None, len(job.realizations))
    members = checkpoints.chunks(job.input.pairs, ["first", "second"], job.n // 2)
    return map(np.column_stack, members)


def cost(size: Size) -> Cost:
    entries = size.n * size.draws
    storing = Cost(2e-8 * entries, memory=8 * entries, disk=0.3 * entries + 10 * size.draws)
    return size.each_realization(size.drawing.plus(storing))
