"""A verdict on each number that the paper prints."""

from hybrid_design.io.result_csv import write_csv
from hybrid_design.paper import comparison, grid
from hybrid_design.study.job import Job
from hybrid_design.study.results import Results


def compare(job: Job) -> None:
    intro = Results(job.input.intro, job.params.intro)
    main = Results(job.input.main, job.params.main)
    rows: list[comparison.Judgement] = []
    if grid.INTRO_CELL in intro.grid.cells:
        rows += comparison.compare_intro(intro.frame(*grid.INTRO_CELL))
    for n in grid.OLS_TABLES:
        if ("uniform", n) in main.grid.cells:
            rows += comparison.compare_ols(main.frame("uniform", n), n)
    if ("uniform", 100) in main.grid.cells:
        rows += comparison.compare_stars(main.frame("uniform", 100))
    write_csv(job.output.comparison, comparison.with_table_verdicts(rows))
