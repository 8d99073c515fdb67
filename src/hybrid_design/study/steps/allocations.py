"""Draw each realization's allocations from one design."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hybrid_design.costs import Cost, Size
from hybrid_design.designs.imbalance import imbalance
from hybrid_design.designs.subjects import Subjects
from hybrid_design.io import checkpoints
from hybrid_design.io.checkpoints import ARMS, FLOAT, INT
from hybrid_design.messages import about
from hybrid_design.study.configured import ConfiguredDesign
from hybrid_design.study.job import Job
from hybrid_design.study.roles import Roles
from hybrid_design.study.seeds import stream

COLUMNS = {"realization": INT, "draw": INT, "w": ARMS, "imbalance": FLOAT, "switches": INT}


def draw(job: Job) -> None:
    checkpoints.write(job.output.allocations, COLUMNS, _rows(job))


def _rows(job: Job) -> Iterator[dict[str, Any]]:
    design: ConfiguredDesign = job.params.design
    name, draws = job.wildcards.design, job.params.draws
    for number, subjects in zip(job.realizations, _subjects(job), strict=True):
        rng = stream(job.params.seed, job.wildcards.covariates, job.n, number, "design", name)
        with about(f"design {name} at n = {job.n}"):
            w, switches = design.draw(subjects, draws, rng, job.threads)
        yield {
            "realization": number,
            "draw": np.arange(draws),
            "w": w,
            "imbalance": imbalance(subjects.x, w, "abs_sum"),
            "switches": switches,
        }


def _subjects(job: Job) -> Iterator[Subjects]:
    """Each realization's subjects, with the shared pairs if the design uses them."""
    roles: Roles = job.params.roles
    covariates = checkpoints.chunks(job.input.realizations, ["x"], job.n)
    if not job.input.pairs:
        return (roles.subjects(x) for (x,) in covariates)
    members = checkpoints.chunks(job.input.pairs, ["first", "second"], job.n // 2)
    return (
        roles.subjects(x, np.column_stack(pairs))
        for (x,), pairs in zip(covariates, members, strict=True)
    )


def cost(size: Size) -> Cost:
    entries = size.n * size.draws
    storing = Cost(2e-8 * entries, memory=8 * entries, disk=0.3 * entries + 10 * size.draws)
    return size.each_realization(size.drawing.plus(storing))
