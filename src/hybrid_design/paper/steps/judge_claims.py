"""A verdict on each claim that the paper makes in words."""

from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd

from hybrid_design.io.result_csv import read_csv, write_csv
from hybrid_design.paper import claims
from hybrid_design.paper.claims import Judgement
from hybrid_design.study.job import Job
from hybrid_design.study.results import Grid, Results


def judge(job: Job) -> None:
    """An input is an empty list where its companion was not run."""
    randomness = Results(job.input.randomness, job.params.randomness)
    outliers = Results(job.input.outliers, job.params.outliers)
    variants = Results(job.input.variants, job.params.variants)
    rows = list(claims.judge_simulation(read_csv(job.input.ratios), job.params.main))
    for table in job.input.slopes:
        rows += claims.judge_slopes("rates", read_csv(table))
    for table in job.input.switches:
        rows += claims.judge_slopes("switches", read_csv(table))
    rows += _each_cell(randomness, claims.judge_randomness)
    rows += _each_cell(outliers, claims.judge_outliers)
    for table in job.input.equation_3:
        rows += _equation_3(table, job.params.main)
    rows += _each_cell(variants, claims.judge_guesses)
    write_csv(job.output.claims, pd.DataFrame(rows, columns=claims.COLUMNS).astype({"n": "Int64"}))


def _each_cell(
    results: Results, judge: Callable[[pd.DataFrame], Iterator[Judgement]]
) -> Iterator[Judgement]:
    for covariates, n in results.grid.cells:
        for row in judge(results.frame(covariates, n)):
            yield {"covariates": covariates, "n": n} | row


def _equation_3(path: Path, grid: Grid) -> Iterator[Judgement]:
    if {"BCRD", "R"} <= set(grid.designs):
        table = read_csv(path).set_index(["covariates", "n"])
        table = table[table.index.isin(grid.cells) & table.model.isin(grid.models)]
        yield from claims.judge_equation_3(table.reset_index())
