import subprocess
import sys

import numpy as np
import pandas as pd
import plain
import pytest
from commands import DATA, matrix

import hybrid_design as hd
from hybrid_design.designs.matching import close_pairs
from hybrid_design.designs.matching import optimal as matching
from hybrid_design.designs.matching.sparse import SparseMatching
from hybrid_design.designs.speed.threads import Threads

KINDS = {
    "uniform": lambda rng, n, p: rng.random((n, p)),
    "heavy ties": lambda rng, n, p: rng.integers(0, 2, (n, p)),
    "grid": lambda rng, n, p: rng.integers(0, 5, (n, p)),
    "clusters": lambda rng, n, p: rng.integers(0, 2, (n, p)) + rng.normal(0, 0.01, (n, p)),
    "outliers": lambda rng, n, p: rng.standard_cauchy((n, p)),
    "duplicates": lambda rng, n, p: rng.normal(size=(5, p))[rng.integers(5, size=n)],
}


@pytest.mark.parametrize("case", list(pd.read_csv(DATA / "matching/totals.csv").itertuples()))
def test_totals_equal_nbpmatching(case):
    x, distance = matrix(f"matching/X_{case.k}.csv"), case.distance.removeprefix("sq")
    points = x if distance == "euclidean" else plain.scaled(x, "mahalanobis")
    assert plain.total(points, hd.match(x, distance)) == pytest.approx(case.total, rel=1e-10)


def assert_optimal(x):
    pairs = hd.match(x, "euclidean")
    assert len(set(pairs.flat)) == pairs.size == len(x) // 2 * 2
    if len(x) % 2:  # A phantom at the mean is paired with the one who is left.
        pairs = np.vstack([pairs, np.setdiff1d(range(len(x) + 1), pairs)])
        x = np.vstack([x, x.mean(axis=0)])
    assert plain.total(x, pairs) == pytest.approx(plain.total(x, plain.match(x)), rel=1e-8)


@pytest.mark.parametrize("neighbours", [1, 10])  # with one, the dual check must find most edges
@pytest.mark.parametrize("kind", KINDS)
def test_totals_equal_rustworkx(kind, neighbours, rng, monkeypatch):
    monkeypatch.setattr(close_pairs, "_NEIGHBOURS", neighbours)
    for _ in range(300):
        assert_optimal(KINDS[kind](rng, rng.integers(2, 60), rng.integers(1, 6)).astype(float))
    assert_optimal(KINDS[kind](rng, 251, 4).astype(float))


def exact_mse_of_m(x):
    """Under model L, over M's coins. The one who is left over joins either arm."""
    f, pairs, n = 3 * (x - x.mean(axis=0)).sum(axis=1), hd.match(x), len(x)
    left = np.delete(f, pairs.ravel())
    signs = (np.diff(f[pairs]) ** 2).sum() + (left**2).sum()  # the variance of Σ±f
    scale = 1 / (n // 2) + 1 / (n - n // 2)
    return signs * scale**2 / 4 + 0.25 * scale


def test_an_odd_n_costs_m_little_more_than_its_even_neighbours(rng):
    sets = rng.uniform(-(3**0.5), 3**0.5, (200, 102, 2))
    below, odd, above = (np.mean([exact_mse_of_m(x[:n]) for x in sets]) for n in (100, 101, 102))
    assert odd <= 1.12 * min(below, above)


def test_tiny_clusters_far_apart_are_still_matched_exactly(rng):
    near = rng.random((40, 2)) * 1e-7
    x = np.vstack([near, near[::-1] * 0.9 + [0, 1e3]])
    best = plain.total(x, plain.match(x[:40])) + plain.total(x, plain.match(x[40:] - x[40]) + 40)
    assert plain.total(x, hd.match(x, "euclidean")) == pytest.approx(best, rel=1e-9)


def test_equal_subjects_are_split_when_that_costs_less():
    x = np.array([[0, 0], [1, 1], [1, 1], [2, 2]])
    assert plain.total(x, hd.match(x, "euclidean")) == 4


def test_a_run_of_equals_can_give_one_to_each_corner_of_a_simplex():
    corners = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    x = np.vstack([corners, np.zeros((1000, 3))])
    assert plain.total(x, hd.match(x, "euclidean")) == 12  # pairing corners would cost 16


def test_first_member_is_the_smaller_value_or_the_earlier_row(rng):
    x = rng.normal(size=(30, 2))
    first, second = hd.match(x).T
    assert (first < second).all()
    first, second = hd.match(x[:, 0]).T
    assert (x[first, 0] < x[second, 0]).all()


def test_ties_resolve_alike_in_another_process():
    code = "hd.draw(np.random.default_rng(1).integers(3, size=(40, 2)), draws=5, rng=2).tolist()"
    script = f"import numpy as np, hybrid_design as hd; print({code})"
    there = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    here = hd.draw(np.random.default_rng(1).integers(3, size=(40, 2)), draws=5, rng=2)
    assert there.strip() == str(here.tolist())


@pytest.mark.parametrize("kind", KINDS)
def test_resuming_after_a_check_equals_solving_again(kind, rng, monkeypatch):
    x, totals = KINDS[kind](rng, 3001, 3).astype(float), []
    monkeypatch.setattr(close_pairs, "_NEIGHBOURS", 6)
    for _ in range(2):
        totals.append(plain.total(x, hd.match(x, "euclidean")))
        monkeypatch.setattr(SparseMatching, "has_room_for", lambda *_: False)
    assert totals[0] == pytest.approx(totals[1], rel=1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_the_tree_finds_every_violated_pair(kind, rng, monkeypatch):
    """Against the slack of all pairs, from the duals of a poor first graph."""
    tree = close_pairs.tree_of(KINDS[kind](rng, 600, 2) + rng.normal(0, 1e-3, (600, 2)))
    pairs, every = np.arange(600).reshape(-1, 2), np.column_stack(np.triu_indices(600, 1))
    scale = 2.0**56 / close_pairs.squared_lengths(tree, pairs).sum()
    monkeypatch.setattr(close_pairs, "_NEIGHBOURS", 2)
    monkeypatch.setattr(close_pairs, "_ADDED", 600)
    edges, horizons = close_pairs.neighbour_edges(tree, scale, Threads())
    edges = np.concatenate([edges, pairs])
    solved = SparseMatching(
        edges, close_pairs.costs_of(tree, edges, scale), np.arange(600), Threads()
    )
    _, potential, order, shared = solved.solution
    common = np.zeros((600, 600), np.int64)
    for place, subject in enumerate(order):
        common[subject, order[place + 1 :]] = np.minimum.accumulate(shared[place:-1])
    slack = close_pairs.costs_of(tree, every, scale) - potential[every].sum(axis=1)
    slack += 2 * (common + common.T)[*every.T]
    found = close_pairs.violations(tree, scale, solved, horizons, Threads())
    assert len(found)
    np.testing.assert_array_equal(found, every[slack < 0])


def test_every_phase_reports_its_progress(rng):
    seen = {}
    matching.optimal_pairs(rng.random((6000, 2)), Threads(2, seen.__setitem__))
    assert seen == dict.fromkeys(["Finding neighbours", "Matching", "Checking the matching"], 1)
