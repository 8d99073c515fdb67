from fractions import Fraction

import numpy as np
import plain
import pytest
from commands import matrix
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import hybrid_design as hd
from hybrid_design.designs.balancing import search_aids
from hybrid_design.designs.balancing.point_search import Search

OBJECTIVES = {"mahalanobis": "mahal_dist", "abs_sum": "abs_sum_diff"}


@pytest.mark.parametrize("k", [0, 1, 2, 3, 4, 8])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_searches_end_where_the_authors_do(k, objective):
    starts, ends = (
        matrix(f"greedy/{at}_{k}_{OBJECTIVES[objective]}.csv") for at in ("start", "end")
    )
    np.testing.assert_array_equal(hd.greedy(matrix(f"greedy/X_{k}.csv"), starts, objective), ends)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(
    ("n", "p"), [(31, 1), (60, 2), (600, 1), (600, 2), (300, 3), (200, 10), (1000, 9)]
)
def test_pruned_search_equals_the_full_scan(n, p, objective, rng):
    x = rng.standard_t(4, (n, p))
    starts = np.vstack([plain.complete(n, 12, rng), rng.random((2, n)) < 0.3, x[:, 0] > 0])
    starts = starts[: 2 if n >= 1000 else None]
    expected = [plain.search(plain.scaled(x, objective), w, objective) for w in starts]
    np.testing.assert_array_equal(hd.greedy(x, starts, objective), expected)


@given(
    arrays(
        np.int8,
        st.tuples(st.sampled_from([4, 6, 10, 26, 80]), st.integers(1, 4)),
        elements=st.integers(-3, 3),
    ),
    st.sampled_from(list(OBJECTIVES)),
)
def test_no_swap_improves_a_result_on_tied_data(x, objective):
    x = np.column_stack([x, np.arange(len(x)) % 3])
    points = plain.scaled(x[:, x.std(axis=0) > 0], objective)
    for w in hd.draw(x, "G", draws=4, rng=0, objective=objective):
        now, after = plain.swap_sizes(points, w, objective)
        assert after.min() >= now - 1e-9


@pytest.mark.parametrize("n", [20, 22])
@pytest.mark.parametrize("protocol", ["paper", "script"])
def test_no_switch_of_two_pairs_improves_mg(n, protocol, rng):
    x = rng.normal(size=(n, 2)) * [1, 4]
    objective = "mahalanobis" if protocol == "paper" else "abs_sum"
    first, second = hd.match(x, "mahalanobis" if protocol == "paper" else "euclidean").T
    points = plain.scaled(x, objective)
    differences = points[first] - points[second]
    if protocol == "script":
        differences /= differences.std(axis=0, ddof=1)
    for w in hd.draw(x, "MG", draws=50, rng=rng, protocol=protocol):
        now, after = plain.swap_sizes(differences, w[first], objective)
        assert after.min() >= now * (1 - 1e-9)
        assert abs(2 * w[first].sum() - n // 2) <= 1


def test_no_single_turn_improves_mg1(rng):
    x = rng.normal(size=(30, 2))
    for w in hd.draw(x, "MG1", draws=20, rng=rng):
        turned = [w ^ np.isin(range(30), pair) for pair in hd.match(x)]
        assert plain.imbalance(x, np.array(turned)).min() >= plain.imbalance(x, w) * (1 - 1e-9)


def test_mg_reaches_tiny_imbalances_and_they_are_measured_right(rng):
    x = rng.random(2048)
    w = hd.draw(x, "MG", draws=8, rng=rng)
    exact = [
        abs(sum(Fraction(v) * (2 * int(s) - 1) for v, s in zip(x, row, strict=True))) for row in w
    ]
    exact = np.array(exact, float) / 1024 / x.std(ddof=1)
    assert np.median(exact) < 1e-11
    np.testing.assert_allclose(hd.imbalance(x, w, "abs_sum"), exact, atol=1e-16)


def with_sites(rng, digits):
    numbers = rng.normal(size=(1501, 2)).round(digits)
    return np.column_stack([numbers, np.eye(4)[rng.integers(4, size=1501)]])


LARGE = {
    "screen": lambda rng: rng.standard_t(3, (1200, 20)),
    "screen on ties": lambda rng: rng.integers(3, size=(1200, 9)),
    "tree": lambda rng: with_sites(rng, 9),
    "tree on ties": lambda rng: with_sites(rng, 1),
}


@pytest.mark.parametrize("kind", LARGE)
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("design", ["G", "MG"])
def test_the_screen_and_the_tree_change_no_end(kind, objective, design, rng, monkeypatch):
    x, found = LARGE[kind](rng), []
    for many in (10, 10**6):
        monkeypatch.setattr(search_aids, "_MANY", many)
        found.append(hd.draw(x, design, draws=20, rng=1, objective=objective))
    np.testing.assert_array_equal(*found)
    has_tree = search_aids.flat_axes(plain.scaled(x, "mahalanobis")) is not None
    assert has_tree == kind.startswith("tree")


def test_a_search_that_is_told_to_stop_makes_no_more_switches(rng):
    search, starts = Search(rng.normal(size=(50, 2)), "mahalanobis"), plain.complete(50, 3, rng)
    assert search.finish(starts, np.array([0])).switches.all()
    assert not search.finish(starts, np.array([1])).switches.any()


@pytest.mark.parametrize("objective", ["mahalanobis", "abs_sum"])
@pytest.mark.parametrize("design", ["G", "MG"])
def test_the_close_pairs_and_the_bins_do_not_change_where_a_search_ends(
    design, objective, rng, monkeypatch
):
    for x in (rng.lognormal(size=(2000, 4)), rng.integers(5, size=(2000, 12))):
        aided = hd.draw(x, design, draws=50, rng=1, objective=objective)
        with monkeypatch.context() as patch:
            patch.setattr(search_aids, "_MANY", 10**6)
            unaided = hd.draw(x, design, draws=50, rng=1, objective=objective)
        np.testing.assert_array_equal(aided, unaided)
