"""Set the paper's printed values beside ours.

The CSV files in ``published`` are transcribed from Krieger, Azriel and Kapelner (2020),
arXiv:2012.03330. They are only compared with; no result of ours is computed from them.
"""

from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from hybrid_design.analysis import tukey
from hybrid_design.analysis.mse import by_realization
from hybrid_design.analysis.ols import contrasts

SHARES = [f"share_{level}_stars" for level in range(4)]
COLUMNS = ["table", "n", "item", "published", "ours", "z", "verdict", "kind", *SHARES]
WHOLE = "whole table"
OLS_TABLES = {32: "A1", 100: "A2", 132: "A3", 200: "A4"}
DESIGNS, INTRO_DESIGNS = ["BCRD", "R", "G", "M", "MR", "MG"], ["G", "M", "MG"]
MODELS, INTRO_MODELS = ["Z", "L", "LsNL", "LNL", "NL"], ["linear", "nonlinear"]
PAPER_REALIZATIONS, INTRO_REALIZATIONS = 50, 1000
ENOUGH = 10  # with fewer realizations, a small z says little
_RESAMPLES = 4000

Row = dict[str, Any]


def published(name: str) -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name("published") / f"{name}.csv")


def _number(printed: float, values: pd.Series, theirs: int, unit: float, terms: int = 1) -> Row:
    """Compare a mean of their realizations, the sum of ``terms`` rounded numbers, with ours."""
    r, ours = len(values), values.mean()
    z = (ours - printed) / np.sqrt(values.var() * (1 / theirs + 1 / r) + terms * unit**2 / 12)
    if abs(z) > stats.t.isf(stats.norm.sf(4), r - 1):
        verdict = "differs"
    else:
        verdict = "reproduced" if r >= ENOUGH else "inconclusive"
    return {"published": printed, "ours": ours, "z": z, "verdict": verdict}


def compare_ols(summary: pd.DataFrame, n: int) -> Iterator[Row]:
    """One of Tables A1 to A4: every estimate and implied cell mean whose cells were run."""
    printed = published("ols").query("n == @n").set_index("term").estimate
    means, terms = by_realization(summary), contrasts(MODELS, DESIGNS)
    where = {"table": OLS_TABLES[n], "n": n}
    for term, weights in terms.iterrows():
        weights = weights[weights != 0]
        if weights.index.isin(means.columns).all():
            values = (means[weights.index] * weights.to_numpy()).sum(axis=1)
            found = _number(printed[term], values, PAPER_REALIZATIONS, 1e-4)
            yield where | {"item": term, "kind": "estimate"} | found
    for model, design in terms.columns:
        if (model, design) in means:
            parts = printed[printed.index.isin(["(Intercept)", design, model, f"{design}:{model}"])]
            mean = round(parts.sum(), 4)
            found = _number(mean, means[model, design], PAPER_REALIZATIONS, 1e-4, len(parts))
            yield where | {"item": f"MSE of {design} under {model}", "kind": "cell mean"} | found


def _star_rows(
    summary: pd.DataFrame, model: str, designs: list[str], printed: pd.Series, theirs: int
) -> Iterator[Row]:
    """A printed level reproduces if it comes up in 1% of runs resampled from our realizations."""
    part = summary[(summary.model == model) & summary.design.isin(designs)]
    if part.design.nunique() < len(designs):
        return
    ours = tukey.tukey_table(part)
    means, squares = (
        by_realization(part, column)[model][designs].to_numpy() for column in ("mse", "sum_of_squares")
    )
    rng = np.random.default_rng(0)
    runs = tukey.resampled_stars(means, squares, part.draws.iloc[0], theirs, rng, _RESAMPLES)
    for (a, b), levels in zip(combinations(designs, 2), runs.T, strict=True):
        shares = np.bincount(levels, minlength=4) / len(levels)
        if shares[printed[a, b]] >= 0.01:
            verdict = "reproduced" if len(means) >= ENOUGH else "inconclusive"
        else:  # resamples of a smaller run than the paper's vary too little to rule a level out
            verdict = "differs" if len(means) >= theirs else "inconclusive"
        pair = ours[ours.design_a.isin([a, b]) & ours.design_b.isin([a, b])]
        yield {
            "item": f"{a} against {b} under {model}",
            "kind": "stars",
            "published": printed[a, b],
            "ours": pair.stars.iloc[0],
            "verdict": verdict,
        } | dict(zip(SHARES, shares, strict=True))


def compare_stars(summary: pd.DataFrame) -> Iterator[Row]:
    """Table 2, and its caption's statement that model Z has no stars."""
    printed = published("tukey_stars").set_index(["model", "design_a", "design_b"]).stars
    for model in MODELS:
        for row in _star_rows(summary, model, DESIGNS, printed[model], PAPER_REALIZATIONS):
            yield {"table": "2", "n": 100} | row


def compare_intro(summary: pd.DataFrame) -> Iterator[Row]:
    """Table 1. Its p-values are compared as the stars that they would earn."""
    where, levels = {"table": "1", "n": 40}, {}
    for row in published("table_1").itertuples():
        ours = summary[(summary.model == row.model) & (summary.design == row.design)]
        for column, label, unit in [("log10_imbalance", "log10 imbalance", 1e-2), ("mse", "MSE", 1e-5)]:
            if len(ours) and pd.notna(printed := getattr(row, column)):
                item = f"{label} of {row.design} under {row.model}"
                found = _number(printed, ours[column], INTRO_REALIZATIONS, unit)
                yield where | {"item": item, "kind": label} | found
        for other, text in [("M", row.p_vs_M), ("MG", row.p_vs_MG)]:
            if pd.notna(text):
                levels[row.model, row.design, other] = tukey.stars(float(text.lstrip("~")))
    for model in INTRO_MODELS:
        printed = pd.Series(levels)[model]
        for row in _star_rows(summary, model, INTRO_DESIGNS, printed, INTRO_REALIZATIONS):
            yield where | row


def with_table_verdicts(rows: list[Row]) -> pd.DataFrame:
    """Put before each table's items a verdict on the whole: the worst of theirs."""
    items = pd.DataFrame(rows, columns=COLUMNS)
    result = []
    for (table, n), part in items.groupby(["table", "n"]):
        worst = min(part.verdict, key=["differs", "inconclusive", "reproduced"].index)
        result.append({"table": table, "n": n, "item": WHOLE, "verdict": worst, "kind": "table"})
        result += part.to_dict("records")
    return pd.DataFrame(result, columns=COLUMNS)


def repeated_tables() -> list[tuple[str, str]]:
    """The pairs of printed OLS tables that are the same in every number."""
    tables = published("ols").drop(columns="n").set_index(["table", "term"])
    pairs = combinations(OLS_TABLES.values(), 2)
    return [(a, b) for a, b in pairs if tables.loc[a].equals(tables.loc[b])]
