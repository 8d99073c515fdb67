"""Measure how random each realization's allocations are."""

from dataclasses import asdict

import numpy as np

from hybrid_design.analysis import randomness
from hybrid_design.costs import Cost, Size
from hybrid_design.io import checkpoints
from hybrid_design.io.checkpoints import FLOAT, INT
from hybrid_design.study.job import Job

COLUMNS = {
    "realization": INT,
    "entropy": FLOAT,
    "standard_error": FLOAT,
    "max_eigenvalue": FLOAT,
    "overlap": FLOAT,
    "max_eigenvalue_low": FLOAT,
}


def measure(job: Job) -> None:
    drawn = checkpoints.chunks(job.input.allocations, ["w"], job.params.draws)
    rows = (
        {
            "realization": np.array([number]),
            **asdict(randomness.measure(w)),
            "max_eigenvalue_low": randomness.eigenvalue_lower_bound(w),
        }
        for number, (w,) in zip(job.realizations, drawn, strict=True)
    )
    checkpoints.write(job.output.randomness, COLUMNS, rows)


def cost(size: Size) -> Cost:
    n, draws = size.n, size.draws
    seconds = draws * n * (2e-8 + 8e-11 * n) + 4e-10 * n**3
    return size.each_realization(Cost(seconds, memory=4 * n * draws + 40 * n**2))
