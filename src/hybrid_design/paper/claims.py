"""Judge what the paper says in words. A claim is a list of checks, each on one interval."""

from collections.abc import Callable, Iterable, Iterator
from itertools import combinations, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hybrid_design.analysis.mse import by_realization
from hybrid_design.analysis.ratios import COLUMNS as RATIO_COLUMNS
from hybrid_design.analysis.ratios import Estimate, mean_of, ratio_table
from hybrid_design.common.arrays import Floats
from hybrid_design.io.result_csv import read_csv, write_csv
from hybrid_design.paper.grid import DESIGNS
from hybrid_design.study.job import Job
from hybrid_design.study.results import Grid, Results

COLUMNS = ["claim", "covariates", "n", "check", "value", "low", "high", "verdict"]
EQUAL = (0.9, 1.1)
SLOPE_MARGIN = 0.15  # for the curvature that is left at finite n

STATEMENTS = {
    "(a)": "Under a linear model, MR and MG are like G and R.",
    "(b)": "Under a purely nonlinear model, MR and MG are like M.",
    "(c)": "With strong linear and nonlinear parts, MR and MG beat G, R and M.",
    "(1)": "MR and MG are always best, or tied for best.",
    "(2)": "BCRD is worst, or tied for worst.",
    "(3)": "Under L, the designs G, R, MR and MG are equal, and M lags.",
    "(4)": "Under NL, the designs M, MR and MG are equal, and best.",
    "(5)": "Under LsNL and LNL, MR and MG are equally best, M is next, and G and R lag.",
    "(6)": "R lags behind G, and MR's lag behind MG is not appreciable.",
    "rates": "Imbalance falls at the stated rates, among them n⁻⁴ for MG with one covariate.",
    "switches": "G's number of switches grows no faster than √n.",
    "randomness": "MG is as random as M once n is large.",
    "outliers": "MG stays as random as M when covariates have outliers.",
    "equation 3": "Equation 3 gives the share of BCRD's MSE that R removes.",
    "guess MG1": "MG with single-pair switches would not perform as well as MG.",
    "guess GM, RM": "Matching after G or R would be much less robust to nonlinear models.",
}

Check = tuple[str, str, str, str]  # model, design, relation, design
Judgement = dict[str, Any]


def _against(models: list[str], these: list[str], relation: str, those: list[str]) -> list[Check]:
    """Every one of ``these`` against every other one of ``those``."""
    return [(model, a, relation, b) for model, a, b in product(models, these, those) if a != b]


def _all_equal(models: list[str], designs: list[str]) -> list[Check]:
    return [(model, a, "equals", b) for model in models for a, b in combinations(designs, 2)]


_ALL, _MIXED, _HYBRIDS = ["L", "LsNL", "LNL", "NL"], ["LsNL", "LNL"], ["MR", "MG"]
SIMULATION = {
    "(a)": _against(["L"], _HYBRIDS, "equals", ["G", "R"]),
    "(b)": _against(["NL"], _HYBRIDS, "equals", ["M"]),
    "(c)": _against(["LNL"], _HYBRIDS, "beats", ["G", "R", "M"]),
    "(1)": _against(_ALL, _HYBRIDS, "is no worse than", DESIGNS),
    "(2)": _against(_ALL, DESIGNS, "is no worse than", ["BCRD"]),
    "(3)": [
        *_all_equal(["L"], ["G", "R", *_HYBRIDS]),
        *_against(["L"], ["G", "R", *_HYBRIDS], "beats", ["M"]),
    ],
    "(4)": [
        *_all_equal(["NL"], ["M", *_HYBRIDS]),
        *_against(["NL"], ["M", *_HYBRIDS], "beats", ["BCRD", "R", "G"]),
    ],
    "(5)": [
        *_all_equal(_MIXED, _HYBRIDS),
        *_against(_MIXED, _HYBRIDS, "beats", ["M"]),
        *_against(_MIXED, ["M"], "beats", ["G", "R"]),
    ],
    "(6)": [("L", "G", "beats", "R"), *_all_equal(_ALL, _HYBRIDS)],
}
GUESSES = {
    "guess MG1": _against(_ALL, ["MG"], "beats", ["MG1"]),
    "guess GM, RM": [
        *_against(["LNL", "NL"], ["MG"], "beats", ["GM"]),
        *_against(["LNL", "NL"], ["MR"], "beats", ["RM"]),
    ],
}


def _within(found: Estimate, low: float, high: float) -> str:
    if low <= found.low and found.high <= high:
        return "holds"
    return "fails" if found.high < low or found.low > high else "inconclusive"


def judge(relation: str, ratio: Estimate) -> str:
    """The verdict on "a <relation> b", from the ratio of a to b."""
    if relation == "equals":
        return _within(ratio, *EQUAL)
    if relation == "is no worse than":
        return _within(ratio, 0, EQUAL[1])
    if ratio.p_value < 0.05:
        return "holds" if ratio.value < 1 else "fails"
    return "fails" if _within(ratio, EQUAL[0], np.inf) == "holds" else "inconclusive"


def overall(verdicts: Iterable[str]) -> str:
    found = set(verdicts)
    if "fails" in found:
        return "holds in part" if "holds" in found else "fails"
    return "inconclusive" if "inconclusive" in found else "holds"


def _row(claim: str, check: str, found: Estimate, verdict: str) -> Judgement:
    numbers = {"value": found.value, "low": found.low, "high": found.high}
    return {"claim": claim, "check": check, **numbers, "verdict": verdict}


def judge_mse(table: pd.DataFrame, claims: dict[str, list[Check]]) -> Iterator[Judgement]:
    """Check each claim whose models and designs are all in one cell's table of ratios."""
    ratios = {}
    for model, a, b, value, low, high, p_value, _ in table[RATIO_COLUMNS].itertuples(index=False):
        if value > 0:
            ratios[model, b, a] = Estimate(value, low, high, p_value)
            ratios[model, a, b] = Estimate(1 / value, 1 / high, 1 / low, p_value)
    for claim, checks in claims.items():
        if all((model, a, b) in ratios for model, a, _, b in checks):
            for model, a, relation, b in checks:
                ratio = ratios[model, a, b]
                yield _row(
                    claim, f"{a} {relation} {b} under {model}", ratio, judge(relation, ratio)
                )


def judge_simulation(ratios: pd.DataFrame, scope: Grid) -> Iterator[Judgement]:
    """Check the claims on the simulation, in the part of the study that is as in the paper."""
    has_designs = ratios.design_a.isin(scope.designs) & ratios.design_b.isin(scope.designs)
    ratios = ratios[has_designs & ratios.model.isin(scope.models)]
    for covariates, n in scope.cells:
        for row in judge_mse(
            ratios[(ratios.covariates == covariates) & (ratios.n == n)], SIMULATION
        ):
            yield {"covariates": covariates, "n": n} | row


def _typical_ratio(logs: Floats) -> Estimate:
    """The geometric mean of the realizations' ratios, from their logarithms to base 10."""
    log = mean_of(logs)
    return Estimate(10**log.value, 10**log.low, 10**log.high, log.p_value)


def judge_guesses(summary: pd.DataFrame) -> Iterator[Judgement]:
    logs = by_realization(summary, "log10_imbalance")[summary.model.iloc[0]]
    if {"MG", "MG1"} <= set(logs):
        ratio = _typical_ratio((logs["MG"] - logs["MG1"]).to_numpy())
        yield _row("guess MG1", "MG beats MG1 in imbalance", ratio, judge("beats", ratio))
    yield from judge_mse(ratio_table(summary), GUESSES)


def judge_randomness(metrics: pd.DataFrame) -> Iterator[Judgement]:
    """Finite draws bias the paper's metrics, even as ratios. These checks are free of that.

    Overlap is unbiased. MG's accidental bias lies between two estimates, and M's is exactly 2.
    """
    if {"M", "MG"} <= set(metrics.design):
        yield _same_overlap("randomness", metrics)
        ours = metrics[metrics.design == "MG"]
        below, above = (
            mean_of(ours[name].to_numpy() / 2) for name in ("max_eigenvalue_low", "max_eigenvalue")
        )
        bracket = Estimate(below.value, below.low, above.high)
        check = "MG equals M in accidental bias"
        yield _row("randomness", check, bracket, judge("equals", bracket))


def judge_outliers(metrics: pd.DataFrame) -> Iterator[Judgement]:
    if {"M", "MG"} <= set(metrics.design):
        yield _same_overlap("outliers", metrics)


def _same_overlap(claim: str, metrics: pd.DataFrame) -> Judgement:
    ours, theirs = (metrics.overlap[metrics.design == name].to_numpy() for name in ("MG", "M"))
    ratio = _typical_ratio(np.log10(ours / theirs))
    return _row(claim, "MG equals M in overlap", ratio, judge("equals", ratio))


def judge_slopes(claim: str, slopes: pd.DataFrame) -> Iterator[Judgement]:
    """A rate is an upper bound, so a steeper fall agrees with it."""
    for row in slopes[slopes.claimed].itertuples():
        margin = 1.96 * row.std_error
        found = Estimate(row.slope, row.slope - margin, row.slope + margin)
        check = f"{row.design}'s slope is at most {row.theory:g}"
        verdict = _within(found, -np.inf, row.theory + SLOPE_MARGIN)
        yield {"covariates": row.covariates} | _row(claim, check, found, verdict)


def judge_equation_3(table: pd.DataFrame) -> Iterator[Judgement]:
    """Compare the MSE that R leaves, not what it removes, so that "equal" keeps its meaning."""
    for row in table.itertuples():
        ratio = Estimate(*(1 - np.array([row.measured, row.high, row.low])) / (1 - row.predicted))
        check = f"R's MSE equals the predicted one under {row.model}"
        where = {"covariates": row.covariates, "n": row.n}
        yield where | _row("equation 3", check, ratio, judge("equals", ratio))


def judge_all(job: Job) -> None:
    """The step that writes claims.csv. An input is empty if its companion was not run."""
    randomness = Results(job.input.randomness, job.params.randomness)
    outliers = Results(job.input.outliers, job.params.outliers)
    variants = Results(job.input.variants, job.params.variants)
    rows = list(judge_simulation(read_csv(job.input.ratios), job.params.main))
    for table in job.input.slopes:
        rows += judge_slopes("rates", read_csv(table))
    for table in job.input.switches:
        rows += judge_slopes("switches", read_csv(table))
    rows += _each_cell(randomness, judge_randomness)
    rows += _each_cell(outliers, judge_outliers)
    for table in job.input.equation_3:
        rows += _equation_3(table, job.params.main)
    rows += _each_cell(variants, judge_guesses)
    write_csv(job.output.claims, pd.DataFrame(rows, columns=COLUMNS).astype({"n": "Int64"}))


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
        yield from judge_equation_3(table.reset_index())
