"""The report: one HTML file that needs nothing else."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import yaml

from hybrid_design.io.atomic import write_text
from hybrid_design.io.result_csv import read_csv
from hybrid_design.paper import claims, comparison, grid
from hybrid_design.report import advice, findings, headline, layouts
from hybrid_design.report.catalogue import TABLES
from hybrid_design.report.html import TEMPLATES, render
from hybrid_design.report.printed import Printed
from hybrid_design.report.table import Section, every_study, labelled
from hybrid_design.report.tables import gain, ols, tradeoff
from hybrid_design.study.job import Job
from hybrid_design.study.results import Goals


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

    def labelled(self, study: str, name: str, prefix: str = "") -> tuple[pd.DataFrame, Goals]:
        return labelled(self.frames[f"{study}/{prefix}{name}"], self.studies[study]["goals"])

    def of_every_estimator(self, study: str, name: str) -> pd.DataFrame | None:
        """The estimators' tables of that name, with labels, one under another."""
        frames = [
            self.labelled(study, name, prefix)[0].assign(estimator=estimator.name)
            for prefix, estimator in self.studies[study]["estimators"].items()
            if f"{study}/{prefix}{name}" in self.frames
        ]
        return pd.concat(frames, ignore_index=True) if frames else None

    def answer(self, study: str) -> headline.Answer:
        about, power = self.studies[study], self.of_every_estimator(study, "power")
        if power is not None:
            power = power[~power.model.isin(about["without_effect"])]
        frame, goals = self.labelled(study, "gain")
        return headline.answer(frame, power, goals, about["settings"]["realizations"])

    def fewest_subjects(self, study: str) -> list[str]:
        """Among all designs and estimators, each by its first test unless that is invalid."""
        sizes, power = (self.of_every_estimator(study, name) for name in ("sample_size", "power"))
        assert sizes is not None
        assert power is not None
        goals, curve = (
            self.labelled(study, "power")[1],
            ["covariates", "model", "design", "estimator"],
        )
        invalid = power[advice.is_inflated(power, goals.alpha)][[*curve, "test"]].drop_duplicates()
        sizes = sizes.drop_duplicates(curve).merge(invalid, "left", indicator=True)
        sizes = sizes[sizes["_merge"] == "left_only"]
        usual = "adjusted" if "adjusted" in set(sizes.estimator) else "difference"
        named = sizes.assign(design=list(map(headline.method_name, sizes.design, sizes.estimator)))
        yardstick = headline.method_name(goals.reference, usual)
        return advice.fewest_subjects(named, goals._replace(reference=yardstick))

    def parts(self, study: str) -> list[tuple[Section, Part]]:
        """A table that every study has is shown for the main one alone."""
        found = [
            (table.section, Part(table.template, study, table.name))
            for table in TABLES.values()
            if table.section
            and f"{study}/{table.name}" in self.frames
            and (study == "main" or table.wanted_by is not every_study)
        ]
        return sorted(found, key=lambda each: each[0].place)


def write(job: Job) -> None:
    paths = job.input.tables + job.input.figures + job.input.timings
    files = {f"{path.parent.name}/{path.name}": path for path in paths}
    files |= {"comparison.csv": job.input.comparison, "claims.csv": job.input.claims}
    studies, scope = job.params.studies, job.params.scope
    main, results = studies["main"], _Files(files, studies)
    compared = findings.table_findings(results.frames["comparison"])
    judged = findings.claim_findings(results.frames["claims"])
    sections: dict[Section, list[Part]] = {}
    for section, part in results.parts("main"):
        sections.setdefault(section, []).append(part)
    companions = {name: [part for _, part in results.parts(name)] for name in list(studies)[1:]}
    if any(companions.values()):
        sections[Section("Companion studies", 80)] = [Part("companions.html", "main", "")]
    if compared or judged:
        verdict = Section("Does the paper hold?", 25 if job.params.is_reproduction else 60)
        sections[verdict] = [Part("paper.html", "main", "comparison")]
    page = render(
        TEMPLATES / "report.html",
        sections=sorted(sections.items(), key=lambda item: item[0].place),
        main=main,
        studies=studies,
        companions=companions,
        is_reproduction=job.params.is_reproduction,
        headline=headline,
        gain=gain,
        compared=compared,
        judged=judged,
        paper_cells=scope.grid.cells,
        whole_grid=scope.whole,
        results=results,
        frames=results.frames,
        advice=advice,
        findings=findings,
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
