"""Fit how the imbalance, and the number of greedy switches, change with n."""

import pandas as pd

from hybrid_design.analysis import theory
from hybrid_design.report import layouts
from hybrid_design.report.table_files import write_table
from hybrid_design.study.job import Job
from hybrid_design.study.results import Results
from hybrid_design.study.sweeps import with_swept

COLUMNS = [
    "covariates",
    "design",
    "slope",
    "std_error",
    "theory",
    "claimed",
    "smallest_n",
    "largest_n",
]


def tabulate(job: Job) -> None:
    one_model = job.params.grid._replace(models=job.params.grid.models[:1])  # all share the draws
    summaries = Results(job.input.summaries, one_model)
    points, slopes, switches = summaries.tabulate(summaries.frame), [], []
    for (covariates, design), part in points.groupby(
        ["covariates", "design"], sort=False, observed=True
    ):
        base, where = job.params.bases[design], {"covariates": covariates, "design": design}
        expected = theory.theoretical_slope(base, job.params.ranks[covariates])
        is_uniform = covariates in job.params.uniform
        claimed = base in ("BCRD", "R", "G") or (is_uniform and not pd.isna(expected))
        fit = theory.fit_slope(part.n, part.log10_imbalance, part.at_floor)
        slopes.append(where | fit | {"theory": expected, "claimed": claimed})
        if part.switches.notna().any():
            fit = theory.fit_growth(part.n, part.switches)
            bound = {"theory": 0.5, "claimed": True} if base == "G" else {"claimed": False}
            switches.append(where | fit | bound)
    frame = with_swept(pd.DataFrame(slopes, columns=COLUMNS), job.params.swept)
    write_table(job.output.slopes, frame, layouts.slopes(frame, "imbalance"))
    frame = with_swept(pd.DataFrame(switches, columns=COLUMNS), job.params.swept)
    write_table(job.output.switches, frame, layouts.slopes(frame, "switches"))
