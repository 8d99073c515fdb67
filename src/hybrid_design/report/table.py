"""What a table declares about itself, and how one is written."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from hybrid_design.analysis.estimators import DIFFERENCE, Estimator
from hybrid_design.io.atomic import write_text
from hybrid_design.io.result_csv import write_csv
from hybrid_design.report import latex
from hybrid_design.report.printed import Printed
from hybrid_design.study.job import Job
from hybrid_design.study.results import Goals
from hybrid_design.study.spec.sweeps import with_swept

if TYPE_CHECKING:
    from hybrid_design.study.study import Study

Layout = Callable[[pd.DataFrame, Goals], list[Printed]]


class Section(NamedTuple):
    """A heading of the page and an entry of its menu. Several tables can share one."""

    title: str
    place: int = 45  # the lower, the earlier

    @property
    def anchor(self) -> str:
        return "-".join(self.title.lower().replace("?", "").replace(",", "").split())


THEORY = Section("The theory, measured", 70)


def main_study(study: "Study") -> bool:
    return study.name == "main"


def every_study(study: "Study") -> bool:
    return True


@dataclass(frozen=True)
class Table:
    name: str  # of its files
    layout: Layout  # from its rows, or some of them, to tables for print
    section: Section | None  # None where another table's template shows it
    template: str = "plain.html"  # for its part of the section, once a study
    wanted_by: Callable[["Study"], bool] = main_study
    by_estimator: bool = False  # whether each of a study's estimators has one
    by_n: bool = True  # whether it has a LaTeX fragment for each n

    def printed(
        self, frame: pd.DataFrame, goals: Goals, estimator: Estimator = DIFFERENCE
    ) -> list[Printed]:
        tables = self.layout(frame, goals)
        return [replace(table, title=estimator.titled(table.title)) for table in tables]

    def write(self, paths: Iterable[Path], frame: pd.DataFrame, job: Job) -> None:
        """As CSV, Markdown and LaTeX. The job's params have ``swept`` and ``goals``."""
        files, frame = {path.suffix: path for path in paths}, with_swept(frame, job.params.swept)
        estimator = job.params.estimator if self.by_estimator else DIFFERENCE
        tables = self.printed(frame, job.params.goals, estimator)
        write_csv(files[".csv"], frame)
        write_text(files[".md"], "\n".join(table.markdown() for table in tables))
        write_text(files[".tex"], latex.document(tables))
