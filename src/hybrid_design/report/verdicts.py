"""Write the verdicts on the paper's numbers and claims, for what was run under its settings."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from hybrid_design.analysis import claims, comparison, grid
from hybrid_design.report.inputs import StepFiles, read_csv
from hybrid_design.report.printed import write_csv
from hybrid_design.study.scope import as_in_paper


def _paper_cells(summaries: StepFiles | None) -> Iterator[tuple[str, int, pd.DataFrame]]:
    if summaries is None:
        return
    scope = as_in_paper(summaries.study)
    for cell in scope.cells:
        summary = summaries.frame(*cell)
        summary = summary[summary.model.isin(scope.models) & summary.design.isin(scope.designs)]
        trimmed = {
            name: summary[name].cat.remove_unused_categories() for name in ("model", "design")
        }
        yield *cell, summary.assign(**trimmed)


def compare_with_paper(summaries: Mapping[str, StepFiles], output: Path) -> None:
    rows: list[dict[str, Any]] = []
    for covariates, n, summary in _paper_cells(summaries.get("intro")):
        if (covariates, n) == ("uniform_0_3", 40):
            rows += comparison.compare_intro(summary)
    for covariates, n, summary in _paper_cells(summaries["main"]):
        if covariates == "uniform" and n in grid.OLS_TABLES:
            rows += comparison.compare_ols(summary, n)
        if (covariates, n) == ("uniform", 100):
            rows += comparison.compare_stars(summary)
    write_csv(output, comparison.with_table_verdicts(rows))


def judge_claims(
    summaries: Mapping[str, StepFiles],
    metrics: StepFiles | None,
    tables: Mapping[str, Mapping[str, Path]],
    output: Path,
) -> None:
    """``tables`` has each study's CSV files by name."""
    rows: list[dict[str, Any]] = []

    def add(covariates: str, n: int, found: Iterator[dict[str, Any]]) -> None:
        rows.extend({"covariates": covariates, "n": n} | row for row in found)

    scope = as_in_paper(summaries["main"].study)
    for covariates, n, summary in _paper_cells(summaries["main"]):
        add(covariates, n, claims.judge_mse(summary, claims.SIMULATION))
    for claim, name in [("rates", "slopes.csv"), ("switches", "switches.csv")]:
        if name in tables.get("rates", {}):
            rows += claims.judge_slopes(claim, read_csv(tables["rates"][name]))
    if metrics:
        for cell in metrics.study.cells():
            add(*cell, claims.judge_randomness(metrics.frame(*cell)))
    if "equation_3.csv" in tables["main"] and {"BCRD", "R"} <= set(scope.designs):
        table = read_csv(tables["main"]["equation_3.csv"]).set_index(["covariates", "n"])
        table = table[table.index.isin(scope.cells) & table.model.isin(scope.models)]
        rows += claims.judge_equation_3(table.reset_index())
    if variants := summaries.get("variants"):
        for cell in variants.study.cells():
            add(*cell, claims.judge_guesses(variants.frame(*cell)))
    write_csv(output, pd.DataFrame(rows, columns=claims.COLUMNS).astype({"n": "Int64"}))
