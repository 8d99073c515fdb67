"""The randomness metrics, and the spread of the MSE under model Z."""

import pandas as pd

from hybrid_design.analysis import theory
from hybrid_design.report import layouts
from hybrid_design.report.table_files import write_table
from hybrid_design.study.job import Job
from hybrid_design.study.results import Results
from hybrid_design.study.sweeps import with_swept


def tabulate(job: Job) -> None:
    metrics = Results(job.input.metrics, job.params.grid)
    summaries = Results(job.input.summaries, job.params.grid)

    def table(covariates: str, n: int) -> pd.DataFrame:
        cell = (covariates, n)
        return theory.randomness_table(metrics.frame(*cell), summaries.frame(*cell), n)

    frame = with_swept(metrics.tabulate(table), job.params.swept)
    write_table(job.output.table, frame, layouts.randomness(frame))
