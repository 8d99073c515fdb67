"""What each design gains in MSE and power, beside what it gives up in randomness."""

import pandas as pd

from hybrid_design.analysis.power import power_table
from hybrid_design.io.frames import read_csv
from hybrid_design.report import planning_layouts
from hybrid_design.report.table_files import write_table
from hybrid_design.study.job import Job
from hybrid_design.study.results import Results
from hybrid_design.study.sweeps import with_swept

_KEYS = ["covariates", "n", "model", "design"]


def tabulate(job: Job) -> None:
    metrics = Results(job.input.metrics, job.params.grid)
    trials = Results(job.input.trials, job.params.grid)

    def table(covariates: str, n: int) -> pd.DataFrame:
        power = power_table(trials.frame(covariates, n).query("test == 'randomization'"), ["power"])
        overlaps = metrics.frame(covariates, n).groupby("design", observed=True).overlap
        overlap = overlaps.agg(overlap="mean", overlap_mcse="sem")
        return power.drop(columns="test").join(overlap, on="design")

    efficiency = read_csv(job.input.efficiency)[[*_KEYS, "ratio", "low", "high"]]
    frame = with_swept(efficiency.merge(trials.tabulate(table), on=_KEYS), job.params.swept)
    write_table(job.output.table, frame, planning_layouts.tradeoff(frame, job.params.goals))
