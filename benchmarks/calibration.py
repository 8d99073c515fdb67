"""Simulations behind the error rates and interval lengths in the docs."""

import sys

import numpy as np
import pandas as pd
from scipy import stats

import hybrid_design as hd
from hybrid_design.analysis.ols import ols_table
from hybrid_design.analysis.ratios import ratio_table
from hybrid_design.analysis.tukey import tukey_table

DESIGNS = ["BCRD", "R", "G", "M", "MR", "MG"]
rng = np.random.default_rng(0)


def subjects(n: int) -> np.ndarray:
    return rng.uniform(-(3**0.5), 3**0.5, (n, 2))


def false_alarms(runs: int = 400) -> None:
    """Independent runs of the paper's study under model Z, at n = 100."""
    alarms = []
    for _ in range(runs):
        rows = []
        for realization in range(50):
            x, noise = subjects(100), rng.normal(size=100)
            for design in DESIGNS:
                squares = ((hd.draw(x, design, rng=rng, threads=1) - 0.5) @ noise) ** 2
                rows.append((realization, design, squares.mean(), 500 * squares.var()))
        summary = pd.DataFrame(rows, columns=["realization", "design", "mse", "sum_of_squares"])
        design = pd.Categorical(summary.design, DESIGNS)
        summary = summary.assign(design=design, model="Z", draws=500).astype({"model": "category"})
        ols = ols_table(summary)[1:]
        clustered = (ols.estimate / ols.clustered_std_error).abs() > stats.t.ppf(0.975, 49)
        alarms.append(
            {
                "Tukey-Kramer, any pair": tukey_table(summary).p_value.min() < 0.05,
                "Paired ratios, any pair": ratio_table(summary).p_value.min() < 0.05,
                "OLS term, classical": (ols.p_value < 0.05).mean(),
                "OLS term, clustered": clustered.mean(),
            }
        )
    print(pd.DataFrame(alarms).mean().round(3))


def trials(runs: int = 2000) -> None:
    """Trials of 100 subjects under model LNL, each with new subjects and a new set."""
    rows = []
    for _ in range(runs):
        x = subjects(100)
        y = 3 * x.sum(axis=1) + (x**2).sum(axis=1) + x.prod(axis=1) + rng.normal(0, 0.5, 100)
        for design in DESIGNS:
            trial = hd.assign(x, design, rng=rng, threads=1)
            w, reference = trial.allocation, trial.reference
            low, high = hd.randomization_test(y + w, w, reference).interval
            rejected = hd.randomization_test(y, w, reference).p_value <= 0.05
            rows.append((design, rejected, low <= 1 <= high, high - low))
    found = pd.DataFrame(rows, columns=["design", "size", "coverage", "length"])
    print(found.groupby("design", sort=False).mean().round(3))


if __name__ == "__main__":
    for simulation in sys.argv[1:] or ["false_alarms", "trials"]:
        globals()[simulation]()
