"""Solve each realization's matching once, for all the designs that use it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hybrid_design.costs import Cost, Size
from hybrid_design.designs.matching import groups
from hybrid_design.designs.speed.threads import Threads
from hybrid_design.io import checkpoints
from hybrid_design.io.checkpoints import INT
from hybrid_design.study.data.roles import Roles
from hybrid_design.study.job import Job

COLUMNS = {"realization": INT, "pair": INT, "first": INT, "second": INT}


def match(job: Job) -> None:
    checkpoints.write(job.output.pairs, COLUMNS, _rows(job))


def _rows(job: Job) -> Iterator[dict[str, Any]]:
    roles: Roles = job.params.roles
    threads = Threads(job.threads)
    covariates = checkpoints.chunks(job.input.realizations, ["x"], job.n)
    for number, (x,) in zip(job.realizations, covariates, strict=True):
        first, second = groups.match(roles.subjects(x), 2, job.params.distance, threads).T
        yield {
            "realization": number,
            "pair": np.arange(len(first)),
            "first": first,
            "second": second,
        }


def cost(size: Size) -> Cost:
    n, p = size.n, size.columns
    seconds = 0 if p == 1 else 1e-5 * n + 1e-9 * n**2 * (p + 3)  # one covariate needs only a sort
    return size.each_realization(Cost(seconds, memory=5000 * n, disk=4 * n))
