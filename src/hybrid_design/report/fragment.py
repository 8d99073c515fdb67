"""One table, at one n or with a column for each, as LaTeX to input in a manuscript."""

from dataclasses import replace

from hybrid_design.io.atomic import write_text
from hybrid_design.io.result_csv import read_csv
from hybrid_design.report import latex
from hybrid_design.report.catalogue import TABLES
from hybrid_design.study.job import Job


def write(job: Job) -> None:
    frame, names, table = read_csv(job.input.table), job.wildcards, TABLES[job.wildcards.table]
    if names.ending == "_by_n":
        table = replace(table, layout=table.across_n or table.layout)
    elif names.ending and "n" in frame:
        frame = frame[frame.n == int(names.ending.removeprefix("_n"))]
    tables = table.captioned(frame, job.params.goals, job.params.estimator)
    name = f"{names.study}-{names.estimator}{names.table}{names.ending}"
    write_text(job.output.fragment, latex.fragment(tables, name, job.params.folder_name))
