"""paper.tex: the study as an article that lacks only its authors and an introduction."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

import jinja2
import pandas as pd

from hybrid_design.common.messages import counted, joined
from hybrid_design.io.atomic import write_text
from hybrid_design.io.result_csv import read_csv
from hybrid_design.paper import claims
from hybrid_design.paper.exhibits import Exhibit
from hybrid_design.report import latex, mathematics, methods, paper_tables
from hybrid_design.report.findings import best, verdicts
from hybrid_design.report.html import TEMPLATES
from hybrid_design.report.outputs import Outputs
from hybrid_design.report.printed import Printed
from hybrid_design.report.tables import gain, precision
from hybrid_design.study.job import Job


def news(exhibits: Iterable[Exhibit], folder: Path) -> str:
    """Tell the console where the exhibits are."""
    sizes = dict.fromkeys(each.n for each in exhibits if each.is_new)
    lines = [f"The tables and figures are ready in {folder}, and paper.tex there has them all."]
    return "\n".join([*lines, *(f"Those for n = {n} are in {folder / f'n{n}'}." for n in sizes)])


def write(job: Job) -> None:
    results, is_reproduction = Outputs(job), job.params.is_reproduction
    main = results.studies["main"]
    covariates, n = main["usual_cell"]
    checks = claims.judge_simulation(results.frames["main/ratios"], job.params.scope)
    judged = verdicts.claim_findings(pd.DataFrame(checks, columns=claims.COLUMNS))
    # The text has the usual cell's exhibits, and the appendices have the rest.
    in_text = {
        each.kind: each
        for each in results.exhibits.values()
        if each.stem == "table_1"
        or (
            each.covariates == covariates and each.n in (n, 0) and each.kind not in ("ols", "intro")
        )
    }
    text = _render(
        "paper.tex",
        results=results,
        main=main,
        intro=results.studies.get("intro"),
        is_reproduction=is_reproduction,
        not_compared=job.params.not_compared,
        compared=verdicts.table_findings(results.frames["comparison"]),
        judged=judged,
        in_text=in_text,
        appended=[each for each in results.exhibits.values() if each not in in_text.values()],
        methods=methods.paragraphs(main, job.params.versions),
        mse=[_without_last_column(each) for each in results.tables("main", "mse", n=n)],
        show=partial(_float, results, is_reproduction),
        # What the template calls.
        best=best,
        counted=counted,
        floats=lambda tables, name: latex.floats(tables, partial(latex.label, "tab", name)),
        gain=gain,
        joined=joined,
        precision=precision,
    )
    write_text(job.output.document, text)


def write_theory(job: Job) -> None:
    """The claims that take the companions. The manuscript reads this file if a run has made it."""
    checks = read_csv(job.input.claims)
    judged = verdicts.claim_findings(checks[~checks.claim.isin(list(claims.SIMULATION))])
    write_text(job.output.section, _render("theory.tex", judged=judged))


def _float(results: Outputs, is_reproduction: bool, exhibit: Exhibit, label: str) -> str:
    """A caption starts with the table or figure of the paper that it corresponds to."""
    is_original = exhibit.n and not exhibit.is_new and (is_reproduction or exhibit.kind == "intro")
    lead = f"The paper's {exhibit.name}. " if is_original else ""
    if exhibit.is_figure:
        caption = lead + paper_tables.figure_caption(exhibit, results.studies["main"]["goals"])
        return latex.figure(f"{exhibit.stem}.pdf", caption, label)
    tables = [replace(each, title=lead + each.title) for each in results.exhibit(exhibit.stem)]
    return latex.floats(tables, partial(latex.label, "tab", label))


def _without_last_column(mse: Printed) -> Printed:
    """The number of distinct allocations, and the note on it, would not fit the page."""
    rows = [row[:-1] for row in mse.rows]
    return replace(mse, header=mse.header[:-1], rows=rows, notes=mse.notes[1:])


def _render(template: str, **values: object) -> str:
    """A value is escaped, unless the template marks it as LaTeX with the filter ``safe``."""
    environment = jinja2.Environment(
        "<%", "%>", "<<", ">>", "<#", "#>",
        loader=jinja2.FileSystemLoader(TEMPLATES),
        finalize=lambda value: value if hasattr(value, "__html__") else latex.escaped(str(value)),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )  # fmt: skip
    environment.filters["typeset"] = mathematics.typeset
    return environment.get_template(template).render(values, verdicts=verdicts)
