"""One table, at one n if it has several, as LaTeX to input in a manuscript."""

from hybrid_design.io.atomic import write_text
from hybrid_design.io.result_csv import read_csv
from hybrid_design.report import latex
from hybrid_design.report.catalogue import TABLES
from hybrid_design.study.job import Job


def write(job: Job) -> None:
    frame, names = read_csv(job.input.table), job.wildcards
    if names.ending and "n" in frame:
        frame = frame[frame.n == int(names.ending.removeprefix("_n"))]
    tables = TABLES[names.table].printed(frame, job.params.goals, job.params.estimator)
    label = f"tab:{names.study}-{names.estimator}{names.table}{names.ending}".replace("_", "-")
    write_text(job.output.fragment, latex.fragment(tables, label))
