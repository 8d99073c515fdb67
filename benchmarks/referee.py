"""Simulations of whole trials, for the tables in docs/evidence.md that a referee would ask for."""

import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from calibration import assigned, response, rng, subjects
from scipy import special

import hybrid_design as hd

PICKS = 10  # trials from each set of subjects, each with its own allocation and noise


def picks(trial: Any) -> Iterator[Any]:
    drawn = np.vstack([trial.allocation, trial.reference])
    for row in rng.choice(len(drawn), PICKS):
        order = np.append(row, np.delete(range(len(drawn)), row))
        virtual = None if trial.virtual is None else trial.virtual[order]
        yield replace(trial, allocation=drawn[row], reference=drawn[order[1:]], virtual=virtual)


def restart(seed: int) -> None:
    """So that a simulation's result does not depend on those that ran before it."""
    rng.bit_generator.state = np.random.default_rng(seed).bit_generator.state


def covers(effect: Any, truth: float) -> bool:
    low, high = effect.test.interval
    return bool(low <= truth <= high)


def length(effect: Any) -> float:
    return float(np.ptp(effect.test.interval))


def show(rows: list[dict[str, Any]], *by: str) -> None:
    """Each case's number of trials and its means, but the median of a length."""
    cases = pd.DataFrame(rows).groupby(list(by), sort=False)
    names = [name for name in cases.obj if name not in by]
    found = cases.agg({name: "median" if "length" in name else "mean" for name in names})
    print(found.astype(float).round(3).assign(trials=cases.size()).to_string(), flush=True)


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
    "Counts, means 1 and 3": ("3:1", -2, lambda x, w: rng.geometric(np.where(w, 0.5, 0.25)) - 1),
    "Effect 1 − f/2": ("3:1", 1, lambda x, w: linear(x) * (1 - w / 2) + w + noise(w)),
    "Risks 0.1 and 0.4": ("2:1", -0.3, lambda x, w: rng.random(len(w)) < np.where(w, 0.1, 0.4)),
}
HARDEST = ("L, control's sd twice", "Counts, means 1 and 3")
TRIALS: dict[str, dict[str, Any]] = {
    **{name: {"design": name} for name in ("MG", "M", "BCRD", "G")},
    "4 batches": {"batches": 4},
    "dropouts": {},
}


def coverage(name: str, cases: Sequence[str], sets: int) -> None:
    """At n = 96, with and without adjustment. The dropouts are a random seventh."""
    rows, ratios = [], sorted({CASES[case][0] for case in cases})
    for _ in range(sets):
        x = subjects(96)
        made = {r: assigned(x, ratio=r, draws=100, **TRIALS[name]) for r in ratios}
        for case in cases:
            ratio, truth, outcomes = CASES[case]
            for trial in picks(made[ratio]):
                y = 1.0 * outcomes(x, trial.allocation)
                y[rng.random(96) < (name == "dropouts") / 7] = np.nan
                (found,) = trial.analyze(y, allow_missing=True).effects
                both = {"main": covers(found, truth), "plain": covers(found.unadjusted, truth)}
                rows.append({"trial": name, "case": case, **both})
    show(rows, "trial", "case")


def unequal(sets: int = 100) -> None:
    for name in list(TRIALS)[:2]:
        coverage(name, list(CASES), sets)


def unequal_others(sets: int = 100) -> None:
    for name in list(TRIALS)[2:]:
        coverage(name, HARDEST, sets)


def bare(sets: int = 100) -> None:
    """Coverage of ``hd.randomization_test``, which is told neither the design nor x, at n = 96."""
    rows = []
    for design, _ in product(("BCRD", "M", "MG", "G"), range(sets)):
        x = subjects(96)
        for trial in picks(assigned(x, design=design, ratio="3:1", draws=200)):
            for case in HARDEST:
                _, truth, outcomes = CASES[case]
                w = trial.allocation
                low, high = hd.randomization_test(outcomes(x, w), w, trial.reference).interval
                rows.append({"design": design, "case": case, "coverage": low <= truth <= high})
    show(rows, "design", "case")


def adjusting(sets: int = 100) -> None:
    """The default design at the limit of one column for four subjects, and with skewed x."""
    rows = []
    sizes = [(12, 3, "normal"), (40, 10, "normal"), (100, 25, "normal"), (100, 2, "lognormal")]
    for (n, p, kind), _ in product(sizes, range(sets)):
        x = getattr(rng, kind)(size=(n, p))
        for trial in picks(assigned(x, draws=200)):
            w = trial.allocation
            y = np.column_stack([w + noise(w), w + curved(x[:, :2]) + noise(w, 2, 1)])
            for case, found in zip(("useless", "LNL"), trial.analyze(y).effects, strict=True):
                lengths = {"length": length(found), "plain length": length(found.unadjusted)}
                case = f"{n} × {p} {kind}, {case}"
                rows.append({"case": case, "coverage": covers(found, 1), **lengths})
    show(rows, "case")


def online(sets: int = 100) -> None:
    """Coverage at n = 60, with a drift over time and an effect of 1 on average."""
    rows = []
    for (design, batches), _ in product([("OM", 1), ("OMR", 6)], range(sets)):
        x = subjects(60)
        for trial in picks(assigned(x, batches, design=design, draws=100)):
            w, drift = trial.allocation, np.linspace(0, 3, 60)
            cases = {
                "LNL, treated's sd twice": curved(x) + drift + w + noise(w, 2, 1),
                "Effect 1 − f/2": linear(x) * (1 - w / 2) + w + noise(w),
                "Counts, means 2 and 1": rng.geometric(np.where(w, 1 / 3, 1 / 2)) - 1,
            }
            for found in trial.analyze(pd.DataFrame(cases)).effects:
                truth = 1 - linear(x).mean() / 2 * found.outcome.startswith("Effect")
                both = {"main": covers(found, truth), "plain": covers(found.unadjusted, truth)}
                rows.append({"design": design, "case": found.outcome, **both})
    show(rows, "design", "case")


MORE_ARMS: dict[str, dict[str, Any]] = {
    "1:1:1": {"ratio": "1:1:1"},
    "2:1:1": {"ratio": "2:1:1"},
    "2×2": {"factors": "a,b"},
    "1:1:1 by G": {"ratio": "1:1:1", "design": "G"},
    "1:1:1 by MG, lognormal x": {"ratio": "1:1:1", "design": "MG"},
    "1:1:1 in 3 batches": {"ratio": "1:1:1", "batches": 3},
}


def arms(sets: int = 100) -> None:
    """At n = 96 under LNL. Arm 1 has no effect, and arm 2 one of 20 times the noise's sd.

    In the factorial, those are the two factors. The size is of the first, and the coverage of the
    second, whose noise has twice the sd.
    """
    for case, how in MORE_ARMS.items():
        rows = []
        for _ in range(sets):
            x = rng.lognormal(size=(96, 2)) if "lognormal" in case else subjects(96)
            for trial in picks(assigned(x, draws=100, **how)):
                has_second = trial.allocation >= 2
                y = curved(x) + 10 * has_second + noise(has_second, 1, 0.5)
                first, second = trial.analyze(y).estimates
                found = {"size": first.test.p_value <= 0.05, "coverage": covers(second, 10)}
                found["plain size"] = first.unadjusted.test.p_value <= 0.05
                found["plain coverage"] = covers(second.unadjusted, 10)
                rows.append({"arms": case, **found})
        show(rows, "arms")


RISKS = [(0.3, 0.5), (0.05, 0.15), (0.02, 0.02), (0.1, 0.02), (0.9, 0.99)]  # control, treated


def risks(sets: int = 100) -> None:
    """With MG and n = 100. A subject's risk is a probit in the first covariate."""
    rows, grid = [], np.linspace(-(3**0.5), 3**0.5, 2001)
    for ratio, _ in product(("1:1", "3:1"), range(sets)):
        trial = assigned(x := subjects(100), ratio=ratio, draws=100)
        for pair, each in product(RISKS, picks(trial)):
            shifts = special.ndtri(pair) * np.hypot(1, 1)
            p0, p1 = special.ndtr(shifts[:, None] + grid).mean(axis=1)
            y = 1.0 * (rng.random(100) < special.ndtr(shifts[each.allocation] + x[:, 0]))
            (found,) = each.analyze(y).effects
            low, high = found.risk_ratio.interval
            covered = {"difference": covers(found, p1 - p0), "ratio": low <= p1 / p0 <= high}
            is_few = found.other_interval is not None
            rows.append({"arms": ratio, "risks": pair, **covered, "few events": is_few})
    show(rows, "arms", "risks")


def clusters(sets: int = 100) -> None:
    """Lognormal sizes. Whole clusters differ by a covariate and by noise of sd 1.

    The effect is in proportion to a cluster's size, or else the same for all.
    """
    rows = []
    for count, spread, _ in product((12, 30), (0.3, 0.6, 1), range(sets)):
        sizes = np.ceil(rng.lognormal(2.5, spread, count)).astype(int)
        school, x = np.repeat(range(count), sizes), subjects(count)[:, :1]
        for each in picks(assigned(x[school], clusters=school, draws=200)):
            w, control = each.allocation, (x[:, 0] + rng.normal(size=count))[school]
            effects = 2 * sizes / sizes.mean()
            y = np.column_stack([control + w * effects[school], control + w])
            growing, constant = each.analyze(y).effects
            truth = effects.mean() if growing.is_over_clusters else effects[school].mean()
            kind = "uneven" if growing.has_jackknife else "even"
            found = {"growing": covers(growing, truth), "constant": covers(constant, 1)}
            found |= {"plain": covers(growing.unadjusted, truth), "length": length(constant)}
            kind = "one dominates" if growing.is_over_clusters else kind
            rows.append({"sizes": f"{count}, spread {spread}", "kind": kind, **found})
    show([{k: v for k, v in row.items() if k != "kind"} for row in rows], "sizes")
    show([{k: v for k, v in row.items() if k != "sizes"} for row in rows], "kind")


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


LOSSY: dict[str, tuple[int, dict[str, Any]]] = {
    "MG": (100, {}),
    "2:1": (99, {"ratio": "2:1"}),
    "1:1:1": (99, {"ratio": "1:1:1"}),
    "OM": (100, {"design": "OM"}),
    "OMR": (100, {"design": "OMR", "batches": 5}),
    "BCRD": (100, {"design": "BCRD"}),
    "BCRD, with a kink": (100, {"design": "BCRD"}),
    "40 clusters lost whole": (40, {"clusters": np.repeat(range(40), 5)}),
    "40 clusters lose members": (200, {"clusters": np.repeat(range(40), 5)}),
}


def dropouts(sets: int = 100) -> None:
    """Under LNL with no effect. A random fifth drop out, or 60% of arm 1 in x1's lowest third."""
    for place, (name, (count, how)) in enumerate(LOSSY.items()):
        restart(place)
        rows, members = [], 5 if name.endswith("whole") else 1
        for _ in range(sets):
            x = subjects(count).repeat(members, axis=0)
            for each in picks(assigned(x, draws=100, **how)):
                y, is_low = response(x), x[:, 0] < np.quantile(x[:, 0], 1 / 3)
                y += 2 * np.abs(x[:, 0]) * name.endswith("kink")
                chances = {"selective": 0.6 * (each.allocation == 1) * is_low, "random": 0.2}
                lots = rng.random(count).repeat(members)
                kept = {case: np.where(lots < p, np.nan, y) for case, p in chances.items()}
                for effect in each.analyze(pd.DataFrame(kept), allow_missing=True).effects:
                    main = (effect.contrasts or [effect])[0]
                    found = {"main": main, "available": main.all_available or main}
                    row = {"trial": name, "loss": effect.outcome, "warned": effect.is_loss_uneven}
                    row |= {f"{k} size": e.test.p_value <= 0.05 for k, e in found.items()}
                    rows.append(row | {f"{k} length": length(e) for k, e in found.items()})
        show(rows, "trial", "loss")


SIMULATIONS = [adjusting, unequal, bare, arms, online, risks, clusters, dropouts]
SIMULATIONS += [one_at_a_time, unequal_others]

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    names = [each.__name__ for each in SIMULATIONS]
    for place in map(names.index, sys.argv[1:] or names):
        restart(place)
        SIMULATIONS[place]()
