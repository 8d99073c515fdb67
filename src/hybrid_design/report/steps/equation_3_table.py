"""R's predicted and measured reduction of the MSE."""

import pandas as pd

from hybrid_design.analysis.theory import equation_3
from hybrid_design.report import layouts
from hybrid_design.report.table_files import write_table
from hybrid_design.study.job import Job
from hybrid_design.study.results import Results
from hybrid_design.study.sweeps import with_swept


def tabulate(job: Job) -> None:
    summaries = Results(job.input.summaries, job.params.grid)

    def table(covariates: str, n: int) -> pd.DataFrame:
        dimensions = job.params.ranks[covariates]
        return equation_3(summaries.frame(covariates, n), dimensions, job.params.keep)

    frame = with_swept(summaries.tabulate(table), job.params.swept)
    write_table(job.output.table, frame, layouts.equation_3(frame))
