"""A study's tables as LaTeX to input in a manuscript, at one n or with a column for each."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from hybrid_design.io.atomic import write_text
from hybrid_design.io.result_csv import read_csv
from hybrid_design.report import latex
from hybrid_design.report.catalogue import TABLES
from hybrid_design.study.job import Job

if TYPE_CHECKING:
    from hybrid_design.study.study import Study


class Fragment(NamedTuple):
    prefix: str  # of its estimator
    table: str
    ending: str  # such as _n100 or _by_n; empty for the whole table

    @property
    def stem(self) -> str:
        return "".join(self)


def fragments_of(study: "Study") -> Iterator[Fragment]:
    for table in TABLES.values():
        endings = [f"_n{n}" for n in study.settings.sample_sizes] if table.by_n else [""]
        endings += ["_by_n"] if table.across_n else []
        for prefix in table.prefixes(study):
            yield from (Fragment(prefix, table.name, ending) for ending in endings)


def write(job: Job) -> None:
    frames = {path.stem: read_csv(path) for path in job.input.tables}
    for (prefix, name, ending), path in zip(
        job.params.fragments, job.output.fragments, strict=True
    ):
        table, frame = TABLES[name], frames[prefix + name]
        if ending == "_by_n":
            table = replace(table, layout=table.across_n or table.layout)
        elif ending and "n" in frame:
            frame = frame[frame.n == int(ending.removeprefix("_n"))]
        tables = table.captioned(frame, job.params.goals, job.params.estimators[prefix])
        label = f"main-{prefix}{name}{ending}"
        write_text(path, latex.fragment(tables, label, job.params.folder_name))
