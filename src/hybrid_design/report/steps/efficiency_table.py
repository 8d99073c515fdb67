"""The best design in every cell, and each design against the reference."""

from hybrid_design.analysis.efficiency import efficiency_table, equivalent_n
from hybrid_design.report import planning_layouts
from hybrid_design.report.table_files import write_table
from hybrid_design.study.job import Job
from hybrid_design.study.results import Results
from hybrid_design.study.sweeps import with_swept

COLUMNS = ["covariates", "n", "model", "design", "ratio", "low", "high", "equivalent_n", "best"]


def tabulate(job: Job) -> None:
    summaries, goals = Results(job.input.summaries, job.params.grid), job.params.goals
    frame = summaries.tabulate(
        lambda *cell: efficiency_table(summaries.frame(*cell), goals.reference, goals.alpha)
    )
    frame["equivalent_n"] = equivalent_n(frame, goals.reference, job.params.reference_is_bcrd)
    frame = with_swept(frame[COLUMNS], job.params.swept)
    write_table(job.output.table, frame, planning_layouts.efficiency(frame, goals))
