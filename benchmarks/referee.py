"""Simulations of whole trials, for the tables in docs/evidence.md that a referee would ask for."""

import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from calibration import assigned, response, rng, subjects
from scipy import special

import hybrid_design as hd
from hybrid_design.trial.report.detectable import smallest_effect

PICKS = 10  # trials from each set of subjects, each with its own allocation and noise


def picks(trial: Any) -> Iterator[Any]:
    drawn = np.vstack([trial.allocation, trial.reference])
    for row in rng.choice(len(drawn), PICKS):
        order = np.append(row, np.delete(range(len(drawn)), row))
        virtual = None if trial.virtual is None else trial.virtual[order]
        yield replace(trial, allocation=drawn[row], reference=drawn[order[1:]], virtual=virtual)


def linear(x: np.ndarray) -> np.ndarray:
    return 3 * x.sum(axis=1)


def curved(x: np.ndarray) -> np.ndarray:
    return linear(x) + (x**2).sum(axis=1) + x.prod(axis=1)


def noise(w: np.ndarray, treated: float = 1, control: float = 1) -> np.ndarray:
    return rng.normal(0, np.where(w, treated, control))


# The ratio, the population's average effect, and the outcomes given x and w.
CASES: dict[str, tuple[str, float, Callable[[np.ndarray, np.ndarray], np.ndarray]]] = {
    "L, control's sd twice": ("3:1", 1, lambda x, w: linear(x) + w + noise(w, 1, 2)),
    "LNL, control's sd twice": ("3:1", 1, lambda x, w: curved(x) + w + noise(w, 1, 2)),
    "L, treated's sd twice": ("3:1", 1, lambda x, w: linear(x) + w + noise(w, 2, 1)),
    "Counts, means 1 and 3": ("3:1", -2, lambda x, w: rng.geometric(np.where(w, 0.5, 0.25)) - 1),
    "Effect 1 − f/2": ("3:1", 1, lambda x, w: linear(x) * (1 - w / 2) + w + noise(w)),
    "Risks 0.1 and 0.4": ("2:1", -0.3, lambda x, w: rng.random(len(w)) < np.where(w, 0.1, 0.4)),
}
TRIALS: dict[str, dict[str, Any]] = {
    **{name: {"design": name} for name in ("MG", "MR", "M", "BCRD", "G", "K", "SB")},
    "4 batches": {"batches": 4},
    "dropouts": {},
}


def coverage(name: str, sets: int = 100) -> pd.Series:
    """At n = 96. The dropouts are a random seventh, and are analysed with adjustment."""
    warnings.simplefilter("ignore")
    rng.bit_generator.state = np.random.default_rng(list(TRIALS).index(name)).bit_generator.state
    rows, is_lossy = [], name == "dropouts"
    for _ in range(sets):
        x = subjects(96)
        made = {r: assigned(x, ratio=r, draws=200, **TRIALS[name]) for r in ("2:1", "3:1")}
        for case, (ratio, effect, outcomes) in CASES.items():
            for trial in picks(made[ratio]):
                y = 1.0 * outcomes(x, trial.allocation)
                y[rng.random(96) < is_lossy / 7] = np.nan
                low, high = trial.analyze(y, adjusted=is_lossy, allow_missing=True).interval
                rows.append((case, low <= effect <= high))
    return pd.DataFrame(rows, columns=["case", name]).groupby("case", sort=False)[name].mean()


def unequal() -> None:
    with ProcessPoolExecutor() as pool:
        print(pd.concat(pool.map(coverage, TRIALS), axis=1).round(3).to_string())


MORE_ARMS: dict[str, dict[str, Any]] = {
    "default": {},
    **{name: {"design": name} for name in ("MG", "MR", "G")},
    "3 batches": {"batches": 3},
}


def size_among_arms(name: str) -> pd.Series:
    """At n = 96 under LNL. Arm 1 has no effect, and arm 2 one of 20 times the noise's sd.

    In the factorial, those are the two factors.
    """
    warnings.simplefilter("ignore")
    rng.bit_generator.state = np.random.default_rng(list(MORE_ARMS).index(name)).bit_generator.state
    arms = {ratio: {"ratio": ratio} for ratio in ("1:1:1", "2:1:1")} | {"2×2": {"factors": "a,b"}}
    rows, sets = [], 100 if name in ("default", "MG") else 50
    for kind, (case, how), _ in product(("uniform", "lognormal"), arms.items(), range(sets)):
        x = subjects(96) if kind == "uniform" else rng.lognormal(size=(96, 2))
        for trial in picks(assigned(x, draws=100, **how, **MORE_ARMS[name])):
            y = curved(x) + 10 * (trial.allocation >= 2) + rng.normal(0, 0.5, 96)
            rows.append((kind, case, trial.analyze(y).contrasts.p_value[0] <= 0.05))
    names = ["covariates", "arms"]
    return pd.DataFrame(rows, columns=[*names, name]).groupby(names, sort=False)[name].mean()


def arms() -> None:
    with ProcessPoolExecutor() as pool:
        print(pd.concat(pool.map(size_among_arms, MORE_ARMS), axis=1).round(3).to_string())


def risks(sets: int = 100) -> None:
    """At 1:1 with MG and n = 100. A subject's risk is a probit in the first covariate."""
    rows = []
    for _ in range(sets):
        trial = assigned(x := subjects(100), draws=200)
        for (control, treated), slope in product([(0.3, 0.5), (0.05, 0.15)], (0, 1.5)):
            shifts = special.ndtri([control, treated]) * np.hypot(1, slope)
            grid = slope * np.linspace(-(3**0.5), 3**0.5, 2001)
            p0, p1 = special.ndtr(shifts[:, None] + grid).mean(axis=1)
            for each in picks(trial):
                chances = special.ndtr(shifts[each.allocation] + slope * x[:, 0])
                found = each.analyze(1.0 * (rng.random(100) < chances))
                (low, high), (least, most) = found.interval, found.risk_ratio.interval
                is_few = found.effects[0].other_interval is not None
                differs = (found.p_value <= 0.05) == (low <= 0 <= high)
                covered = (low <= p1 - p0 <= high, least <= p1 / p0 <= most)
                rows.append((control, slope, *covered, is_few, differs & ~is_few, differs))
    names = [
        "risk",
        "slope",
        "difference",
        "ratio",
        "few events",
        "test disagrees",
        "any disagrees",
    ]
    print(pd.DataFrame(rows, columns=names).groupby(names[:2]).mean().round(3).to_string())


def clusters(sets: int = 100) -> None:
    """Lognormal sizes. Whole clusters differ by a covariate and by noise of sd 1."""
    rows = []
    for count, spread, _ in product((12, 30), (0.3, 1), range(sets)):
        sizes = np.ceil(rng.lognormal(2.5, spread, count)).astype(int)
        school, x = np.repeat(range(count), sizes), subjects(count)[:, :1]
        trial = assigned(x[school], clusters=school, draws=500)
        for each in picks(trial):
            w, control = each.allocation, (x[:, 0] + rng.normal(size=count))[school]
            effects = 2 * sizes[school] / sizes.mean()
            found = each.analyze(control + w * effects)
            low, high = found.interval
            detectable = smallest_effect(each) or np.nan
            power = np.nan
            if detectable > 0:
                power = each.analyze(control + w * detectable, adjusted=True).p_value <= 0.05
            rows.append((count, spread, bool(found.warnings), low <= effects.mean() <= high, power))
    found = pd.DataFrame(rows, columns=["clusters", "spread", "warned", "coverage", "power"])
    print(found.astype(float).groupby(["clusters", "spread"]).mean().round(3).to_string())
    print(found.groupby("warned").coverage.agg(["mean", "size"]).round(3))


def one_at_a_time(sets: int = 30) -> None:
    """After 10 subjects, 50 more. The guess is the arm that MG without a coin would give."""
    rows = []
    for design, _ in product((None, "MG"), range(sets)):
        x = subjects(60)
        trial, right = hd.assign(x[:10], design, rng=rng, draws=200, threads=1), []
        for row in x[10:, None]:
            guess = hd.assign(row, "MG", after=trial, rng=rng, threads=1).allocation[-1]
            trial = hd.assign(row, design, after=trial, rng=rng, threads=1)
            right.append(guess == trial.allocation[-1])
        y, w = response(x), 2.0 * trial.reference - 1
        errors = (w == 1) @ y / (w == 1).sum(axis=1) - (w == -1) @ y / (w == -1).sum(axis=1)
        rows.append(
            (design or "default", np.mean(right), np.mean(errors**2) / (y.var(ddof=1) / 15))
        )
    found = pd.DataFrame(rows, columns=["design", "guessed", "MSE over BCRD's"])
    print(found.groupby("design").mean().round(3))


def selective_loss(sets: int = 100) -> None:
    """60% of the treated in the lowest third of x1 drop out, or else a random tenth of everyone."""
    rows = []
    for _ in range(sets):
        for each in picks(assigned(x := subjects(100), draws=200)):
            y, w = linear(x) + rng.normal(0, 0.5, 100), each.allocation
            selective = 0.6 * w * (x[:, 0] < np.quantile(x[:, 0], 1 / 3))
            for case, chances in [("selective", selective), ("random", 0.1)]:
                kept = np.where(rng.random(100) < chances, np.nan, y)
                found = each.analyze(kept, allow_missing=True)
                rows.append((case, found.p_value <= 0.05, found.effects[0].is_loss_uneven))
    print(pd.DataFrame(rows, columns=["case", "size", "warned"]).groupby("case").mean().round(3))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for simulation in sys.argv[1:] or [
        "unequal",
        "arms",
        "risks",
        "clusters",
        "one_at_a_time",
        "selective_loss",
    ]:
        globals()[simulation]()
