"""Lay out result frames for print, as the paper does where it has such a table."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from hybrid_design.report.printed import Printed, number

ONE_REALIZATION = "With one realization, the Monte Carlo error cannot be estimated."
ONE_DESIGN = "With one design there is no pair to compare."
NO_VARIATION = "A dash marks a test that cannot be made, because the squared errors do not vary."
STARS = "One star is p < 0.05, two are p < 0.01 and three are p < 0.001."


def cell_name(covariates: Any, n: Any) -> str:
    return f"{covariates} covariates, n = {n}"


def by_cell(
    frame: pd.DataFrame, layout: Callable[[pd.DataFrame, str], list[Printed]]
) -> list[Printed]:
    """Apply a layout to each (covariates, n). Only a table of pairs can be empty."""
    groups = frame.groupby(["covariates", "n"], sort=False, observed=True)
    tables = [table for cell, part in groups for table in layout(part, cell_name(*cell))]
    return tables or [Printed("Pairs of designs", [], [], [ONE_DESIGN])]


def with_error(value: float, error: float) -> str:
    """Two digits of the error, and the value to the same place."""
    if not error > 0:
        return number(value)
    places = max(0, 1 - int(np.floor(np.log10(error))))
    form = f".{places}f" if places < 9 and value < 1e7 else ".2e"
    return f"{value:{form}} ± {error:{form}}"


def mse(frame: pd.DataFrame, where: str) -> list[Printed]:
    rows = [
        [str(design), *map(with_error, part.mse, part.mcse), number(part.distinct.iloc[0], ".0f")]
        for design, part in frame.groupby("design", sort=False, observed=True)
    ]
    header = ["Design", *frame.model.unique(), "Distinct"]
    notes = ["Distinct is the mean number of different allocations among a realization's draws."]
    if frame.mcse.isna().all():
        notes.append(ONE_REALIZATION)
    return [Printed(f"MSE ± Monte Carlo standard error: {where}", header, rows, notes)]


def columns(frame: pd.DataFrame, title: str, shown: dict[str, tuple[str, str]]) -> Printed:
    """``shown`` maps a column to its header and format, "" for text. Empty ones are left out."""
    shown = {key: how for key, how in shown.items() if key in frame and frame[key].notna().any()}
    cells = [
        [number(value, form) if form else str(value) for value in frame[key]]
        for key, (_, form) in shown.items()
    ]
    labels = next((i for i, (_, form) in enumerate(shown.values()) if form), 1)
    rows = [list(row) for row in zip(*cells, strict=True)]
    return Printed(title, [header for header, _ in shown.values()], rows, labels=labels)


def ols(frame: pd.DataFrame, where: str) -> list[Printed]:
    form = ".4f" if 1e-3 <= frame.estimate.abs().max() < 1e6 else ".2e"
    table = columns(
        frame,
        f"OLS of squared error on design × model: {where}",
        {
            "term": ("Term", ""),
            "estimate": ("Estimate", form),
            "std_error": ("Std. Error", form),
            "t_value": ("t value", ".2f"),
            "p_value": ("Pr(>|t|)", ".4f"),
            "clustered_std_error": ("Clustered SE", form),
            "published": ("Printed", form),
            "z": ("z", ".1f"),
            "verdict": ("Verdict", ""),
        },
    )
    if frame.t_value.isna().all():
        table.notes.append("There are no t tests, since squared errors do not vary within a cell.")
    if frame.clustered_std_error.isna().all():
        table.notes.append(ONE_REALIZATION)
    return [table]


def triangles(
    frame: pd.DataFrame, title: str, cell: Callable[[Any], str], notes: list[str]
) -> list[Printed]:
    """For each model, a row a first design and a column a second."""
    tables = []
    for model, part in frame.groupby("model", sort=False, observed=True):
        texts = {(row.design_a, row.design_b): cell(row) for row in part.itertuples()}
        seconds = list(part.design_b.unique())
        rows = [[a, *(texts.get((a, b), "") for b in seconds)] for a in part.design_a.unique()]
        tables.append(Printed(title, ["", *seconds], rows, model=str(model)))
    tables[-1].notes = notes
    return tables


def tukey(frame: pd.DataFrame, where: str) -> list[Printed]:
    title = f"Tukey-Kramer: {where}"
    if frame.p_value.isna().all():
        return [
            Printed(title, [], [], ["There are no tests: squared errors do not vary in a cell."])
        ]
    notes = [STARS, NO_VARIATION] if frame.p_value.isna().any() else [STARS]
    return triangles(
        frame, title, lambda row: "–" if pd.isna(row.p_value) else "*" * row.stars, notes
    )


def interval(value: float, low: float, high: float) -> str:
    form = "#.3g" if abs(value) < 99 else ".0f" if abs(value) < 1e5 else ".1e"
    ends = "" if pd.isna(low) else f" ({number(low, form)} to {number(high, form)})"
    return number(value, form) + ends


def ratios(frame: pd.DataFrame, where: str) -> list[Printed]:
    rows = [
        [
            row.model,
            f"{row.design_b} / {row.design_a}",
            interval(row.ratio, row.low, row.high),
            "< 0.001" if row.p_value < 0.001 else number(row.p_value, ".3f"),
        ]
        for row in frame.itertuples()
    ]
    header = ["Model", "Designs", "MSE ratio (95% interval)", "Adjusted p"]
    note = "From realization means, paired by realization. P-values are Holm's, within a model."
    if frame.p_value.isna().all():
        header, rows = [*header[:2], "MSE ratio"], [row[:3] for row in rows]
        note = "Intervals and tests need two or more realizations, and errors that are not zero."
    return [Printed(f"MSE ratios: {where}", header, rows, [note], labels=2)]


BY_NAME = {"mse": mse, "ols": ols, "tukey": tukey, "ratios": ratios}  # every study's tables


def table_1_frame(means: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    """A row a model and design, with Tukey's p-value against each later design."""
    table = means.set_index(["model", "design"])[["log10_imbalance", "mse", "mcse"]]
    for design, part in pairs.groupby("design_b", sort=False, observed=True):
        table[f"p_vs_{design}"] = part.set_index(["model", "design_a"]).p_value
    return table.reset_index()


def table_1(frame: pd.DataFrame) -> list[Printed]:
    shown = {
        "model": ("Response model", ""),
        "design": ("Design", ""),
        "log10_imbalance": ("Log10 imbalance", ".2f"),
        "mse": ("Squared error", ".5f"),
    }
    texts = frame.copy()
    for name in frame.filter(like="p_vs_"):
        texts[name] = ["≈ 0" if p < 0.005 else number(p, ".2f") for p in frame[name]]
        shown[name] = (f"p against {name.removeprefix('p_vs_')}", "")
    table = columns(texts, "The illustrative simulation: one covariate", shown)
    table.notes.append("Imbalance and squared error are averages. The p-values are Tukey's.")
    return [table]


def slopes(frame: pd.DataFrame, what: str) -> list[Printed]:
    shown = {
        "covariates": ("Covariates", ""),
        "design": ("Design", ""),
        "slope": ("Slope", ".2f"),
        "std_error": ("Std. error", ".2f"),
        "theory": ("Theory", "g"),
        "smallest_n": ("From n", ".0f"),
        "largest_n": ("To n", ".0f"),
    }
    table = columns(frame, f"Slope of log10 {what} on log10 n", shown)
    if (frame.theory.notna() & ~frame.claimed.astype(bool)).any():
        table.notes.append("The theory for M, MR and MG is derived for a uniform covariate only.")
    if frame.slope.isna().any():
        table.notes.append("A slope needs two sample sizes at which values are not zero.")
    if not len(frame):
        table.notes.append("No design in this study makes switches.")
    return [table]


def randomness(frame: pd.DataFrame) -> list[Printed]:
    shown = {
        "covariates": ("Covariates", ""),
        "n": ("n", ""),
        "design": ("Design", ""),
        "entropy": ("Entropy", ".4f"),
        "standard_error": ("Standard error", ".4f"),
        "max_eigenvalue_low": ("Accidental bias: from", ".2f"),
        "max_eigenvalue": ("to", ".2f"),
        "overlap": ("Overlap", ".2f"),
        "spread": ("Spread", ".3f"),
        "spread_expected": ("Expected spread", ".3f"),
    }
    table = columns(frame, "Randomness of the designs, all at the same number of draws", shown)
    table.notes.append(
        "Overlap is n times the mean squared correlation of two draws: 1 for BCRD and 2 for M, "
        "whatever the number of draws. The true accidental bias lies between its two estimates."
    )
    table.notes.append(
        "Spread is the sd of the MSE across realizations under model Z, over its mean: the cost "
        "of an unobserved covariate. The expected spread follows from the allocations alone."
    )
    return [table]


def equation_3(frame: pd.DataFrame) -> list[Printed]:
    measured = [interval(row.measured, row.low, row.high) for row in frame.itertuples()]
    shown = {
        "covariates": ("Covariates", ""),
        "n": ("n", ""),
        "model": ("Model", ""),
        "r_squared": ("R²", ".3f"),
        "predicted": ("Predicted", "#.3g"),
        "measured": ("Measured (95% interval)", ""),
    }
    title = "Equation 3: the share of BCRD's MSE that R removes"
    return [columns(frame.assign(measured=measured), title, shown)]
