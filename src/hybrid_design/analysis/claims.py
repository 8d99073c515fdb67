"""Judge what the paper says in words. A claim is a list of checks, each on one interval."""

from collections.abc import Iterable, Iterator
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd

from hybrid_design.analysis.mse import by_realization
from hybrid_design.analysis.ratios import Estimate, mean_of, ratio_of, ratio_table
from hybrid_design.analysis.theory import METRICS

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
    "rates": "Imbalance falls at the stated rates, n⁻⁴ for MG among them.",
    "switches": "G's number of switches grows no faster than √n.",
    "randomness": "MG is as random as M once n is large.",
    "equation 3": "Equation 3 gives the share of BCRD's MSE that R removes.",
    "guess MG1": "MG with single-pair switches would not perform as well as MG.",
    "guess GM, RM": "Matching after G or R would be much less robust to nonlinear models.",
}

Check = tuple[str, str, str, str]  # model, design, relation, design
Row = dict[str, Any]


def _each(models: str, these: str, relation: str, those: str = "") -> list[Check]:
    """Every one of ``these`` against every one of ``those``, or else against each other."""
    pairs = list(product(these.split(), those.split()) if those else combinations(these.split(), 2))
    return [(model, a, relation, b) for model in models.split() for a, b in pairs if a != b]


_ALL = "L LsNL LNL NL"
SIMULATION = {
    "(a)": _each("L", "MR MG", "equals", "G R"),
    "(b)": _each("NL", "MR MG", "equals", "M"),
    "(c)": _each("LNL", "MR MG", "beats", "G R M"),
    "(1)": _each(_ALL, "MR MG", "is no worse than", "BCRD R G M MR MG"),
    "(2)": _each(_ALL, "R G M MR MG", "is no worse than", "BCRD"),
    "(3)": _each("L", "G R MR MG", "equals") + _each("L", "G R MR MG", "beats", "M"),
    "(4)": _each("NL", "M MR MG", "equals") + _each("NL", "M MR MG", "beats", "BCRD R G"),
    "(5)": _each("LsNL LNL", "MR MG", "equals")
    + _each("LsNL LNL", "MR MG", "beats", "M")
    + _each("LsNL LNL", "M", "beats", "G R"),
    "(6)": _each("L", "G", "beats", "R") + _each(_ALL, "MR MG", "equals"),
}
GUESSES = {
    "guess MG1": _each(_ALL, "MG", "beats", "MG1"),
    "guess GM, RM": _each("LNL NL", "MG", "beats", "GM") + _each("LNL NL", "MR", "beats", "RM"),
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


def _row(claim: str, check: str, found: Estimate, verdict: str) -> Row:
    numbers = {"value": found.value, "low": found.low, "high": found.high}
    return {"claim": claim, "check": check, **numbers, "verdict": verdict}


def judge_mse(summary: pd.DataFrame, claims: dict[str, list[Check]]) -> Iterator[Row]:
    """The checks of each claim whose models and designs were all run."""
    ratios = {}
    for model, a, b, value, low, high, p_value in ratio_table(summary).itertuples(index=False):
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


def judge_guesses(summary: pd.DataFrame) -> Iterator[Row]:
    logs = by_realization(summary, "log10_imbalance")[summary.model.iloc[0]]
    if {"MG", "MG1"} <= set(logs):
        log = mean_of((logs["MG"] - logs["MG1"]).to_numpy())
        ratio = Estimate(10**log.value, 10**log.low, 10**log.high, log.p_value)
        yield _row("guess MG1", "MG beats MG1 in imbalance", ratio, judge("beats", ratio))
    yield from judge_mse(summary, GUESSES)


def judge_randomness(metrics: pd.DataFrame) -> Iterator[Row]:
    if {"M", "MG"} <= set(metrics.design):
        for name in METRICS:
            ratio = ratio_of(*(metrics[name][metrics.design == d].to_numpy() for d in ("MG", "M")))
            check = f"MG equals M in {name.replace('_', ' ')}"
            yield _row("randomness", check, ratio, judge("equals", ratio))


def judge_slopes(claim: str, slopes: pd.DataFrame) -> Iterator[Row]:
    """A rate is an upper bound, so a steeper fall agrees with it."""
    for row in slopes[slopes.claimed].itertuples():
        margin = 1.96 * row.std_error
        found = Estimate(row.slope, row.slope - margin, row.slope + margin)
        check = f"{row.design}'s slope is at most {row.theory:g}"
        verdict = _within(found, -np.inf, row.theory + SLOPE_MARGIN)
        yield {"covariates": row.covariates} | _row(claim, check, found, verdict)


def judge_equation_3(table: pd.DataFrame) -> Iterator[Row]:
    """On the scale of the MSE that is left, where "equal" has its usual meaning."""
    for row in table.itertuples():
        ratio = Estimate(*(1 - np.array([row.measured, row.high, row.low])) / (1 - row.predicted))
        check = f"R's MSE equals the predicted one under {row.model}"
        where = {"covariates": row.covariates, "n": row.n}
        yield where | _row("equation 3", check, ratio, judge("equals", ratio))
