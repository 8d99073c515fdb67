"""The paper's tables in its own layout, with any published value beside ours.

Each kind has two functions. One gathers the rows of its CSV file, and one lays them out for print.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from hybrid_design.io.atomic import write_text
from hybrid_design.io.result_csv import read_csv, write_csv
from hybrid_design.paper import comparison
from hybrid_design.paper.exhibits import Exhibit
from hybrid_design.report import latex
from hybrid_design.report.layouts import (
    beside_published,
    covariates_name,
    from_columns,
    marked,
    on_few_allocations,
)
from hybrid_design.report.printed import Printed, number
from hybrid_design.report.table import labelled
from hybrid_design.report.tables import across_n, ols, tukey
from hybrid_design.study.job import Job
from hybrid_design.study.results import Goals

Tables = Mapping[str, pd.DataFrame]  # a study's, by name, with the rows of one exhibit
_MARK = "A dagger marks where ours differs from the published value beyond Monte Carlo error."


def write(job: Job) -> None:
    exhibit: Exhibit = job.params.exhibit
    compared = read_csv(job.input.comparison)
    compared = compared[(compared.table == exhibit.number) & (not exhibit.is_new)].set_index("item")
    tables = {path.stem: _cell(path, exhibit) for path in job.input.tables}
    if exhibit.kind == "by_n":
        frame = across_n.by_n_rows(**tables, goals=job.params.goals)
    else:
        frame = _ROWS[exhibit.kind](tables, exhibit, compared)
    files = {path.suffix: path for path in job.output.table}
    shown = printed(exhibit, frame, job.params.goals)
    titled = (replace(table, title=f"{exhibit.name}. {table.title}") for table in shown)
    write_csv(files[".csv"], frame)
    write_text(files[".md"], "\n".join(table.markdown() for table in titled))
    write_text(
        files[".tex"], latex.fragment(shown, f"paper-{exhibit.stem}", job.params.folder_name)
    )


def printed(exhibit: Exhibit, frame: pd.DataFrame, goals: Goals) -> list[Printed]:
    """The first table's title and the last one's notes make the caption."""
    null = [goals.labels.models.get(name, name) for name in exhibit.null_models]
    where = covariates_name(goals.labels.covariates.get(exhibit.covariates, exhibit.covariates))
    frame = labelled(frame, goals)[0]
    if exhibit.kind == "by_n":
        tables = across_n.by_n_layout(frame, where, goals)
    elif exhibit.kind == "tukey":
        tables = tukey.triangles(marked(frame), where, null)
    elif exhibit.kind == "ols":
        tables = [ols.regression(marked(frame), where)]
    else:
        tables = _intro_layout(frame)
    notes = [exhibit.sizes, *tables[-1].notes, *on_few_allocations(frame)]
    notes += [f"{goals.on_arms}."] if goals.on_arms else []
    tables[-1].notes = [" ".join([*notes, *_on_the_published(exhibit, frame)])]
    return [replace(table, marks_failures=True) for table in tables]


def figure_caption(exhibit: Exhibit, goals: Goals) -> str:
    where = covariates_name(goals.labels.covariates[exhibit.covariates])
    if exhibit.kind == "convergence":
        others = "" if exhibit.has_floors else " A model without a known floor has n × MSE instead."
        others += f" {goals.on_arms}. The floor is the lowest." if goals.on_arms else ""
        return (
            f"Each design's MSE as a multiple of the noise floor, against n: {where}.{others} "
            f"{exhibit.sizes} Both axes are logarithmic, and the bars span two Monte Carlo "
            "standard errors on each side. Points are offset sideways, so that equal ones show."
        )
    return (
        f"Densities of the squared error for each model and design: {where}. {exhibit.sizes} A "
        "vertical line marks each design's MSE."
    )


def _on_the_published(exhibit: Exhibit, frame: pd.DataFrame) -> Iterator[str]:
    verdicts = frame.filter(like="_verdict").stack().dropna()
    if verdicts.empty:
        return
    for twin in (b for a, b in comparison.repeated_tables() if a == exhibit.number):
        yield f"The published table is a copy of Table {twin}, which is for another n."
    if exhibit.kind == "tukey":
        if not exhibit.has_the_papers_tests:
            yield (
                "The published stars are judged by Tukey's test among the paper's six designs "
                "alone."
            )
        pairs = frame.dropna(subset="stars_published")
        yield (
            "Stars change from one run to the next, and ours differ from the published ones for "
            f"{(pairs.stars != pairs.stars_published).sum()} of the {len(pairs)} pairs."
        )
    if (verdicts == "differs").any():
        yield _MARK
    elif (verdicts == "inconclusive").any():
        yield "There are too few realizations to say whether ours agree with the paper's."
    elif exhibit.kind == "tukey":
        yield "Monte Carlo error explains each such difference, so the tables agree."
    else:
        yield "Ours agree with the published values within Monte Carlo error."


def _beside(frame: pd.DataFrame, column: str, items: pd.Series, compared: pd.DataFrame) -> None:
    """Add the published values and our verdicts on them, if any of the items was compared."""
    if items.isin(compared.index).any():
        frame[f"{column}_published"] = items.map(compared.published)
        frame[f"{column}_verdict"] = items.map(compared.verdict)


def _p_in_table_1(p_value: float) -> str:
    return "< 0.005" if p_value < 0.005 else number(p_value, ".2f")


def _intro_rows(tables: Tables, exhibit: Exhibit, compared: pd.DataFrame) -> pd.DataFrame:
    """One row per model and design, with Tukey's p-value against each later design."""
    frame = tables["mse"].set_index(["model", "design"])[["log10_imbalance", "mse", "mcse"]]
    for design, part in tables["tukey"].groupby("design_b", sort=False):
        frame[f"p_vs_{design}"] = part.set_index(["model", "design_a"]).p_value
    frame = frame.reset_index()
    under = " under " + frame.model
    _beside(frame, "log10_imbalance", "log10 imbalance of " + frame.design + under, compared)
    _beside(frame, "mse", "MSE of " + frame.design + under, compared)
    for other in ("M", "MG"):
        items = "p of " + frame.design + f" against {other}" + under
        _beside(frame, f"p_vs_{other}", items, compared)
    return frame


def _tukey_rows(tables: Tables, exhibit: Exhibit, compared: pd.DataFrame) -> pd.DataFrame:
    """A study may list a pair's two designs in the other order than the paper."""
    frame = tables["tukey"]
    items = frame.design_a + " against " + frame.design_b + " under " + frame.model
    turned = frame.design_b + " against " + frame.design_a + " under " + frame.model
    items = items.where(items.isin(compared.index), turned)
    _beside(frame, "stars", items, compared.astype({"published": "Int64"}))
    return frame


def _ols_rows(tables: Tables, exhibit: Exhibit, compared: pd.DataFrame) -> pd.DataFrame:
    frame = tables["ols"]
    _beside(frame, "estimate", frame.term, compared)
    if len(compared) and exhibit.has_the_papers_tests:
        theirs = comparison.published("ols").set_index(["table", "term"]).loc[exhibit.number]
        frame = frame.join(
            theirs[["std_error", "t_value", "p_value"]].add_suffix("_published"), on="term"
        )
    return frame


def _cell(table: Path, exhibit: Exhibit) -> pd.DataFrame:
    frame = read_csv(table)
    frame = frame[frame.covariates == exhibit.covariates]
    return (frame[frame.n == exhibit.n] if exhibit.n else frame).copy()


def _intro_layout(frame: pd.DataFrame) -> list[Printed]:
    """The models share their allocations, so the imbalance is given once."""
    frame = frame.assign(log10_imbalance=frame.log10_imbalance.where(frame.model == "linear"))
    places = ".5f" if frame.mse.min() > 5e-4 else ".7f"
    cells = {"Response model": frame.model.str.capitalize(), "Design": frame.design}
    cells |= beside_published(
        frame, "log10_imbalance", "Log10 imbalance", lambda v: number(v, ".2f")
    )
    cells |= beside_published(frame, "mse", "Squared error", lambda v: number(v, places))
    for other in ("M", "MG"):
        cells |= beside_published(frame, f"p_vs_{other}", f"p against {other}", _p_in_table_1)
    title = "The illustrative simulation, with one covariate that is uniform on (0, 3)"
    note = "The linear response is x and the nonlinear one is x². Imbalance and squared error are "
    note += "averages. The p-values are Tukey's, for the squared error."
    return [from_columns(title, cells, [note], labels=2)]


_ROWS = {"intro": _intro_rows, "tukey": _tukey_rows, "ols": _ols_rows}
