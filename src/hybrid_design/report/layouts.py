"""What the layouts of several tables share."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from hybrid_design.analysis.mse import FEWEST_ALLOCATIONS
from hybrid_design.common.messages import joined
from hybrid_design.report.printed import Printed, number
from hybrid_design.report.table import DESIGN_COLUMNS, Layout
from hybrid_design.study.results import Goals

ONE_REALIZATION = "With one realization, the Monte Carlo error cannot be estimated."
FEW = "‡"  # marks a design with too few allocations
ONE_DESIGN = "With one design there is no pair to compare."


def covariates_name(name: Any) -> str:
    """For example "uniform covariates". A label of several words stands by itself."""
    return str(name) if " " in name else f"{name} covariates"


def cell_name(covariates: Any, n: Any) -> str:
    return f"{covariates_name(covariates)}, n = {n}"


def by_cell(layout: Callable[[pd.DataFrame, str, Goals], list[Printed]]) -> Layout:
    """Turn one cell's layout into a whole table's. Only a table of pairs can be empty."""

    def whole(frame: pd.DataFrame, goals: Goals) -> list[Printed]:
        tables = []
        for cell, part in frame.groupby(["covariates", "n"], sort=False, observed=True):
            tables += layout(marked(part), cell_name(*cell), goals)
            tables[-1].notes = [*tables[-1].notes, *on_failures(part), *on_few_allocations(part)]
        return tables or [Printed("Pairs of designs", [], [], [ONE_DESIGN])]

    return whole


def marked(rows: pd.DataFrame) -> pd.DataFrame:
    """Mark the name of each design that has too few allocations in its row's cell."""
    if "few_allocations" not in rows:
        return rows

    def mark(text: str, few: tuple[str, ...]) -> str:
        if text in few:
            return text + FEW
        return ":".join(part + FEW * (part in few) for part in text.split(":"))  # as in MG:LNL

    names = rows.columns.intersection(DESIGN_COLUMNS)
    return rows.assign(**{k: list(map(mark, rows[k], rows.few_allocations)) for k in names})


def on_few_allocations(rows: pd.DataFrame) -> list[str]:
    if "few_allocations" not in rows:
        return []
    cells = rows.drop_duplicates(["covariates", "n"]).itertuples()
    named = [
        f"{joined(list(row.few_allocations))} at n = {row.n} ({row.covariates})"
        for row in cells
        if row.few_allocations
    ]
    note = (
        f"These designs ({FEW}) have under {FEWEST_ALLOCATIONS} different allocations for a set of "
        f"subjects, which is too few to randomize a trial or to test it: {'; '.join(named)}."
    )
    return [note] if named else []


def on_failures(rows: pd.DataFrame) -> list[str]:
    """A note on the draws where a user's estimator failed, if there are any."""
    if "failed" not in rows or not rows.failed.any():
        return []
    keys = [key for key in ("estimator", "design", "model") if key in rows]
    names = rows[keys].astype(str).agg(", ".join, axis=1) if keys else ["the worst"] * len(rows)
    shares = rows.failed.groupby(list(names), sort=False).max()
    texts = (f"{100 * share:.2g}% for {name}" for name, share in shares[shares > 0].items())
    return [f"The estimator failed on some draws, which are left out: {'; '.join(texts)}."]


def even_form(values: Iterable[float], digits: int = 3) -> str:
    """One format for them all, which gives the smallest so many digits: ".4f" for 0.0123 and 5."""
    sizes = [abs(value) for value in values if value and np.isfinite(value)] or [1]
    places = max(0, digits - 1 - int(np.floor(np.log10(min(sizes)))))
    return f".{places}f" if places < 8 and max(sizes) * 10**places < 1e9 else f".{digits - 1}e"


def to_its_error(value: float, error: float) -> str:
    """Round to the error's second digit: 0.0102 for an error of 0.0031, 1.024e+08 for 6.1e+06.

    Without an error, or with one that is only rounding, it gets three digits.
    """
    if not 1e-12 * abs(value) < error < np.inf or not np.isfinite(value):
        return number(value)
    place = int(f"{error:.1e}".partition("e")[2]) - 1
    if -7 <= place <= 1:
        return number(round(value, -place), f".{max(0, -place)}f")
    digits = int(f"{value:e}".partition("e")[2]) - place
    return number(value, f".{digits}e") if value and digits >= 0 else "0"


def with_error(value: float, error: float, form: str = "") -> str:
    """Without a ``form``, the digits follow the error."""
    if form:
        return number(value, form) + ("" if pd.isna(error) else f" ± {error:{form}}")
    shown = to_its_error(error, error) if error > 1e-12 * abs(value) else "0"
    return to_its_error(value, error) + ("" if pd.isna(error) else f" ± {shown}")


def n_across(title: str, frame: pd.DataFrame, texts: Iterable[str], note: str) -> list[Printed]:
    """Lay out the rows' ``texts`` with a column for each n, in one table for each covariate set."""
    keys = [key for key in ("test", "model", "design", "estimator") if key in frame]
    tables, is_marked = [], marked(frame).design != frame.design
    texts = [text + FEW * each for text, each in zip(texts, is_marked, strict=True)]
    for covariates, part in frame.assign(text=texts).groupby("covariates", sort=False):
        rows = [[*names, *each.text] for names, each in part.groupby(keys, sort=False)]
        header = [*map(str.capitalize, keys), *(f"n = {n}" for n in part.n.unique())]
        notes = [note, *on_few_allocations(part)]
        tables.append(
            Printed(f"{title}: {covariates_name(covariates)}", header, rows, notes, len(keys))
        )
    return tables


def columns(frame: pd.DataFrame, title: str, shown: dict[str, tuple[str, str]]) -> Printed:
    """``shown`` maps a column to its header and format, "" for text. Empty ones are left out."""
    shown = {key: how for key, how in shown.items() if key in frame and frame[key].notna().any()}
    cells = {
        header: [number(value, form) if form else str(value) for value in frame[key]]
        for key, (header, form) in shown.items()
    }
    labels = next((i for i, (_, form) in enumerate(shown.values()) if form), 1)
    return from_columns(title, cells, [], labels)


def interval(value: float, low: float, high: float, form: str = "") -> str:
    """Ends that would print alike get up to three more digits, and past that are left out."""
    form = form or ("#.3g" if abs(value) < 99 else ".0f" if abs(value) < 1e5 else ".1e")
    start, _, rest = form.partition(".")
    for digits in range(int(rest[:-1]), int(rest[:-1]) + 4):
        middle, left, right = (number(v, f"{start}.{digits}{rest[-1]}") for v in (value, low, high))
        if left != right:  # a few realizations can give an upper end of any size
            return f"{middle} ({left} to {right if len(right) < 16 else number(high, '.1e')})"
    return number(value, form)


def beside_published(
    frame: pd.DataFrame, column: str, header: str, shown: Callable[[Any], str]
) -> dict[str, list[str]]:
    """One quantity's cells by their header: ours, and the published ones if there are any."""
    ours = list(map(shown, frame[column]))
    if f"{column}_published" not in frame:
        return {header: ours}
    verdicts = frame.get(f"{column}_verdict", [""] * len(frame))
    ours = [text + "†" * (each == "differs") for text, each in zip(ours, verdicts, strict=True)]
    theirs = list(map(shown, frame[f"{column}_published"]))
    return {f"{header}\nOurs": ours, f"{header}\nPublished": theirs}


def from_columns(title: str, cells: dict[str, Any], notes: list[str], labels: int) -> Printed:
    rows = [list(row) for row in zip(*cells.values(), strict=True)]
    return Printed(title, list(cells), rows, notes, labels)
