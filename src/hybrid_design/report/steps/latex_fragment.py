"""One table, at one n if it has several, as LaTeX to input in a manuscript."""

from hybrid_design.io.atomic import write_text
from hybrid_design.io.frames import read_csv
from hybrid_design.report import latex
from hybrid_design.report.any_table import has_part_for_each_n, lay_out
from hybrid_design.study.job import Job


def endings(table: str, sizes: list[int]) -> list[str]:
    """What follows the table's name in each of its fragments' names."""
    return [f"_n{n}" for n in sizes] if has_part_for_each_n(table) else [""]


def write(job: Job) -> None:
    frame, table, ending = read_csv(job.input.table), job.wildcards.table, job.wildcards.ending
    if ending:
        frame = frame[frame.n == int(ending.removeprefix("_n"))]
    label = f"tab:{job.wildcards.study}-{table}{ending}".replace("_", "-")
    write_text(job.output.fragment, latex.fragment(lay_out(table, frame, job.params.goals), label))
