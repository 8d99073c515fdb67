"""The report: one HTML file that needs nothing else."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import yaml

from hybrid_design.io.atomic import write_text
from hybrid_design.io.result_csv import read_csv
from hybrid_design.paper import claims, comparison, grid
from hybrid_design.report import advice, findings, layouts
from hybrid_design.report.catalogue import TABLES
from hybrid_design.report.html import TEMPLATES, render
from hybrid_design.report.printed import Printed
from hybrid_design.report.table import Section, every_study
from hybrid_design.report.tables import efficiency, ols, tradeoff
from hybrid_design.study.job import Job


class Part(NamedTuple):
    """Of a section: one table of one study."""

    template: str
    study: str
    table: str


class _Files:
    """The run's files by "study/name", as the templates ask for them."""

    def __init__(self, files: Mapping[str, Path], studies: Mapping[str, Any]) -> None:
        self.files, self.studies = files, studies
        self.frames = {
            key[:-4]: read_csv(path) for key, path in files.items() if key.endswith(".csv")
        }

    def image(self, name: str) -> Path | None:
        return self.files.get(f"{name}.png")

    def rows(self, name: str, **where: Any) -> pd.DataFrame:
        frame = self.frames[name]
        for column, value in where.items():
            frame = frame[frame[column] == value]
        return frame

    def tables(self, study: str, name: str, prefix: str = "", **where: Any) -> list[Printed]:
        """Of the rows ``where`` the columns have these values, for the estimator's ``prefix``."""
        about, frame = self.studies[study], self.rows(f"{study}/{prefix}{name}", **where)
        return TABLES[name].printed(frame, about["goals"], about["estimators"][prefix])

    def compared(self, table: str, *kinds: str) -> pd.DataFrame:
        rows = self.frames["comparison"]
        return rows[(rows.table == table) & rows.kind.isin(kinds)]

    def ols_beside_printed(self, table: str, n: int) -> list[Printed]:
        printed = self.compared(table, "estimate").set_index("item")[["published", "z", "verdict"]]
        ours = self.rows("main/ols", covariates="uniform", n=n).join(printed, on="term")
        ours = ours.dropna(subset="verdict")
        return ols.layout(ours, self.studies["main"]["goals"]) if len(ours) else []

    def sections(self) -> dict[Section, list[Part]]:
        """A table that every study has is shown for the main one."""
        found: dict[Section, list[Part]] = {}
        for table in TABLES.values():
            having = [study for study in self.studies if f"{study}/{table.name}" in self.frames]
            if table.section and having:
                shown = ["main"] if table.wanted_by is every_study else having
                parts = [Part(table.template, study, table.name) for study in shown]
                found.setdefault(table.section, []).extend(parts)
        return found


def write(job: Job) -> None:
    paths = job.input.tables + job.input.figures + job.input.timings
    files = {f"{path.parent.name}/{path.name}": path for path in paths}
    files |= {"comparison.csv": job.input.comparison, "claims.csv": job.input.claims}
    studies, scope = job.params.studies, job.params.scope
    main, results = studies["main"], _Files(files, studies)
    compared = findings.table_findings(results.frames["comparison"])
    judged = findings.claim_findings(results.frames["claims"])
    sections = results.sections()
    if compared or judged:
        verdict = Section("Does the paper hold?", 10 if job.params.is_reproduction else 60)
        sections[verdict] = [Part("paper.html", "main", "comparison")]
    page = render(
        TEMPLATES / "report.html",
        sections=sorted(sections.items(), key=lambda item: item[0].place),
        main=main,
        studies=studies,
        compared=compared,
        judged=judged,
        paper_cells=scope.grid.cells,
        whole_grid=scope.whole,
        results=results,
        frames=results.frames,
        advice=advice,
        findings=findings,
        efficiency=efficiency,
        tradeoff=tradeoff,
        layouts=layouts,
        claims=claims,
        comparison=comparison,
        grid=grid,
        config=yaml.safe_dump(
            main["settings"], sort_keys=False, default_flow_style=None, allow_unicode=True
        ),
        versions=job.params.versions,
    )
    write_text(job.output.page, page)
