"""Time our exact matching against LEMON's on a graph of 12 neighbours, which proves nothing."""

import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
from measure import heading, report
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

import hybrid_design as hd

rng = np.random.default_rng(0)
SOURCES = {"uniform": rng.random, "normal": rng.standard_normal}


def build(folder: Path) -> Path | None:
    driver, source = folder / "lemon", Path(__file__).with_name("lemon.cpp")
    try:
        command = ["g++", "-O3", "-march=native", "-DNDEBUG", source, "-llemon", "-o", driver]
        subprocess.run(command, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        print("LEMON is skipped, as its driver did not compile: apt install g++ liblemon-dev")
        return None
    return driver


def lemon(x: np.ndarray, driver: Path) -> tuple[float, float]:
    """Its seconds with SciPy's neighbour search, but without passing the graph; and its total."""
    start = time.process_time()
    neighbours = KDTree(x).query(x, 13)[1][:, 1:]
    searching = time.process_time() - start
    edges = np.column_stack([np.repeat(np.arange(len(x)), 12), neighbours.ravel()])
    edges = np.unique(np.sort(edges), axis=0)
    squares = ((x[edges[:, 0]] - x[edges[:, 1]]) ** 2).sum(axis=1)
    scale = 2.0**40 / squares.max()
    rows = np.column_stack([edges, (squares * scale).astype(np.int64)])
    np.append([len(x), len(edges)], rows).tofile(driver.with_name("graph"))
    solving, total = subprocess.check_output([driver, driver.with_name("graph")]).split()
    return searching + float(solving), int(total) / scale


def ours(x: np.ndarray) -> tuple[float, float]:
    start = time.process_time()
    first, second = hd.match(x, "euclidean", threads=1).T
    return time.process_time() - start, ((x[first] - x[second]) ** 2).sum()


def compare(sizes: list[int], driver: Path | None) -> None:
    """Means over several sets of subjects, since a matching's time varies between them."""
    times = {}
    for n, p, family in product(sizes, (2, 10), SOURCES):
        mine, theirs = [], []
        for _ in range({1000: 20, 10_000: 5}.get(n, 3 if p == 2 else 1)):
            x = SOURCES[family]((n, p))
            seconds, total = ours(x)
            mine.append(seconds)
            if driver:
                seconds, their_total = lemon(x, driver)
                assert their_total < 0 or total < their_total * (1 + 1e-5)
                theirs.append(seconds)
        times[n, p, family], what = np.mean(mine), f"Matching, n = {n:,}, p = {p}, {family}"
        if driver:
            detail = f"{np.mean(mine):.3g} s against {np.mean(theirs):.3g} s"
            report(f"{what}, against LEMON", detail, np.mean(theirs) / np.mean(mine), at_least=1)
        else:
            print(f"| {what} | {np.mean(mine):.3g} s | | |", flush=True)
    for family in SOURCES if {10_000, 100_000} <= {*sizes} else []:
        growth = times[100_000, 2, family] / times[10_000, 2, family]
        report(f"Matching, p = 2, {family}: growth to n = 100,000", "", growth, at_most=20)


if __name__ == "__main__":
    hd.match(rng.random((500, 2)))  # compile outside the timings
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        found = build(Path(folder))
        heading()
        compare(list(map(int, sys.argv[1:])) or [1000, 10_000, 100_000], found)
