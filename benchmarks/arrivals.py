"""Subjects who arrive over time: speed, guesses, the test's size, and a trial's steps."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measure import heading, report, show

import hybrid_design as hd

rng = np.random.default_rng(0)


def speed() -> None:
    x = rng.normal(size=(10_000, 10))

    def seconds(design: str, batch: int | None = None) -> float:
        hd.draw(x[:600], design, batch=batch)  # compile outside the timing
        start = time.process_time()
        hd.draw(x, design, batch=batch, threads=1)
        return time.process_time() - start

    bound = seconds("MG")
    for design, batch in [("OM", None), ("OMR", 10), ("OMR", 1), ("OMR", None)]:
        ours = seconds(design, batch)
        what = f"{design}, batch {batch}, against MG at 10,000 × 10: CPU"
        report(what, f"{ours:.2g} s against {bound:.2g} s", ours / bound, at_most=1)


def guesses(sets: int = 10) -> None:
    """The guess is the arm that most of 25 reruns of the step give, from the real earlier arms."""
    for design in ("OM", "OMR", "MIN"):
        options, right = {"levels": 3, "coin": 0.8} if design == "MIN" else {}, []
        for _ in range(sets):
            x = rng.normal(size=(100, 2))
            trial = hd.assign(x[:4], design, draws=2, rng=rng, threads=1, **options)
            for row in x[4:, None]:
                trial, *reruns = (hd.assign(row, after=trial, rng=rng) for _ in range(26))
                guess = np.mean([each.allocation[-1] for each in reruns]) > 0.5
                right.append(guess == trial.allocation[-1])
        show(f"{design} one by one: right guesses", f"{len(right):,} subjects", np.mean(right))


def drift(sets: int = 200) -> None:
    """Outcomes rise by ten times the noise's sd. Ten rows of each set take turns as the trial."""
    for design, batch in [("OM", 1), ("OMR", 1), ("OMR", 10)]:
        rejected = []
        for _ in range(sets):
            x, trial = rng.normal(size=(100, 2)), None
            for part in np.split(x, 100 // batch):
                trial = hd.assign(part, design, after=trial, draws=200, rng=rng, threads=1)
            for row in range(10):
                y = x.sum(axis=1) + np.linspace(0, 5, 100) + rng.normal(0, 0.5, 100)
                others = np.delete(trial.drawn, row, axis=0)
                rejected.append(hd.randomization_test(y, trial.drawn[row], others).p_value <= 0.05)
        show(f"{design}, batch {batch}: size at 5%", f"{len(rejected):,} trials", np.mean(rejected))


def steps() -> None:
    """200 single subjects. A step loads the last folder, assigns, and saves a new one."""
    people = pd.DataFrame({"id": range(1, 201), "age": rng.normal(50, 10, 200)})
    people["sex"], times = rng.choice(["f", "m"], 200), []
    with tempfile.TemporaryDirectory() as folder:
        hd.assign(people[:1], "OM", covariates="age,sex").save(Path(folder, "0"))
        for k in range(1, 200):
            start, earlier = time.process_time(), hd.load_trial(Path(folder, str(k - 1)))
            hd.assign(people[k : k + 1], after=earlier).save(last := Path(folder, str(k)))
            times.append(time.process_time() - start)
        first, final = np.median(times[4:14]), np.median(times[-10:])
        times = f"{final:.2g} s against {first:.2g} s"
        report("The last steps against the first: CPU", times, final / first, at_most=1.5)
        show("The last folder: MB", "", sum(f.stat().st_size for f in last.iterdir()) / 1e6)
        start = time.process_time()
        assert hd.load_trial(last).verify(people[-1:]).agrees
        show("Verifying all 200 batches: CPU s", "", time.process_time() - start)


if __name__ == "__main__":
    heading()
    for benchmark in sys.argv[1:] or ["speed", "steps", "guesses", "drift"]:
        globals()[benchmark]()
