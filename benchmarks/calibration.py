"""Simulations behind the error rates and interval lengths in the docs."""

import subprocess
import sys
import tempfile
import warnings
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import hybrid_design as hd
from hybrid_design.analysis.ols import ols_table
from hybrid_design.analysis.ratios import ratio_table
from hybrid_design.analysis.tukey import tukey_table
from hybrid_design.paper.comparison import compare_stars
from hybrid_design.paper.grid import DESIGNS, MODELS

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
            adjusted = hd.randomization_test(y + w, w, reference, covariates=x).interval
            rows.append((design, rejected, low <= 1 <= high, high - low, np.ptp(adjusted)))
    found = pd.DataFrame(rows, columns=["design", "size", "coverage", "length", "adjusted"])
    print(found.groupby("design", sort=False).mean().round(3))


def stars(runs: int = 400, pool: int = 2000) -> None:
    """How often Table 2 gets `differs`, in runs of 50 from a pool of realizations."""
    with tempfile.TemporaryDirectory() as folder:
        study = ["sample_sizes=[100]", "covariates=[uniform]", "companions=[]", "block_size=250"]
        command = ["run", "checkpoints", "--config", *study, f"realizations={pool}"]
        subprocess.run(
            [sys.executable, "-m", "hybrid_design", *command],
            cwd=folder,
            capture_output=True,
            check=True,
        )
        every = hd.load("summaries", folder).astype(
            {"model": pd.CategoricalDtype(MODELS), "design": pd.CategoricalDtype(DESIGNS)}
        )
    cases = {
        "correct": None,
        "MG is G": ("MG", "G"),
        "R is BCRD": ("R", "BCRD"),
        "MR is M": ("MR", "M"),
    }
    for case, swap in cases.items():
        summaries = every
        if swap:
            stand_in = every[every.design == swap[1]].copy()
            stand_in.loc[:, "design"] = swap[0]
            summaries = pd.concat([every[every.design != swap[0]], stand_in])
        alarms = []
        for _ in range(20 if swap else runs):
            run = summaries[summaries.realization.isin(rng.choice(pool, 50, replace=False))]
            alarms.append(any(row["verdict"] == "differs" for row in compare_stars(run)))
        print(f"{case}: differs in {sum(alarms)} of {len(alarms)} runs", flush=True)


COVARIATES = {
    "uniform": lambda n, p: rng.random((n, p)),
    "normal": lambda n, p: rng.normal(size=(n, p)),
    "lognormal": lambda n, p: rng.lognormal(0, 1.5, (n, p)),
    "Pareto": lambda n, p: rng.pareto(1.5, (n, p)),
    "t(2)": lambda n, p: rng.standard_t(2, (n, p)),
    "counts": lambda n, p: rng.negative_binomial(0.5, 0.1, (n, p)),
    "rare yes/no": lambda n, p: np.column_stack([rng.random(n), rng.random((n, p)) < 0.1]),
}


def median_length(trial: Any, runs: int) -> float:
    """Of the interval on outcomes that are pure noise, over picks from the trial's set."""
    drawn, lengths = np.vstack([trial.allocation, trial.reference]), []
    for row, y in enumerate(np.random.default_rng(1).normal(size=(runs, drawn.shape[1]))):
        low, high = hd.randomization_test(y, drawn[row], np.delete(drawn, row, 0)).interval
        lengths.append(high - low)
    return float(np.median(lengths))


def overlap(designs: Sequence[str | None] = ("MG", "MR", None)) -> pd.DataFrame:
    """Each design's interval over M's, on skewed, heavy-tailed, discrete and small data."""
    rows = []
    for kind, n, p in product(COVARIATES, (24, 32, 40, 60, 100, 300), (1, 2, 5)):
        x = COVARIATES[kind](n, p)
        usual = median_length(hd.assign(x, "M", rng=rng, threads=1), 101)
        for design in designs:
            with warnings.catch_warnings(action="ignore"):
                trial = hd.assign(x, design, rng=rng, threads=1)
            excess = (hd.randomness(trial.reference).overlap - 2) / n
            ratio = median_length(trial, 101) / usual
            rows.append((kind, n, p, design or "default", trial.design, excess, ratio))
    found = pd.DataFrame(rows, columns=["kind", "n", "p", "asked", "design", "excess", "ratio"])
    named, default = found[found.asked != "default"], found[found.asked == "default"]
    bins = pd.cut(named.excess, [-1, 0.01, 0.02, 0.03, 0.04, 0.06, 0.1, 1])
    print(named.groupby(bins, observed=True).ratio.agg(["count", "median", "max"]).round(2))
    print(default.groupby("design").ratio.agg(["count", "median", "max"]).round(2))
    return found


if __name__ == "__main__":
    for simulation in sys.argv[1:] or ["false_alarms", "trials", "stars", "overlap"]:
        globals()[simulation]()
