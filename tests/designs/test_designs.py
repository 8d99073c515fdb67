from collections import Counter
from itertools import permutations

import numpy as np
import pandas as pd
import plain
import pytest
from commands import DATA, matrix
from hypothesis import given
from hypothesis import strategies as st
from plain import assert_distribution
from scipy import stats

import hybrid_design as hd
from hybrid_design.designs.balancing.ranking import Best
from hybrid_design.designs.balancing.rerandomization import screen
from hybrid_design.designs.catalogue import DESIGNS
from hybrid_design.designs.options import Options
from hybrid_design.designs.speed import bits
from hybrid_design.designs.speed.threads import Threads


def keeping(pairs, splits):
    return splits[(splits[:, pairs].sum(axis=2) == 1).all(axis=1)]


def test_bcrd_and_m_are_uniform_on_their_supports(rng):
    x, splits = rng.normal(size=(8, 2)), plain.every_split(8)
    assert_distribution(hd.draw(x, "BCRD", draws=20_000, rng=rng), splits)
    assert_distribution(hd.draw(x, "M", draws=5000, rng=rng), keeping(hd.match(x), splits))
    assert_distribution(hd.draw(x[:7], "BCRD", draws=20_000, rng=rng), splits[:, :7])


@pytest.mark.parametrize("n", [64, 66, 130, 200])
def test_balanced_bits_treat_all_subjects_and_pairs_alike(n, rng):
    signs = 2.0 * hd.draw(np.arange(n), "BCRD", draws=40_000, rng=rng) - 1
    assert not signs.sum(axis=1).any()
    assert np.abs(signs.mean(axis=0)).max() < 4.5 / 200
    products = (signs.T @ signs / len(signs))[np.triu_indices(n, 1)]
    assert np.abs(products + 1 / (n - 1)).max() < 5.3 / 200
    assert abs((signs[1:] * signs[:-1]).mean()) < 4 / 200 / np.sqrt(n)


@pytest.mark.parametrize("design", ["R", "MR"])
@pytest.mark.parametrize("objective", ["mahalanobis", "abs_sum"])
def test_rerandomization_is_uniform_on_the_best_share(design, objective, rng):
    x, splits = rng.normal(size=(10, 2)), plain.every_split(10)
    splits = splits if design == "R" else keeping(hd.match(x), splits)
    ranked = splits[np.argsort(plain.imbalance(x, splits, objective))]
    drawn = hd.draw(x, design, draws=9000, rng=rng, keep=9 / len(splits), objective=objective)
    edge = (drawn[:, None] == ranked[8:10]).all(axis=2).any(axis=1)  # the cut goes through these
    assert edge.mean() == pytest.approx(1 / 9, abs=0.04)
    assert_distribution(drawn[~edge], ranked[:8])


def test_tied_candidates_are_equally_likely(rng):
    x, splits = np.array([1, 2, 3, 4, 5, 6, 7, 8]) / 10, plain.every_split(8)
    perfect = splits[plain.imbalance(x[:, None], splits) < 1e-20]
    assert_distribution(hd.draw(x, "R", draws=4000, rng=rng), perfect)


@pytest.mark.parametrize("halves", [True, False])
@pytest.mark.parametrize("objective", ["mahalanobis", "abs_sum"])
def test_screen_keeps_what_a_plain_ranking_keeps(halves, objective, rng):
    points = rng.normal(size=(150, 3))
    kept = screen(
        points,
        200,
        np.random.default_rng(1),
        Options(objective=objective, keep=0.005, threads=Threads()),
        halves=halves,
    )
    key = bits.new_key(np.random.default_rng(1))
    every = bits.unpack(bits.random_sides(key, slice(0, 40_000), 150, halves=halves), 150)
    found, sizes = (np.sort(plain.size(points.T @ (w.T - 0.5), objective)) for w in (kept, every))
    np.testing.assert_allclose(found, sizes[:200])


@given(st.lists(st.lists(st.integers(0, 5), min_size=4), min_size=1), st.integers(1, 4))
def test_streamed_ranking_equals_a_stable_sort(batches, count):
    best, scores = Best(count), np.concatenate(batches).astype(float)
    for rows in np.split(np.arange(len(scores)), np.cumsum([len(b) for b in batches])[:-1]):
        best.offer(scores[rows], rows)
    winners = best.shuffled(np.random.default_rng(0))[0]
    assert sorted(winners) == sorted(np.argsort(scores, kind="stable")[:count])


def test_g_and_mg_follow_their_enumerated_searches(rng):
    x = rng.normal(size=(12, 2))
    points = plain.scaled(x[:8], "mahalanobis")
    ends = [plain.search(points, start) for start in plain.every_split(8)]
    assert_distribution(hd.draw(x[:8], "G", draws=8000, rng=rng), ends)
    points, (first, second) = plain.scaled(x, "mahalanobis"), hd.match(x).T
    ends = [plain.search(points[first] - points[second], start) for start in plain.every_split(6)]
    assert_distribution(hd.draw(x, "MG", draws=8000, rng=rng)[:, first], ends)


@pytest.mark.parametrize("design", ["BCRD", "M"])
def test_mse_follows_the_exact_formula(design, rng):
    n, x = 40, rng.normal(size=(40, 2))
    u = (x**2).sum(axis=1) + rng.normal(size=n)
    squares = ((2.0 * hd.draw(x, design, draws=50_000, rng=rng) - 1) @ u * 2 / n) ** 2
    exact = 4 * u.var(ddof=1) / n if design == "BCRD" else 4 / n**2 * plain.total(u, hd.match(x))
    assert abs(squares.mean() - exact) < 4 * stats.sem(squares)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("n", [7, 12])
def test_mirrors_are_equally_likely_on_discrete_covariates(design, n, rng):
    w = hd.draw(rng.integers(2, size=(n, 2)), design, draws=6000, rng=rng)
    assert np.abs(w.mean(axis=0) - 0.5).max() < 4 * 0.5 / np.sqrt(len(w))
    seen = Counter(map(tuple, w))
    halves = {tuple(row) for row in w ^ w[:, :1]}
    counts = np.array([(seen[row], seen[tuple(1 - v for v in row)]) for row in halves])
    statistic = ((counts[:, 0] - counts[:, 1]) ** 2 / counts.sum(axis=1)).sum()
    assert stats.chi2.sf(statistic, len(counts)) > 1e-4


def test_equal_subjects_are_exchangeable_under_g(rng):
    signs = 2.0 * hd.draw(np.repeat([0, 1], 10), "G", draws=20_000, rng=rng)[:, :10] - 1
    products = (signs.T @ signs / len(signs))[np.triu_indices(10, 1)]
    assert np.abs(products + 1 / 9).max() < 4 / np.sqrt(len(signs))


@given(
    st.sampled_from([name for name, design in DESIGNS.items() if not design.online]),
    st.sampled_from(["paper", "script"]),
    st.integers(4, 70),
    st.integers(1, 8),
    st.booleans(),
)
def test_arms_are_equal_and_pairs_are_kept(design, protocol, n, p, discrete):
    x = np.random.default_rng([n, p]).normal(size=(n, p)).round(0 if discrete else 9)
    w = hd.draw(x, design, draws=7, rng=1, protocol=protocol)
    assert (w.shape, w.dtype) == ((7, n), np.int8)
    assert (w.min(axis=1) < w.max(axis=1)).all()
    if design not in ("SB", "MIN"):
        assert (np.abs(2 * w.sum(axis=1) - n) == n % 2).all()
    if DESIGNS[design].paired and design != "default":  # which may give up its pairs
        pairs = hd.match(x, "mahalanobis" if protocol == "paper" else "euclidean")
        assert (w[:, pairs].sum(axis=2) == 1).all()


@pytest.mark.parametrize("design", ["R", "G", "MR", "MG", "MG1"])
def test_threads_do_not_change_the_draws(design, rng):
    x = rng.normal(size=(2200, 2))
    one, three = (hd.draw(x, design, draws=300, rng=1, threads=count) for count in (1, 3))
    np.testing.assert_array_equal(one, three)


def test_the_scripts_g_keeps_its_best_searches(rng):
    x = rng.normal(size=(60, 2))
    every = hd.imbalance(x, hd.draw(x, "G", draws=4000, rng=1, objective="abs_sum"), "abs_sum")
    kept = hd.imbalance(x, hd.draw(x, "G", draws=200, rng=1, protocol="script"), "abs_sum")
    np.testing.assert_allclose(np.sort(kept), np.sort(every)[:200], rtol=1e-6)


def test_unique_draws_are_distinct_or_an_error(rng):
    x = rng.normal(size=(8, 2))
    assert len(np.unique(hd.draw(x, "BCRD", draws=70, rng=rng, unique=True), axis=0)) == 70
    with pytest.raises(ValueError, match="only 16 different"):
        hd.draw(x, "M", draws=17, rng=rng, unique=True)


@pytest.mark.parametrize("case", list(pd.read_csv(DATA / "metrics/metrics.csv").itertuples()))
def test_randomness_equals_the_authors_metrics(case):
    found = hd.randomness(matrix(f"metrics/W_{case.k}.csv"))
    expected = case.rand_entropy_metric, case.rand_norm_se_metric, case.max_eigenval
    assert (found.entropy, found.standard_error, found.max_eigenvalue) == pytest.approx(expected)


@pytest.mark.parametrize(("design", "first"), [("GM", "G"), ("RM", "R")])
def test_rematching_flips_coins_in_the_best_pairs_between_the_arms(design, first, rng):
    x = rng.normal(size=(10, 2))
    points = plain.scaled(x, "mahalanobis")
    before, after = (hd.draw(x, name, draws=100, rng=1) for name in (first, design))
    kept = []
    for old, new in zip(before, after, strict=True):
        treated, orders = np.flatnonzero(old), list(permutations(np.flatnonzero(1 - old)))
        totals = ((points[treated] - points[np.array(orders)]) ** 2).sum(axis=(1, 2))
        assert (new[treated] != new[list(orders[totals.argmin()])]).all()
        kept += list(new[treated])
    assert stats.binomtest(int(np.sum(kept)), len(kept)).pvalue > 1e-3
