"""Time the designs against plain implementations, as ratios within one run."""

import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from measure import heading, report
from threadpoolctl import threadpool_limits

import hybrid_design as hd
from hybrid_design.designs.catalogue import DESIGNS, prepare
from hybrid_design.designs.problem import nobody
from hybrid_design.designs.speed.threads import Threads
from hybrid_design.designs.subjects import Subjects

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import plain

rng = np.random.default_rng(0)


def seconds(work: Callable[[], object], repeats: int = 7) -> float:
    """The least wall time of a few runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def uniform(n: int, p: int = 2) -> np.ndarray:
    return rng.uniform(-(3**0.5), 3**0.5, (n, p))


def ours(x: np.ndarray, design: str, threads: int = 1) -> float:
    """500 draws. Like the plain version, a design with pairs is given them."""
    options = prepare(Subjects(x), DESIGNS[design], 500, {}, Threads(threads))
    problem = DESIGNS[design].pose(Subjects(x), nobody(500), options)
    return seconds(lambda: DESIGNS[design].run(problem, rng, options))


def faster(what: str, theirs: float, mine: float, target: float) -> None:
    report(what, f"{mine:.3g} s against {theirs:.3g} s", theirs / mine, at_least=target)


def searches(x: np.ndarray) -> None:
    """Plain NumPy at its fastest: every swap's squared gap from one matrix product."""
    points = plain.scaled(x, "mahalanobis")
    for w in plain.complete(len(x), 500, rng):
        ones, zeros = points[w == 1], points[w == 0]
        while True:
            gap = (ones.sum(axis=0) - zeros.sum(axis=0)) / 2
            shifted = gap - ones
            after = 2 * shifted @ zeros.T
            after += (shifted**2).sum(axis=1)[:, None]
            after += (zeros**2).sum(axis=1)
            i, j = divmod(after.argmin(), len(zeros))
            if after[i, j] >= gap @ gap - 1e-12:
                break
            ones[i], zeros[j] = zeros[j].copy(), ones[i].copy()


def greedy() -> None:
    for n, target in [(200, 8), (1000, 20)]:
        x = uniform(n)
        faster(f"G, n = {n:,}", seconds(partial(searches, x), 2), ours(x, "G"), target)
    x = uniform(10_000)
    # In turns, so that a slow spell of the machine falls on all three alike.
    turns = [(ours(uniform(1000), "G"), ours(x, "G"), ours(x, "G", 2)) for _ in range(4)]
    small, one, two = np.min(turns, axis=0)
    report("G, growth from n = 1,000 to 10,000", f"{one:.3g} s", one / small, at_most=40)
    faster("G, n = 10,000, two threads against one", one, two, 1.7)


def screened(x: np.ndarray, candidates: Callable[..., np.ndarray]) -> np.ndarray:
    return plain.best(x, candidates(50_000, rng), 500)


def rerandomization() -> None:
    for n in (200, 1000):
        x = uniform(n)
        sources = {"R": partial(plain.complete, n), "MR": partial(plain.flip, hd.match(x))}
        for design, source in sources.items():
            theirs = seconds(partial(screened, x, source), 3)
            faster(f"{design}, n = {n:,}", theirs, ours(x, design), 20)


def walks(x: np.ndarray, draws: int) -> None:
    """Plain NumPy at its fastest: the balanced walk as a ridge regression, in O(n²p)."""
    points = plain.scaled(x, "mahalanobis")
    points /= np.linalg.norm(points, axis=1).max()
    for _ in range(draws):
        z = np.zeros(len(x))
        for pivot in rng.permutation(len(x)):
            while (alive := np.abs(z) < 1 - 1e-9)[pivot]:
                alive[pivot] = False
                centre = points[alive].mean(axis=0)
                others = points[alive] - centre
                slopes = np.linalg.solve(np.eye(2) + others.T @ others, points[pivot] - centre)
                u = np.zeros(len(x))
                u[alive], u[pivot] = -1 / len(others) - others @ slopes, 1
                moving = u != 0
                along, speed = np.sign(u[moving]) * z[moving], np.abs(u[moving])
                ahead, behind = ((1 - along) / speed).min(), ((1 + along) / speed).min()
                z += u * (ahead if rng.random() < behind / (ahead + behind) else -behind)


def kernel_searches(x: np.ndarray, draws: int) -> None:
    matrix = plain.kernel(x, "mixed")
    for start in plain.complete(len(x), draws, rng):
        plain.kernel_search(matrix, start)


def rivals() -> None:
    x = uniform(200)
    for design, theirs in [("GSW", walks), ("K", kernel_searches)]:
        turns = [(10 * seconds(partial(theirs, x, 50), 1), ours(x, design)) for _ in range(3)]
        faster(f"{design}, n = 200", *np.min(turns, axis=0), 10)
        report(f"{design}, n = 1,000: s", "", ours(uniform(1000), design), at_most=10)
    small, large = ours(uniform(1000), "GSW"), ours(uniform(2000), "GSW")
    report("GSW, growth from n = 1,000 to 2,000", f"{large:.3g} s", large / small, at_most=5)


if __name__ == "__main__":
    hd.draw(uniform(20), "MR"), hd.draw(uniform(20), "MG")  # compile outside the timings
    heading()
    with threadpool_limits(1):
        for benchmark in sys.argv[1:] or ["greedy", "rerandomization", "rivals"]:
            globals()[benchmark]()
