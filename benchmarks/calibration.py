"""Simulations behind the error rates and interval lengths in the docs."""

import subprocess
import sys
import tempfile
import warnings
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import stats

import hybrid_design as hd
from hybrid_design.analysis.linear import weights_of
from hybrid_design.analysis.ols import ols_table
from hybrid_design.analysis.pilots import luck_of, margin_of, other_pilots
from hybrid_design.analysis.ratios import Contest, ratio_of, ratio_table
from hybrid_design.analysis.tukey import tukey_table
from hybrid_design.designs.imbalance import whiten
from hybrid_design.designs.matching.groups import close_groups
from hybrid_design.designs.speed.threads import Threads
from hybrid_design.paper.comparison import compare_stars
from hybrid_design.paper.grid import DESIGNS, MODELS

rng = np.random.default_rng(0)


def subjects(n: int) -> np.ndarray:
    return rng.uniform(-(3**0.5), 3**0.5, (n, 2))


def false_alarms(runs: int = 1000, pool: int = 200) -> None:
    """Runs of the paper's study under model Z, at n = 100.

    The noise is independent of the allocations, so each run takes 50 sets from a pool of them.
    """
    sets = (subjects(100) for _ in range(pool))
    drawn = np.array([[hd.draw(x, name, rng=rng, threads=1) for name in DESIGNS] for x in sets])
    rows = pd.MultiIndex.from_product([range(50), DESIGNS], names=["realization", "design"])
    rows = rows.to_frame(index=False).assign(model="Z", draws=500)
    rows, alarms = rows.astype({"model": "category", "design": pd.CategoricalDtype(DESIGNS)}), []
    for _ in range(runs):
        squares = [
            ((drawn[k] - 0.5) @ rng.normal(size=100)) ** 2 for k in rng.choice(pool, 50, False)
        ]
        mse, variance = np.mean(squares, axis=2).ravel(), np.var(squares, axis=2).ravel()
        summary = rows.assign(mse=mse, sum_of_squares=500 * variance)
        ols = ols_table(summary)[1:]
        alarms.append(
            {
                "Tukey-Kramer, any pair": tukey_table(summary).p_value.min() < 0.05,
                "Paired ratios, any pair": ratio_table(summary).p_value.min() < 0.05,
                "OLS term, classical": (ols.p_value < 0.05).mean(),
                "OLS term, clustered": (ols.clustered_p_value < 0.05).mean(),
            }
        )
    print(pd.DataFrame(alarms).mean().round(3))


def errors_by_method(
    x: np.ndarray, ys: np.ndarray, variance: float, designs: Sequence[str]
) -> dict:
    """Each design's MSE without and with adjustment, for each row of mean outcomes."""
    found, basis = {}, whiten(x)
    for design in designs:
        w = hd.draw(x, design, draws=40, rng=rng, threads=1)
        for name, c in [(design, weights_of(w)), (f"adjusted {design}", weights_of(w, basis))]:
            found[name] = ((c @ ys.T) ** 2).mean(axis=0) + variance * (c**2).sum(axis=1).mean()
    return found


def heavy_tails(runs: int = 2000, pool: int = 20_000) -> None:
    """Coverage of ratios to adjusted BCRD, under LNL at n = 60, in runs of 50 from a pool."""
    kinds = {
        "uniform": lambda: subjects(60),
        "lognormal": lambda: rng.lognormal(size=(60, 2)),
        "t(5)": lambda: rng.standard_t(5, (60, 2)),
    }
    for kind, sample in kinds.items():
        sets = (sample() for _ in range(pool))
        each = [errors_by_method(x, curved(x)[None], 0.25, ["BCRD", "M", "MG"]) for x in sets]
        mse = pd.DataFrame([{name: values[0] for name, values in row.items()} for row in each])
        yardstick, covered = mse.pop("adjusted BCRD").to_numpy(), {}
        for name, own in zip(mse, mse.to_numpy().T, strict=True):
            found = [ratio_of(own[k], yardstick[k]) for k in rng.integers(pool, size=(runs, 50))]
            covered[name] = np.mean([e.low <= own.sum() / yardstick.sum() <= e.high for e in found])
        print(kind, pd.Series(covered).round(3).to_dict(), flush=True)


def trials(runs: int = 2000) -> None:
    """Trials of 100 subjects under model LNL, each with new subjects and a new set."""
    rows = []
    for _ in range(runs):
        x = subjects(100)
        y = response(x)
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


def curved(x: np.ndarray) -> np.ndarray:
    """Model LNL."""
    return 3 * x.sum(axis=1) + (x**2).sum(axis=1) + x.prod(axis=1)


def response(x: np.ndarray) -> np.ndarray:
    return curved(x) + rng.normal(0, 0.5, len(x))


def assigned(x: np.ndarray, batches: int = 1, **options: Any) -> Any:
    trial = None
    for part in np.array_split(x, batches):
        with warnings.catch_warnings(action="ignore"):
            trial = hd.assign(part, after=trial, rng=rng, threads=1, **options)
    return trial


def validity(runs: int = 1000) -> None:
    """Size and coverage in 5 batches, where outcomes drift by 3 over the enrolment."""
    rows = []
    for _ in range(runs):
        x = subjects(100)
        y = response(x) + np.linspace(0, 3, 100)
        trial = assigned(x, 5, draws=200)
        low, high = trial.analyze(y + trial.allocation).interval
        rows.append((trial.analyze(y).p_value <= 0.05, low <= 1 <= high))
    print(pd.DataFrame(rows, columns=["size", "coverage"]).mean().round(3))


def errors(trial: Any, y: np.ndarray) -> np.ndarray:
    """Of the difference in means, under each allocation of the trial's set."""
    return weights_of(trial.reference) @ y


def batches(runs: int = 200) -> None:
    """The share of the all-at-once design's reduction in BCRD's MSE that batches keep."""
    rows = []
    for n, _ in product((100, 400), range(runs)):
        x = subjects(n)
        y = response(x)
        complete = 4 * y.var(ddof=1) / n
        for count in (1, 2, 5, 10):
            rows.append(
                (n, count, complete, np.mean(errors(assigned(x, count, draws=200), y) ** 2))
            )
    found = (
        pd.DataFrame(rows, columns=["n", "batches", "complete", "mse"])
        .groupby(["n", "batches"])
        .mean()
    )
    whole = found.mse.groupby("n").transform("first")
    found = found.assign(
        times=found.mse / whole, kept=(found.complete - found.mse) / (found.complete - whole)
    )
    print(found.round(4))


def ratios(runs: int = 100) -> None:
    """At 2:1 under LNL: the subjects' chances, the bias given the subjects, and the MSE."""
    rows = []
    for kind, n, _ in product(("uniform", "lognormal"), (100, 102), range(runs)):
        x = subjects(n) if kind == "uniform" else rng.lognormal(size=(n, 2))
        y = response(x)
        for design in ("BCRD", "M", "MR", "MG", "R", "G", "K"):
            w = hd.draw(x, design, ratio=(2, 1), draws=1000, rng=rng, threads=1)
            chances, found = w.mean(axis=0), weights_of(w) @ y
            squared_bias = found.mean() ** 2 - found.var() / len(found)
            adjusted = np.mean((weights_of(w, whiten(x)) @ y) ** 2)
            figures = (chances.min(), chances.max(), squared_bias, np.mean(found**2), adjusted)
            rows.append((kind, n, design, *figures))
    names = ["kind", "n", "design", "least", "most", "squared_bias", "mse", "adjusted"]
    found = pd.DataFrame(rows, columns=names).groupby(names[:3], sort=False).mean()
    print(found.assign(share=found.squared_bias / found.mse).round(4).to_string())


def calipers(runs: int = 200) -> None:
    """At n = 100 under LNL, the MSE over that without a caliper, averaged exactly over the noise.

    The caliper is set to dissolve the widest 2%, 10% or 50% of the pairs, or all.
    """
    kinds = {
        "2 uniform": lambda: subjects(100),
        "2 lognormal": lambda: rng.lognormal(size=(100, 2)),
        "10 uniform": lambda: rng.uniform(-(3**0.5), 3**0.5, (100, 10)),
    }
    rows = []
    for (kind, sample), run in product(kinds.items(), range(runs)):
        z = whiten(x := sample())
        widths = np.linalg.norm(np.subtract(*z[hd.match(x).T]), axis=1)
        f = 3 * x[:, :2].sum(axis=1) + (x[:, :2] ** 2).sum(axis=1) + x[:, 0] * x[:, 1]
        for design, share in product(("M", "MR", "MG"), (0, 0.02, 0.1, 0.5, 1)):
            caliper = np.quantile(widths, 1 - share) * (share < 1) if share else np.inf
            w = hd.draw(x, design, caliper=caliper, draws=50, rng=rng, threads=1)
            weights = (weights_of(w), weights_of(w, z))
            mse = [np.mean((c @ f) ** 2 + 0.25 * (c**2).sum(axis=1)) for c in weights]
            rows.append((kind, design, run, share, *mse, hd.randomness(w).overlap))
    names = ["kind", "design", "run", "share", "plain", "adjusted", "overlap"]
    found = pd.DataFrame(rows, columns=names).set_index(names[:4])
    for name in names[4:6]:
        each = found[name].unstack()
        means = each.groupby(names[:2], sort=False).mean()
        medians = each.div(each[0], axis=0).groupby(names[:2], sort=False).median()
        both = {"ratio of means": means.div(means[0], axis=0), "median ratio": medians}
        print(name, pd.concat(both, axis=1).round(2).to_string(), sep="\n")
    print(found.overlap.unstack().groupby(names[:2], sort=False).median().round(1))


def groups(runs: int = 100) -> None:
    """The heuristic's total over the least possible, by enumeration."""
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    import plain

    for n, size in [(12, 3), (13, 3), (12, 4), (10, 5), (12, 6)]:
        sets = rng.normal(size=(runs, n, 2))
        ours = [x[close_groups(x, size, Threads())].var(axis=1).sum() for x in sets]
        ratio = np.array(ours) / [plain.best_groups(x, size) for x in sets]
        print(f"n = {n}, groups of {size}: optimal in {(ratio < 1 + 1e-9).sum()} of {runs}", end="")
        print(f", mean {ratio.mean():.4f}, worst {ratio.max():.3f}")


def populations() -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Large tables to cut pilots from: two rating scales, two skewed outcomes, and model LNL."""
    found = {}
    for name, outcome, columns in [
        ("anes96", "PID", ["selfLR", "ClinLR", "DoleLR", "age", "educ", "income"]),
        ("fair", "rate_marriage", ["age", "yrs_married", "religious", "educ"]),
        ("fair", "affairs", ["rate_marriage", "age", "yrs_married", "religious"]),
        ("randhie", "mdvis", ["lncoins", "lpi", "physlm", "disea"]),
    ]:
        whole = getattr(sm.datasets, name).load_pandas().data
        found[outcome] = (whole[columns].to_numpy(float), whole[outcome].to_numpy(float))
    x = rng.normal(size=(20_000, 2))
    return found | {"LNL": (x, response(x))}


def pilot_ratios(pilots: int = 1000, realizations: int = 8) -> None:
    """Coverage of the population's ratios to adjusted BCRD, from pilots of 60 and of 300 rows."""

    def simulated(x: np.ndarray, ys: np.ndarray, n: int, times: int) -> pd.DataFrame:
        samples = (rng.choice(len(x), n, replace=False) for _ in range(times))
        return pd.DataFrame([errors_by_method(x[k], ys[:, k], 0, ["BCRD", "M"]) for k in samples])

    for (size, n), (name, (x, y)) in product([(60, 60), (300, 70)], populations().items()):
        truth, covered = simulated(x, y[None], n, 5000).map(float_of).mean(), []
        for rows in (rng.choice(len(x), size, replace=False) for _ in range(pilots)):
            ys = np.vstack([y[rows], other_pilots(y[rows], whiten(x[rows]), rng)])
            found = simulated(x[rows], ys, n, realizations)
            mse, others = found.map(float_of), found.map(lambda values: values[1:])
            luck = {
                k: luck_of(pd.DataFrame({"mse": mse[k], "other_pilots": others[k]})) for k in mse
            }
            contest = Contest({k: mse[k].to_numpy() for k in mse}, luck)
            ratios = {k: contest.ratio(k, "adjusted BCRD") for k in ("adjusted M", "M", "BCRD")}
            true = truth / truth["adjusted BCRD"]
            covered.append({k: each.low <= true[k] <= each.high for k, each in ratios.items()})
        print(size, name, pd.DataFrame(covered).mean().round(3).to_dict(), flush=True)


def float_of(values: np.ndarray) -> float:
    return float(values[0])


def pilot_sizes(pilots: int = 2000) -> None:
    """How often a pilot gives no n, and how often one with under 70% power where 80% is asked.

    The n for an adjusted analysis is proportional to the residual variance, which stands in for it.
    """
    too_small = (
        (stats.norm.ppf(0.975) + stats.norm.ppf(0.7)) / (stats.norm.ppf(0.975) + 0.8416)
    ) ** 2
    for size, (name, (x, y)) in product((60, 300), populations().items()):
        truth, found = sm.OLS(y, sm.add_constant(x)).fit().scale, []
        for rows in (rng.choice(len(x), size) for _ in range(pilots)):
            share = sm.OLS(y[rows], sm.add_constant(x[rows])).fit().scale / truth
            margin = margin_of(y[rows], whiten(x[rows]), is_adjusted=True)
            is_given = margin.rows_needed is None
            found.append(
                (share < too_small, not is_given, is_given and share * margin.factor < too_small)
            )
        names = ["too small without a margin", "no n", "too small"]
        print(size, name, pd.DataFrame(found, columns=names).mean().round(3).to_dict(), flush=True)


if __name__ == "__main__":
    every = [false_alarms, heavy_tails, trials, stars, overlap, validity, batches, ratios]
    every += [calipers, groups, pilot_ratios, pilot_sizes]
    for simulation in [globals()[name] for name in sys.argv[1:]] or every:
        simulation()
