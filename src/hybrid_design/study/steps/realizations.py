"""Draw each realization's covariates and noise."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hybrid_design.costs import Cost, Size
from hybrid_design.io import checkpoints
from hybrid_design.io.checkpoints import FLOAT, FLOATS, INT
from hybrid_design.study.data.covariates import Source
from hybrid_design.study.data.seeds import stream
from hybrid_design.study.job import Job

# The noise is stored with variance 1, so a new noise_sd draws no allocations again.
COLUMNS = {"realization": INT, "subject": INT, "x": FLOATS, "unit_noise": FLOAT}


def draw(job: Job) -> None:
    checkpoints.write(job.output.realizations, COLUMNS, _rows(job))


def _rows(job: Job) -> Iterator[dict[str, Any]]:
    source: Source = job.params.covariates
    for number in job.realizations:
        names = (job.params.seed, job.wildcards.covariates, job.n, number)
        yield {
            "realization": number,
            "subject": np.arange(job.n),
            "x": source.sample(job.n, stream(*names, "x")),
            "unit_noise": stream(*names, "noise").standard_normal(job.n),
        }


def cost(size: Size) -> Cost:
    values = size.n * size.columns
    return size.each_realization(Cost(1e-7 * values, disk=8 * values + 10 * size.n))
