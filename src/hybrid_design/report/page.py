"""The report: one HTML file that needs nothing else."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import pandas as pd
import yaml

from hybrid_design.io.atomic import write_text
from hybrid_design.io.result_csv import read_csv
from hybrid_design.messages import counted
from hybrid_design.paper import claims, comparison
from hybrid_design.report import advice, findings, headline, paper_tables
from hybrid_design.report.catalogue import TABLES
from hybrid_design.report.html import TEMPLATES, render
from hybrid_design.report.manuscript import figure_caption
from hybrid_design.report.printed import Printed
from hybrid_design.report.table import Section, every_study, labelled
from hybrid_design.report.tables import gain, precision
from hybrid_design.study.job import Job
from hybrid_design.study.results import Goals

_FORMATS = {"csv": ("md", "csv", "tex"), "png": ("png", "pdf")}
_ADDITIONS = Section("Our additions", 15)


class Part(NamedTuple):
    """Of a section: one table of one study."""

    template: str
    study: str
    table: str


class _Files:
    """The run's files by "study/name", as the templates ask for them."""

    def __init__(self, files: Mapping[str, Path], studies: Mapping[str, Any], home: Path) -> None:
        self.files, self.studies, self._home = files, studies, home
        self.frames = {
            key[:-4]: read_csv(path) for key, path in files.items() if key.endswith(".csv")
        }

    def image(self, name: str) -> Path | None:
        return self.files.get(f"{name}.png")

    def starting(self, start: str) -> list[str]:
        """The keys of the figures whose names start so."""
        return [key[:-4] for key in self.files if key.startswith(start) and key.endswith(".png")]

    def url(self, path: Path) -> str:
        return quote(os.path.relpath(path, self._home))

    def links(self, keys: Sequence[str]) -> list[tuple[str, list[tuple[str, str]]]]:
        """For each table or figure that exists: its name, and each format with its address."""
        found = []
        for key in keys:
            for first, kinds in _FORMATS.items():
                if path := self.files.get(f"{key}.{first}"):
                    urls = [(kind, self.url(path.with_suffix(f".{kind}"))) for kind in kinds]
                    found.append((path.stem, urls))
        return found

    def rows(self, name: str, **where: Any) -> pd.DataFrame:
        frame = self.frames[name]
        for column, value in where.items():
            frame = frame[frame[column] == value]
        return frame

    def tables(self, study: str, name: str, prefix: str = "", **where: Any) -> list[Printed]:
        """Of the rows ``where`` the columns have these values, for the estimator's ``prefix``."""
        about, frame = self.studies[study], self.rows(f"{study}/{prefix}{name}", **where)
        return TABLES[name].printed(frame, about["goals"], about["estimators"][prefix])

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
        goals = self.labelled(study, "power")[1]
        curve = ["covariates", "model", "design", "estimator"]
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


def usual_n(study: Mapping[str, Any]) -> int:
    """The size that the page shows, where it links to the others."""
    sizes: list[int] = study["settings"]["sample_sizes"]
    return 100 if 100 in sizes else max(sizes)


def write(job: Job) -> None:
    studies, exhibits = job.params.studies, {each.stem: each for each in job.params.exhibits}
    files = {
        f"{path.parent.name}/{path.name}": path for path in job.input.tables + job.input.figures
    }
    for stem, path in zip(exhibits, job.input.exhibits, strict=True):
        files[f"paper/{stem}{path.suffix}"] = path
    files |= {"comparison.csv": job.input.comparison, "claims.csv": job.input.claims}
    main, results = studies["main"], _Files(files, studies, job.input.comparison.parent)
    compared = findings.table_findings(results.frames["comparison"])
    judged = findings.claim_findings(results.frames["claims"])

    sections: dict[Section, list[Part]] = {}
    for section, part in results.parts("main"):
        sections.setdefault(section, []).append(part)
    companions = {name: [part for _, part in results.parts(name)] for name in list(studies)[1:]}
    if any(companions.values()):
        sections[Section("Companion studies", 80)] = [Part("companions.html", "main", "")]
    # The paper's study opens with the paper's tables, at any new sizes first. Another ends so.
    on_paper = 0 if job.params.is_reproduction else 60
    for stem, exhibit in exhibits.items():
        section = Section(exhibit.name, on_paper + (1 if exhibit.is_new else 2))
        sections[section] = [Part("exhibit.html", "main", stem)]
    if compared or judged:
        sections[Section("Does the paper hold?", on_paper + 3)] = [Part("paper.html", "main", "")]
    if job.params.is_reproduction:
        sections[_ADDITIONS] = []

    page = render(
        TEMPLATES / "report.html",
        sections=sorted(sections.items(), key=lambda item: item[0].place),
        additions=_ADDITIONS,
        main=main,
        studies=studies,
        companions=companions,
        exhibits=exhibits,
        new_sizes=sorted({each.n for each in exhibits.values() if each.is_new}),
        is_reproduction=job.params.is_reproduction,
        paper_cells=job.params.scope.grid.cells,
        compared=compared,
        judged=judged,
        results=results,
        frames=results.frames,
        config=yaml.safe_dump(
            main["settings"], sort_keys=False, default_flow_style=None, allow_unicode=True
        ),
        versions=job.params.versions,
        # What the templates call.
        advice=advice,
        claims=claims,
        comparison=comparison,
        counted=counted,
        figure_caption=figure_caption,
        findings=findings,
        gain=gain,
        headline=headline,
        paper_tables=paper_tables,
        precision=precision,
        usual_n=usual_n,
    )
    write_text(job.output.page, page)
