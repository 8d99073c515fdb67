"""The paper's tables in its own layout, with any published value beside ours.

Each kind has two functions. One gathers the rows of its CSV file, and one lays them out for print.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from hybrid_design.io.atomic import write_text
from hybrid_design.io.result_csv import read_csv, write_csv
from hybrid_design.messages import counted
from hybrid_design.paper import comparison
from hybrid_design.paper.exhibits import Exhibit
from hybrid_design.report import latex
from hybrid_design.report.layouts import marked, on_few_allocations
from hybrid_design.report.printed import Printed, number
from hybrid_design.report.table import labelled
from hybrid_design.report.tables import ols, tukey
from hybrid_design.study.job import Job
from hybrid_design.study.results import Goals

_MARK = "A dagger marks where ours differs from the published value beyond Monte Carlo error."
_OLS = {
    "estimate": "Estimate",
    "std_error": "Std. Error",
    "t_value": "t value",
    "p_value": "Pr(>|t|)",
}


def write(job: Job) -> None:
    exhibit: Exhibit = job.params.exhibit
    compared = read_csv(job.input.comparison)
    compared = compared[(compared.table == exhibit.number) & (not exhibit.is_new)].set_index("item")
    frame = _ROWS[exhibit.kind]({path.stem: path for path in job.input.tables}, exhibit, compared)
    files, tables = {path.suffix: path for path in job.output.table}, printed(exhibit, frame)
    titled = (replace(table, title=f"{exhibit.name}. {table.title}") for table in tables)
    write_csv(files[".csv"], frame)
    write_text(files[".md"], "\n".join(table.markdown() for table in titled))
    write_text(
        files[".tex"], latex.fragment(tables, f"paper-{exhibit.stem}", job.params.folder_name)
    )


def printed(exhibit: Exhibit, frame: pd.DataFrame) -> list[Printed]:
    """The first table's title and the last one's notes make the caption."""
    frame = labelled(frame, Goals("", 0, 0))[0]
    tables, verdicts = _LAYOUTS[exhibit.kind](marked(frame)), frame.filter(like="_verdict").stack()
    notes = [exhibit.sizes, *tables[-1].notes, *on_few_allocations(frame)]
    if "estimate_published" in frame:
        for twin in (b for a, b in comparison.repeated_tables() if a == exhibit.number):
            notes.append(f"The published table is a copy of Table {twin}, which is for another n.")
    if (verdicts == "differs").any():
        notes.append(_MARK)
    elif (verdicts == "inconclusive").any():
        notes.append("There are too few realizations to say whether ours agree with the paper's.")
    elif len(verdicts):
        notes.append("Ours agree with the published values within Monte Carlo error.")
    tables[-1].notes = [" ".join(notes)]
    return [replace(table, marks_failures=True) for table in tables]


def _beside(frame: pd.DataFrame, column: str, items: pd.Series, compared: pd.DataFrame) -> None:
    """Add the published values and our verdicts on them, if the table was compared."""
    if len(compared):
        frame[f"{column}_published"] = items.map(compared.published)
        frame[f"{column}_verdict"] = items.map(compared.verdict)


def table_1_rows(mse: Path, tests: Path, n: int) -> pd.DataFrame:
    """One row per model and design, with Tukey's p-value against each later design."""
    means, pairs = (frame[frame.n == n] for frame in map(read_csv, (mse, tests)))
    table = means.set_index(["model", "design"])[["log10_imbalance", "mse", "mcse"]]
    for design, part in pairs.groupby("design_b", sort=False, observed=True):
        table[f"p_vs_{design}"] = part.set_index(["model", "design_a"]).p_value
    return table.reset_index()


def _p_in_table_1(p_value: float) -> str:
    return "< 0.005" if p_value < 0.005 else number(p_value, ".2f")


def _intro_rows(
    files: Mapping[str, Path], exhibit: Exhibit, compared: pd.DataFrame
) -> pd.DataFrame:
    frame = table_1_rows(files["mse"], files["tukey"], exhibit.n)
    under = " under " + frame.model
    _beside(frame, "log10_imbalance", "log10 imbalance of " + frame.design + under, compared)
    _beside(frame, "mse", "MSE of " + frame.design + under, compared)
    for other in ("M", "MG"):
        items = "p of " + frame.design + f" against {other}" + under
        _beside(frame, f"p_vs_{other}", items, compared)
    return frame


def _tukey_rows(
    files: Mapping[str, Path], exhibit: Exhibit, compared: pd.DataFrame
) -> pd.DataFrame:
    frame = _cell(files["tukey"], exhibit)
    items = frame.design_a + " against " + frame.design_b + " under " + frame.model
    _beside(frame, "stars", items, compared.astype({"published": "Int64"}))
    return frame


def _ols_rows(files: Mapping[str, Path], exhibit: Exhibit, compared: pd.DataFrame) -> pd.DataFrame:
    frame = _cell(files["ols"], exhibit)
    _beside(frame, "estimate", frame.term, compared)
    if len(compared):
        theirs = comparison.published("ols").set_index(["table", "term"]).loc[exhibit.number]
        frame = frame.join(theirs[list(_OLS)[1:]].add_suffix("_published"), on="term")
    return frame


def _cell(table: Path, exhibit: Exhibit) -> pd.DataFrame:
    frame = read_csv(table)
    return frame[(frame.covariates == exhibit.covariates) & (frame.n == exhibit.n)].copy()


def _side_by_side(
    frame: pd.DataFrame, column: str, header: str, shown: Callable[[Any], str]
) -> dict[str, list[str]]:
    """One quantity's cells by their header: ours, and the published ones if there are any."""
    ours = list(map(shown, frame[column]))
    if f"{column}_published" not in frame:
        return {header: ours}
    verdicts = frame.get(f"{column}_verdict", [""] * len(frame))
    marked = [text + "†" * (each == "differs") for text, each in zip(ours, verdicts, strict=True)]
    theirs = list(map(shown, frame[f"{column}_published"]))
    return {f"{header}\nOurs": marked, f"{header}\nPublished": theirs}


def _from_columns(title: str, cells: dict[str, Any], note: str, labels: int) -> list[Printed]:
    rows = [list(row) for row in zip(*cells.values(), strict=True)]
    return [Printed(title, list(cells), rows, [note], labels)]


def intro_layout(frame: pd.DataFrame) -> list[Printed]:
    """The models share their allocations, so the imbalance is given once."""
    frame = frame.assign(log10_imbalance=frame.log10_imbalance.where(frame.model == "linear"))
    places = ".5f" if frame.mse.min() > 5e-4 else ".7f"
    cells = {"Response model": frame.model.str.capitalize(), "Design": frame.design}
    cells |= _side_by_side(frame, "log10_imbalance", "Log10 imbalance", lambda v: number(v, ".2f"))
    cells |= _side_by_side(frame, "mse", "Squared error", lambda v: number(v, places))
    for other in ("M", "MG"):
        cells |= _side_by_side(frame, f"p_vs_{other}", f"p against {other}", _p_in_table_1)
    title = "The illustrative simulation, with one covariate that is uniform on (0, 3)"
    note = "The linear response is x and the nonlinear one is x². Imbalance and squared error are "
    note += "averages. The p-values are Tukey's, for the squared error."
    return _from_columns(title, cells, note, labels=2)


def _tukey_layout(frame: pd.DataFrame) -> list[Printed]:
    def compared(row: Any) -> str:
        ours, theirs = (tukey.in_stars(row.p_value, k) for k in (row.stars, row.stars_published))
        return f"{ours}{'†' * (row.stars_verdict == 'differs')} ({theirs})"

    title = "Comparisons of the MSE for each pair of designs, with uniform covariates"
    tests: dict[str, Callable[[Any], str]] = {"Paired test (Tukey-Kramer)": tukey.both_tests}
    if "stars_published" in frame:
        tests = {"Paired test": tukey.paired_test, "Tukey-Kramer (published)": compared}
    null = frame[frame.model == "Z"]
    paired, theirs = (counted(int((null[k] > 0).sum()), "pair") for k in ("paired_stars", "stars"))
    on_z = (
        "Model Z is not shown. No design is better under it, so any star there is false: the "
        f"paired test gives stars to {paired}, and Tukey-Kramer to {theirs}."
    )
    notes = [*tukey.notes_on(frame), on_z.replace(" 0 pairs", " no pair")]
    return tukey.triangles(frame[frame.model != "Z"], title, tests, notes)


def _ols_layout(frame: pd.DataFrame) -> list[Printed]:
    fine = ".4f" if frame.std_error.min() > 5e-4 else ".6f"
    shown = [partial(number, form=form) for form in (fine, fine, ".2f", ".4f")]
    estimate, *classical = (
        _side_by_side(frame, column, header, each)
        for (column, header), each in zip(_OLS.items(), shown, strict=True)
    )
    valid = {
        "Clustered\nStd. Error": list(map(shown[1], frame.clustered_std_error)),
        "Clustered\nPr(>|t|)": list(map(shown[3], frame.clustered_p_value)),
    }
    theirs = {header: texts for each in classical for header, texts in each.items()}
    note = f"The reference levels are design BCRD and model Z. {ols.WHICH_HOLDS}"
    if "estimate_published" in frame:  # the paper's columns stay together
        cells = estimate | theirs | valid
        note += " Only the estimates are tested against the published ones."
    else:
        cells = estimate | valid | {f"Classical\n{header}": each for header, each in theirs.items()}
    title = "OLS of squared error on design × response model, with uniform covariates"
    return _from_columns(title, {"": frame.term} | cells, note, labels=1)


_ROWS = {"intro": _intro_rows, "tukey": _tukey_rows, "ols": _ols_rows}
_LAYOUTS = {"intro": intro_layout, "tukey": _tukey_layout, "ols": _ols_layout}
