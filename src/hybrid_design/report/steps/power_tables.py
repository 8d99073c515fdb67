"""Size, power, coverage and interval length, and the sample size for the target power."""

from hybrid_design.analysis.power import power_table, sample_size_table
from hybrid_design.report import planning_layouts
from hybrid_design.report.table_files import write_table
from hybrid_design.study.job import Job
from hybrid_design.study.results import Results
from hybrid_design.study.steps.trials import FIGURES
from hybrid_design.study.sweeps import with_swept


def tabulate(job: Job) -> None:
    trials, goals = Results(job.input.trials, job.params.grid), job.params.goals
    power = trials.tabulate(lambda *cell: power_table(trials.frame(*cell), FIGURES))
    sizes = with_swept(sample_size_table(power, goals.target_power, goals.alpha), job.params.swept)
    power = with_swept(power, job.params.swept)
    write_table(job.output.power, power, planning_layouts.power(power, goals))
    write_table(job.output.sample_size, sizes, planning_layouts.sample_size(sizes, goals))
