"""The report: one HTML file that needs nothing else."""

from typing import NamedTuple

import yaml

from hybrid_design.common.messages import counted
from hybrid_design.io.atomic import write_text
from hybrid_design.io.result_csv import read_csv
from hybrid_design.report import paper_tables
from hybrid_design.report.catalogue import TABLES
from hybrid_design.report.findings import advice, best, verdicts
from hybrid_design.report.html import TEMPLATES, render
from hybrid_design.report.outputs import Outputs
from hybrid_design.report.table import Section, every_study
from hybrid_design.report.tables import gain, precision
from hybrid_design.study.job import Job

_ADDITIONS = Section("Our additions", 15)


class Part(NamedTuple):
    """The part of a section that shows one table of one study."""

    template: str
    study: str = "main"
    table: str = ""


def write(job: Job) -> None:
    results, is_reproduction = Outputs(job), job.params.is_reproduction
    main, claims = results.studies["main"], read_csv(job.input.claims)
    compared = verdicts.table_findings(results.frames["comparison"])
    judged = verdicts.claim_findings(claims)
    has_new_sizes = is_reproduction and any(
        each.is_new and each.kind == "ols" for each in results.exhibits.values()
    )
    sections = _sections(results, is_reproduction, has_new_sizes)
    if compared or judged or job.params.not_compared:
        sections[Section("Does the paper hold?", 3 if is_reproduction else 63)] = [
            Part("paper.html")
        ]
    companions = {name: _parts(results, name) for name in list(results.studies)[1:]}
    if any(companions.values()):
        sections[Section("Companion studies", 80)] = [Part("companions.html")]
    page = render(
        TEMPLATES / "report.html",
        sections=sorted(sections.items(), key=lambda item: item[0].place),
        additions=_ADDITIONS,
        main=main,
        studies=results.studies,
        companions=companions,
        exhibits=results.exhibits,
        has_new_sizes=has_new_sizes,
        is_reproduction=is_reproduction,
        not_compared=job.params.not_compared,
        not_judged=verdicts.not_judged(results.frames["comparison"], claims),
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
        best=best,
        counted=counted,
        gain=gain,
        paper_tables=paper_tables,
        precision=precision,
        verdicts=verdicts,
    )
    write_text(job.output.page, page)


def _sections(
    results: Outputs, is_reproduction: bool, has_new_sizes: bool
) -> dict[Section, list[Part]]:
    """The paper's study opens with the paper's tables, after what is new at any other sizes."""
    sections: dict[Section, list[Part]] = {_ADDITIONS: []} if is_reproduction else {}
    for section, part in _parts(results, "main"):
        sections.setdefault(section, []).append(part)
    if "table_by_n" in results.exhibits:
        place = 1 if has_new_sizes else 25
        sections[Section("Across sample sizes", place)] = [Part("across_n.html")]
    if not is_reproduction:
        sections[Section("In the paper's layout", 60)] = [Part("exhibits.html")]
        return sections
    for stem, exhibit in results.exhibits.items():
        if exhibit.is_new:
            sections[Section("The paper's tables at other sizes", 4)] = [Part("exhibits.html")]
        elif exhibit.n:
            sections[Section(exhibit.name, 2)] = [Part("exhibit.html", table=stem)]
    return sections


def _parts(results: Outputs, study: str) -> list[tuple[Section, Part]]:
    """A table that every study has is shown for the main one alone."""
    found = [
        (table.section, Part(table.template, study, table.name))
        for table in TABLES.values()
        if table.section
        and f"{study}/{table.name}" in results.frames
        and (study == "main" or table.wanted_by is not every_study)
    ]
    return sorted(found, key=lambda each: each[0].place)
