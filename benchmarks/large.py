"""Time large and small problems against the released commit, on one core."""

import os
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measure import RELEASE, SECOND, Usage, heading, measured, released_source, report, show

import hybrid_design as hd


def subjects(kind: str, n: int) -> np.ndarray | pd.DataFrame:
    """Uniform covariates, ``kind`` of them, or else patients as a clinic records them."""
    rng = np.random.default_rng(0)
    if kind.isdecimal():
        return rng.random((n, int(kind)))
    columns = {"age": rng.normal(55, 12, n).round(), "sex": rng.choice(["f", "m"], n)}
    columns |= {"bmi": rng.normal(27, 4, n).round(1), "site": rng.choice(list("abcde"), n)}
    return pd.DataFrame(columns)


def one(design: str, kind: str, n: str, draws: str, repeats: str, ratio: str = "") -> None:
    """Print the least CPU time of a call, with whichever source is on the path."""
    x, times = subjects(kind, int(n)), []
    options: dict[str, Any] = {"ratio": ratio} if ratio else {}  # which the first release lacks
    hd.draw(x[:2000], design, draws=2, **options)  # compile outside the timing
    for _ in range(int(repeats)):
        start = time.process_time()
        hd.draw(x, design, draws=int(draws), rng=1, threads=1, **options)
        times.append(time.process_time() - start)
    print(min(times))


def seconds(source: str, *case: object) -> float:
    command = [sys.executable, __file__, "one", *map(str, case)]
    return float(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": source}))


def against(
    released: str, what: str, case: tuple[object, ...], target: float, name: str = RELEASE
) -> None:
    turns = [[seconds(source, *case) for source in (released, "")] for _ in range(2)]
    theirs, ours = np.min(turns, axis=0)
    times = f"{ours:.3g} s against {theirs:.3g} s"
    report(f"{what}, against {name}", times, theirs / ours, at_least=target)


def small(released: str) -> None:
    """The same speed, within the noise of the timings."""
    for design in ("G", "M", "MG"):
        for n, p in [(32, 2), (200, 2), (200, 10)]:
            against(released, f"{design}, {n} × {p}", (design, p, n, 500, 20), 0.9)


def searches(_: str) -> None:
    with released_source(SECOND) as second:
        for design, draws in [("G", 200), ("MG", 500)]:
            what = f"{design}, 10,000 × 10, {draws} draws"
            against(second, what, (design, 10, 10_000, draws, 1), 1.5, SECOND)


def _assigning(*options: str) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        subjects("patients", 100_000).to_csv(Path(folder, "x.csv"), index=False)
        command = [sys.executable, "-m", "hybrid_design", "assign", "x.csv", "--out", "trial"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return measured([*command, "--threads=1", "--seed=1", *options], cwd=folder, **quiet)


def trial(released: str) -> None:
    """The release would take too long, so its 2,000 draws are scaled up from 100."""
    usage = _assigning()
    matching = seconds(released, "M", "patients", 100_000, 1, 1)
    theirs = matching + 20 * (seconds(released, "MG", "patients", 100_000, 100, 1) - matching)
    times = f"{usage.cpu:.0f} s against {theirs:.0f} s"
    report(f"assign, 100,000 patients, against {RELEASE}", times, theirs / usage.cpu, at_least=5)
    report("assign, 100,000 patients: GB", "", usage.gigabytes, at_most=1)


def arms(_: str) -> None:
    """MG with more arms, or unequal ones, against two equal arms."""
    for n, p in product((1000, 10_000), (2, 10)):
        case = ("MG", p, n, 2000, 3 if n == 1000 else 1)
        two = seconds("", *case)
        for ratio in ("1:1:1", "2:1"):
            more = seconds("", *case, ratio)
            times = f"{more:.3g} s against {two:.3g} s"
            report(f"MG at {ratio} over 1:1, {n:,} × {p}", times, more / two, at_most=10)
    two, three = _assigning(), _assigning("--ratio", "1:1:1")
    what, times = "assign, 100,000 patients", f"{three.cpu:.0f} s against {two.cpu:.0f} s"
    report(f"{what}, three arms over two", times, three.cpu / two.cpu, at_most=5)
    report(f"{what}, three arms: GB", "", three.gigabytes, at_most=2)


def analysis(_: str) -> None:
    """On 100,000 patients at 2:1, and the refusal of too many, against the second release."""
    command, people = [sys.executable, "-m", "hybrid_design"], subjects("patients", 200_000)
    with tempfile.TemporaryDirectory() as folder, released_source(SECOND) as second:

        def usage(source: str, *arguments: str, **how: Any) -> Usage:
            how |= {"env": os.environ | {"PYTHONPATH": source}, "cwd": folder}
            return measured([*command, *arguments], stdout=subprocess.DEVNULL, **how)

        people.to_csv(Path(folder, "many.csv"), index=False)
        people = people[:100_000].assign(id=range(100_000), school=np.arange(100_000) // 2)
        people.assign(y=people.age + people.id % 7).to_csv(Path(folder, "x.csv"), index=False)
        options = ["--design", "BCRD", "--ratio", "2:1", "--covariates", "age,sex,bmi,site"]
        usage(second, "assign", "x.csv", "--out", "trial", *options)
        theirs, ours = (
            usage(s, "analyze", "trial", "x.csv", "--outcome", "y") for s in (second, "")
        )
        times = f"{ours.cpu:.0f} s against {theirs.cpu:.0f} s"
        report("analyze, 100,000 at 2:1, against 37e8064", times, ours.cpu / theirs.cpu, at_most=5)
        report("analyze, 100,000 at 2:1: GB", "", ours.gigabytes, at_most=1)
        refused = {"stderr": subprocess.DEVNULL, "fails": True}
        start = usage("", "assign", "none.csv", "--out", "no", **refused).cpu
        for what, given in [
            ("200,000 rows", ["many.csv"]),
            ("K on 50,000 clusters", ["x.csv", "--design", "K", "--cluster", "school"]),
        ]:
            time = usage("", "assign", *given, "--out", "no", **refused).cpu - start
            report(f"Refusing {what}: s after start-up", "", time, at_most=2)


def sizes(_: str) -> None:
    """A trial's 2,000 draws; where that is slow, scaled up from fewer."""
    for n, p in [(100, 2), (1000, 2), (1000, 10), (10_000, 2), (10_000, 10), (100_000, 2)]:
        for design in ("M", "MR", "MG", "G", "GSW", "K", "MK"):
            if n <= {"GSW": 10_000, "K": 1000, "MK": 1000}.get(design, n):
                draws = 100 if design == "GSW" and n > 1000 else 2000
                time = seconds("", design, p, n, draws, 1) * 2000 / draws
                show(f"{design}, {n:,} × {p}: s", "", time)


if __name__ == "__main__":
    if sys.argv[1:2] == ["one"]:
        one(*sys.argv[2:])
    else:
        heading()
        with released_source() as source:
            for benchmark in sys.argv[1:] or [
                "small",
                "searches",
                "trial",
                "analysis",
                "arms",
                "sizes",
            ]:
                globals()[benchmark](source)
