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
import scipy

from hybrid_design.analysis import tukey
from hybrid_design.analysis.mse import by_realization
from hybrid_design.analysis.ols import contrasts, model_matrix
from hybrid_design.common.arrays import Floats
from hybrid_design.io.result_csv import write_csv
from hybrid_design.paper.grid import (
    DESIGNS,
    DRAWS,
    INTRO_CELL,
    INTRO_DESIGNS,
    INTRO_MODELS,
    MODELS,
    OLS_TABLES,
)
from hybrid_design.study.job import Job
from hybrid_design.study.results import Results

SHARES = [f"share_{level}_stars" for level in range(4)]
COLUMNS = ["table", "n", "item", "published", "ours", "z", "verdict", "kind", *SHARES]
WHOLE = "whole table"
PAPER_REALIZATIONS, INTRO_REALIZATIONS = 50, 1000
ENOUGH = 10  # with fewer realizations, a small z says little
_RESAMPLES = 4000

Judgement = dict[str, Any]


def published(name: str) -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name("published") / f"{name}.csv")


def _verdict(z: float, realizations: int) -> Judgement:
    if abs(z) > scipy.stats.t.isf(scipy.stats.norm.sf(4), realizations - 1):
        return {"z": z, "verdict": "differs"}
    return {"z": z, "verdict": "reproduced" if realizations >= ENOUGH else "inconclusive"}


def _number(
    printed: float, values: pd.Series, theirs: int, rounding: float, more: float = 0
) -> Judgement:
    """Compare a mean of their realizations with ours. ``rounding`` is the variance that it adds.

    A realization of theirs has ``more`` variance than one of ours, if it has fewer draws.
    """
    r, ours = len(values), values.mean()
    variance = values.var() / r + max(0, values.var() + more) / theirs + rounding
    return {"published": printed, "ours": ours} | _verdict((ours - printed) / variance**0.5, r)


def compare_ols(summary: pd.DataFrame, n: int) -> Iterator[Judgement]:
    """One of Tables A1 to A4: every estimate and implied cell mean whose cells were run."""
    printed = published("ols").query("n == @n").set_index("term").estimate
    means, terms = by_realization(summary), contrasts(model_matrix(MODELS, DESIGNS))
    where, draws = {"table": OLS_TABLES[n], "n": n}, summary.draws.iloc[0]
    among_draws = by_realization(summary, "sum_of_squares").mean() / max(1, draws - 1)
    more, rounding = among_draws * (1 / DRAWS - 1 / draws), 1e-4**2 / 12
    was_run = np.array([cell in means for cell in terms.columns])
    cells = list(terms.columns[was_run])
    values, extra = means[cells].to_numpy(), more[cells].to_numpy()
    for term, weights in zip(terms.index, terms.to_numpy(), strict=True):
        if not weights[~was_run].any():
            weights = weights[was_run]
            ours = pd.Series(values @ weights)
            found = _number(printed[term], ours, PAPER_REALIZATIONS, rounding, extra @ weights**2)
            yield where | {"item": term, "kind": "estimate"} | found
    for model, design in terms.columns:
        if (cell := (model, design)) in means:
            parts = printed[printed.index.isin(["(Intercept)", design, model, f"{design}:{model}"])]
            mean = round(parts.sum(), 4)
            found = _number(
                mean, means[cell], PAPER_REALIZATIONS, len(parts) * rounding, more[cell]
            )
            yield where | {"item": f"MSE of {design} under {model}", "kind": "cell mean"} | found


def _resampled_pairs(
    summary: pd.DataFrame, models: list[str], designs: list[str], theirs: int
) -> Iterator[tuple[str, str, str, pd.Series, Floats]]:
    """Each pair's Tukey test, and its q in runs of the paper's size resampled from ours."""
    for model in models:
        part = summary[(summary.model == model) & summary.design.isin(designs)]
        if part.design.nunique() < len(designs):
            continue
        part = part.assign(design=part.design.cat.set_categories(designs))
        means, squares = (
            by_realization(part, column)[model][designs].to_numpy()
            for column in ("mse", "sum_of_squares")
        )
        rng = np.random.default_rng(0)
        runs = tukey.resampled_ranges(means, squares, part.draws.iloc[0], theirs, rng, _RESAMPLES)
        for (_, ours), q in zip(tukey.tukey_table(part).iterrows(), runs.T, strict=True):
            yield model, ours.design_a, ours.design_b, ours, q


def compare_stars(summary: pd.DataFrame) -> Iterator[Judgement]:
    """Table 2, and its caption's statement that model Z has no stars.

    Printed stars put the paper's |q| in a range. Ours is judged as any number is, by its distance
    from that range. Over 75 pairs, |z| > 4 raises a false alarm in at most 0.5% of runs.
    """
    if summary.draws.iloc[0] != DRAWS:  # which the stars depend on
        return
    printed = published("tukey_stars").set_index(["model", "design_a", "design_b"]).stars
    r, dof = summary.realization.nunique(), 6 * (PAPER_REALIZATIONS * DRAWS - 1)
    critical = [tukey.critical_value(level, 6, dof) for level in tukey.LEVELS]
    for model, a, b, ours, q in _resampled_pairs(summary, MODELS, DESIGNS, PAPER_REALIZATIONS):
        shares = np.bincount(np.searchsorted(critical, np.abs(q)), minlength=4) / len(q)
        level = printed[model, a, b]
        low, high = [0, *critical, np.inf][level : level + 2]
        beyond = abs(q.mean()) - np.clip(abs(q.mean()), low, high)
        error = (q.std() or np.nan) * np.sqrt(1 + PAPER_REALIZATIONS / r) if r > 1 else np.nan
        yield {
            "table": "2",
            "n": 100,
            "item": f"{a} against {b} under {model}",
            "kind": "stars",
            "published": level,
            "ours": ours.stars,
            **_verdict(beyond / error, r),
        } | dict(zip(SHARES, shares, strict=True))


def compare_intro(summary: pd.DataFrame) -> Iterator[Judgement]:
    """Table 1. A p-value is compared through Tukey's q, and "≈ 0" is any value under 0.005."""
    where, table = {"table": "1", "n": 40}, published("table_1").set_index(["model", "design"])
    for (model, design), row in table.iterrows():
        ours = summary[(summary.model == model) & (summary.design == design)]
        for column, label, unit in [
            ("log10_imbalance", "log10 imbalance", 1e-2),
            ("mse", "MSE", 1e-5),
        ]:
            if len(ours) and pd.notna(row[column]):
                found = _number(row[column], ours[column], INTRO_REALIZATIONS, unit**2 / 12)
                yield where | {"item": f"{label} of {design} under {model}", "kind": label} | found
    r, dof = summary.realization.nunique(), 3 * (INTRO_REALIZATIONS - 1)
    for model, a, b, ours, q in _resampled_pairs(
        summary, INTRO_MODELS, INTRO_DESIGNS, INTRO_REALIZATIONS
    ):
        p_value = float(table[f"p_vs_{b}"][model, a].lstrip("~"))
        sign = np.sign(table.mse[model, b] - table.mse[model, a])
        beyond = sign * q.mean() - tukey.critical_value(p_value or 0.005, 3, dof)
        error = q.std() * np.sqrt(1 + INTRO_REALIZATIONS / r) if r > 1 else np.nan
        item = {"item": f"p of {a} against {b} under {model}", "kind": "p-value"}
        found = _verdict((beyond if p_value else min(beyond, 0)) / error, r)
        yield where | item | {"published": p_value, "ours": ours.p_value} | found


def with_table_verdicts(rows: list[Judgement]) -> pd.DataFrame:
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


def compare(job: Job) -> None:
    """The step that writes comparison.csv."""
    intro = Results(job.input.intro, job.params.intro)
    main = Results(job.input.main, job.params.main)
    rows: list[Judgement] = []
    if INTRO_CELL in intro.grid.cells:
        rows += compare_intro(intro.frame(*INTRO_CELL))
    for n in OLS_TABLES:
        if ("uniform", n) in main.grid.cells:
            rows += compare_ols(main.frame("uniform", n), n)
    if ("uniform", 100) in main.grid.cells:
        rows += compare_stars(main.frame("uniform", 100))
    write_csv(job.output.comparison, with_table_verdicts(rows))
