"""What a table declares about itself, and how one is written."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from hybrid_design.analysis.estimators import DIFFERENCE, Estimator
from hybrid_design.io.atomic import write_text
from hybrid_design.io.result_csv import read_csv, write_csv
from hybrid_design.report import latex
from hybrid_design.report.printed import Printed
from hybrid_design.study.job import Job
from hybrid_design.study.results import Goals, Labels
from hybrid_design.study.spec.sweeps import with_swept

if TYPE_CHECKING:
    from hybrid_design.study.study import Study

Layout = Callable[[pd.DataFrame, Goals], list[Printed]]
DESIGN_COLUMNS = ["design", "design_a", "design_b", "term"]
_CELL = ["covariates", "n"]


class Section(NamedTuple):
    """A heading of the page and an entry of its menu. Several tables can share one."""

    title: str
    place: int = 45  # the lower, the earlier

    @property
    def anchor(self) -> str:
        return "-".join(re.findall(r"\w+", self.title.lower()))


ON_UNLIKE_ARMS = (
    "At the same n, having more arms or unequal ones raises the MSE under any design. To judge a "
    "design itself, give the reference design the same allocation ratio."
)
WHICH = Section("Which design?", 20)
THEORY = Section("The theory, measured", 70)


def main_study(study: "Study") -> bool:
    return study.name == "main"


def every_study(study: "Study") -> bool:
    return True


def with_case_labels(frame: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    """Put the label of each model and set of covariates in place of its name."""
    by_column = {"model": labels.models, "covariates": labels.covariates}
    return frame.assign(
        **{
            column: [names.get(name, name) for name in frame[column]]
            for column, names in by_column.items()
            if column in frame
        }
    )


def labelled(frame: pd.DataFrame, goals: Goals) -> tuple[pd.DataFrame, Goals]:
    """The table and the goals, with every label in place of its name."""
    known = {**goals.labels.models, **goals.labels.designs}

    def relabel(text: str) -> str:
        return ":".join(known.get(part, part) for part in text.split(":"))  # as in MG:LNL

    names = frame.columns.intersection(DESIGN_COLUMNS)
    columns: dict[str, list[Any]] = {k: [relabel(str(text)) for text in frame[k]] for k in names}
    if "few_allocations" in frame:  # a label may have spaces, so these become tuples
        few = frame.few_allocations.fillna("")
        columns["few_allocations"] = [tuple(map(relabel, each.split())) for each in few]
    frame = with_case_labels(frame.assign(**columns), goals.labels)
    return frame, goals._replace(reference=relabel(goals.reference), labels=Labels())


def with_marks(frame: pd.DataFrame, mse: Path) -> pd.DataFrame:
    """Add the column ``few_allocations`` from a table such as ``mse``, if that has one."""
    marks = read_csv(mse).drop_duplicates(_CELL).set_index(_CELL).filter(["few_allocations"])
    return frame.join(marks, on=_CELL)


@dataclass(frozen=True)
class Table:
    name: str  # of its files
    layout: Layout  # from its rows, or some of them, to tables for print
    section: Section | None  # None where another table's template shows it
    template: str = "plain.html"  # for its part of the section, once a study
    wanted_by: Callable[["Study"], bool] = main_study
    by_estimator: bool = False  # whether each of a study's estimators has one
    needs_a_test: bool = False  # whether only the estimators with a test do
    by_n: bool = True  # whether it has a LaTeX fragment for each n
    across_n: Layout | None = None  # for one more fragment, with a column for each n
    of_the_effect: bool = True  # whether its captions name the estimand

    def prefixes(self, study: "Study") -> list[str]:
        """The file prefixes of the study's estimators that have this table."""
        if not self.wanted_by(study):
            return []
        able = (e for e in study.estimators.values() if e.tests or not self.needs_a_test)
        return [each.prefix for each in able] if self.by_estimator else [""]

    def printed(
        self, frame: pd.DataFrame, goals: Goals, estimator: Estimator = DIFFERENCE
    ) -> list[Printed]:
        """Lay out the rows, with every label and with the names of the estimator's tests."""
        if "test" in frame:
            frame = frame.assign(test=frame.test.astype(str).map(estimator.tests))
        tables = self.layout(*labelled(frame, goals))
        for table in {each.title: each for each in tables if goals.unlike_arms}.values():
            table.notes = [*table.notes, f"{goals.on_arms}. {ON_UNLIKE_ARMS}"]
        return [replace(table, title=estimator.titled(table.title, frame)) for table in tables]

    def captioned(self, frame: pd.DataFrame, goals: Goals, estimator: Estimator) -> list[Printed]:
        """Lay out the rows and name the estimand, for a file that is read by itself."""
        tables = self.printed(frame, goals, estimator)
        how = f", estimated by {estimator.description}" if self.by_estimator else ""
        estimand = f"The estimand is the average treatment effect among the n subjects{how}."
        for table in {each.title: each for each in tables if self.of_the_effect}.values():
            table.notes = [*table.notes, estimand]
        return tables

    def write(self, paths: Iterable[Path], frame: pd.DataFrame, job: Job) -> None:
        """Write it as CSV, Markdown and LaTeX. The job's params have ``swept`` and ``goals``."""
        files, ours = {path.suffix: path for path in paths}, frame.columns
        frame = with_swept(frame, job.params.swept)
        estimator = job.params.estimator if self.by_estimator else DIFFERENCE
        tables = self.captioned(frame, job.params.goals, estimator)
        write_csv(files[".csv"], frame, users_text=frame.columns.difference(ours))
        write_text(files[".md"], "\n".join(table.markdown() for table in tables))
        write_text(files[".tex"], latex.document(tables))
