"""SB, MIN, GSW, K and MK, against their plain twins, exact properties and others' results."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import plain
import pytest
from commands import DATA, command, matrix, simulate
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from plain import assert_distribution
from scipy import stats
from steps import Stepped, studies_for

import hybrid_design as hd
from hybrid_design.designs.balancing.factors import cut
from hybrid_design.designs.balancing.kernel_search import KernelSearch, between_pairs, kernel_matrix
from hybrid_design.designs.balancing.walk import walk
from hybrid_design.designs.built_in.gram_schmidt_walk import scaled
from hybrid_design.designs.built_in.minimization import minimize
from hybrid_design.designs.imbalance import whiten
from hybrid_design.designs.sides import orders
from hybrid_design.designs.subjects import Subjects
from hybrid_design.report.figures.tradeoff import plot as plot_tradeoff
from hybrid_design.study.data.formula import Formula
from hybrid_design.study.job import Job
from hybrid_design.study.results import Goals, Labels
from hybrid_design.study.spec.built_in import MODELS

RIVALS = ["SB", "MIN", "GSW", "K", "MK"]


def people(n, rng):
    return pd.DataFrame({"age": rng.normal(size=n), "site": rng.choice(list("abc"), n)})


@given(st.lists(st.integers(0, 9), min_size=2, max_size=40), st.integers(2, 5))
def test_a_cut_keeps_the_order_and_never_parts_equal_values(values, levels):
    values = np.sort(values)
    steps = np.diff(cut(values, levels))
    assert set(steps) <= {0, 1}
    assert not steps[np.diff(values) == 0].any()
    assert min(2, len(set(values))) <= steps.sum() + 1 <= levels


@pytest.mark.parametrize("levels", [2, 4])
def test_sb_splits_each_cell(levels, rng):
    x, ward = people(120, rng), rng.integers(2, size=120)
    signs = pd.DataFrame(2 * hd.draw(x, "SB", rng=rng, levels=levels, strata=ward).T - 1)
    excess = signs.groupby([pd.qcut(x.age, levels), x.site, ward], observed=True).sum()
    assert excess.abs().max(axis=None) == 1


def test_sb_is_uniform_on_the_splits_of_its_cells(rng):
    every = np.unpackbits(np.arange(128, dtype=np.uint8)[:, None], axis=1)[:, 1:]
    splits = every[np.isin(every[:, :3].sum(axis=1), (1, 2)) & (every[:, 3:].sum(axis=1) == 2)]
    assert_distribution(hd.draw([0, 0, 0, 1, 1, 1, 1], "SB", draws=8000, rng=rng), splits)


def test_minimization_equals_its_plain_twin(rng):
    levels, shape = rng.integers(3, size=(40, 3)) + np.array([0, 3, 6]), (20, 40)
    arrivals, uniforms, found = orders(shape, rng), rng.random(shape), np.empty(shape, np.int8)
    minimize(levels, np.ones(3), 0.85, arrivals, uniforms, np.zeros((20, 9), np.int64), found)
    for w, *randomness in zip(found, arrivals, uniforms, strict=True):
        np.testing.assert_array_equal(w, plain.minimization(levels, 0.85, *randomness))


def test_minimization_without_chance_keeps_each_level_within_one(rng):
    x = people(61, rng)
    signs = pd.DataFrame(2 * hd.draw(x[["site"]], "MIN", rng=rng, coin=1).T - 1)
    assert signs.groupby(x.site).sum().abs().max(axis=None) == 1


def walks(x, robustness, balanced, draws, rng):
    shape = (draws, len(x))
    pivots, uniforms, found = orders(shape, rng), rng.random(shape), np.empty(shape, np.int8)
    walk(scaled(whiten(x), robustness), balanced, pivots, uniforms, found)
    return found, pivots, uniforms


@pytest.mark.parametrize("balanced", [True, False])
@pytest.mark.parametrize("robustness", [0.001, 0.5, 1])
def test_the_walk_equals_its_plain_twin(balanced, robustness, rng):
    x = rng.normal(size=(30, 4))
    for w, *randomness in zip(*walks(x, robustness, balanced, 10, rng), strict=True):
        np.testing.assert_array_equal(w, plain.walk(x, robustness, balanced, *randomness))


@pytest.mark.parametrize("kind", ["balanced", "free"])
def test_the_walk_has_the_covariance_of_its_authors(kind, rng):
    z = 2.0 * walks(matrix("rivals/gsw_X.csv"), 0.5, kind == "balanced", 200_000, rng)[0] - 1
    theirs = np.loadtxt(DATA / f"rivals/gsw_{kind}.csv", delimiter=",")
    np.testing.assert_allclose(z.T @ z / len(z), theirs, atol=4 * np.sqrt(2 / len(z)))


def test_the_free_walk_keeps_its_covariance_bound(rng):
    x = rng.normal(size=(20, 3))
    z = 2.0 * hd.draw(x, "GSW", draws=100_000, rng=rng, balanced=False, robustness=0.2) - 1
    gram = plain.scaled(x, "mahalanobis") @ plain.scaled(x, "mahalanobis").T
    q = 0.2 * np.eye(20) + 0.8 * gram / gram.diagonal().max()
    assert np.linalg.eigvals(q @ z.T @ z / len(z)).real.max() < 1 + 3 * np.sqrt(20 / len(z))


@pytest.mark.parametrize("name", ["mixed", "quadratic", "gaussian"])
@pytest.mark.parametrize("p", [1, 2, 10])
def test_kernel_searches_equal_their_plain_twins(name, p, rng):
    x, starts = rng.standard_t(5, (60, p)), plain.complete(60, 10, rng)
    ours, theirs = kernel_matrix(Subjects(x), name), plain.kernel(x, name)
    expected = [plain.kernel_search(theirs, start) for start in starts]
    np.testing.assert_array_equal(KernelSearch(ours).finish(starts, None).sides, expected)
    pairs, starts = hd.match(x), plain.complete(30, 10, rng)
    signs = np.eye(60)[pairs[:, 0]] - np.eye(60)[pairs[:, 1]]
    expected = [plain.kernel_search(signs @ theirs @ signs.T, start) for start in starts]
    found = KernelSearch(between_pairs(ours, pairs)).finish(starts, None).sides
    np.testing.assert_array_equal(found, expected)


def test_the_linear_kernel_gives_the_ends_of_g_and_mg(rng):
    x, starts = rng.normal(size=(50, 3)), plain.complete(50, 20, rng)
    found = KernelSearch(kernel_matrix(Subjects(x), "linear")).finish(starts, None).sides
    np.testing.assert_array_equal(found, hd.greedy(x, starts))
    for design, plainer in [("K", "G"), ("MK", "MG")]:
        expected = hd.draw(x, plainer, rng=1)
        np.testing.assert_array_equal(hd.draw(x, design, rng=1, kernel="linear"), expected)


def test_no_swap_improves_k_on_tied_data_and_keep_takes_the_best(rng):
    x = rng.integers(3, size=(40, 3))
    kernel, every = plain.kernel(x, "mixed"), hd.draw(x, "K", draws=100, rng=1)
    assert min(plain.kernel_changes(kernel, w).min() for w in every) > -1e-9
    kept = hd.draw(x, "K", draws=10, rng=1, keep=0.1)
    sizes = [np.sort(((2.0 * w - 1) @ kernel * (2 * w - 1)).sum(axis=1)) for w in (kept, every)]
    np.testing.assert_allclose(sizes[0], sizes[1][:10])


CASES = pd.read_csv(DATA / "rivals/mse.csv").groupby(["distribution", "dimensions", "design"])


@pytest.mark.parametrize("case", CASES.groups, ids=str)
def test_mse_agrees_with_a_separate_implementation(case, rng):
    (family, p, design), expected, found = case, CASES.get_group(case), []
    for _ in range(150):
        shape = (100, p)
        x = rng.normal(size=shape) if family == "normal" else rng.uniform(-1, 1, shape) * 3**0.5
        noise, w = rng.normal(0, 0.5, 100), hd.draw(x, design, draws=20, rng=rng)
        y = np.array([Formula(MODELS[model])(x, [], 0) + noise for model in expected.model])
        found.append((((w - 0.5) @ y.T / 25) ** 2).mean(axis=0))
    error = np.hypot(stats.sem(found), expected.mse_se)
    assert (np.abs(np.mean(found, axis=0) - expected.mse) < 4 * error).all()


@pytest.mark.parametrize("design", RIVALS)
@pytest.mark.filterwarnings("ignore:.*(collinear|constant)")
def test_idle_columns_change_nothing(design, rng):
    x = people(31, rng)
    more = x.assign(months=12 * x.age, one=1)
    np.testing.assert_array_equal(hd.draw(x, design, rng=1), hd.draw(more, design, rng=1))
    assert 0 < hd.draw(np.ones(4), design, rng=1).mean(axis=1).min() <= 0.5


@pytest.mark.parametrize("design", RIVALS)
def test_threads_do_not_change_the_draws(design, rng):
    x = rng.normal(size=(400, 10))
    one, three = (hd.draw(x, design, draws=600, rng=1, threads=count) for count in (1, 3))
    np.testing.assert_array_equal(one, three)


@pytest.mark.parametrize(
    ("design", "n", "options", "message"),
    [
        ("K", 4001, {}, "subjects for K is 4,001, over the limit of 4,000"),
        ("GSW", 10_001, {}, "over the limit of 10,000"),
        ("GSW", 9, {"robustness": 0}, "robustness must be a number from 1e-06 to 1"),
        ("GSW", 9, {"balanced": "no"}, "balanced must be true or false"),
        ("MK", 9, {"kernel": "gausian"}, "Did you mean 'gaussian'"),
        ("MIN", 9, {"coin": 0.2}, "coin must be a number from 0.5 to 1"),
        ("SB", 9, {"levels": 2.5}, "levels must be a whole number"),
    ],
)
def test_bad_options_and_sizes_are_refused(design, n, options, message):
    with pytest.raises(ValueError, match=message):
        hd.draw(np.arange(n), design, **options)


@pytest.mark.parametrize("design", RIVALS)
def test_each_can_assign_a_trial(design, tmp_path, capsys, rng):
    people(61, rng).to_csv(tmp_path / "a.csv", index=False)
    options = ["--design", design, "--out", tmp_path, "--draws", 200]
    printed = command(capsys, "assign", tmp_path / "a.csv", *options)
    treated = (pd.read_csv(tmp_path / "assignment.csv").arm == "treatment").sum()
    assert f"with {design}: {treated} treatment, {61 - treated} control" in printed


def test_overlap_is_from_correlations_when_arms_are_unequal(rng):
    w = (rng.random((40, 30)) < 0.3).astype(int)
    expected = 30 * (np.corrcoef(w)[np.triu_indices(40, 1)] ** 2).mean()
    assert hd.randomness(w).overlap == pytest.approx(expected)


def test_unequal_arms_pass_through_the_pipeline(tmp_path):
    (tmp_path / "own.py").write_text(
        "def f(X, draws, rng): return [rng.permutation([0, 1, 1] * 4) for _ in range(draws)]"
    )
    define = {"designs": {"own": {"function": "own.py:f"}}}
    with pytest.raises(ValueError, match=r"treats 8 of the 12 subjects.*equal_arms: false"):
        Stepped(tmp_path, designs=["own"], draws=1, define=define)
    define["designs"]["own"]["equal_arms"] = False
    study = {"designs": ["BCRD", "own", "MIN"], "models": ["Z"], "estimators": ["adjusted"]}
    study |= {"realizations": 200, "block_size": 200, "draws": 100, "define": define}
    simulate(tmp_path, plots=True, analyses=["tradeoff", "power"], **study)
    mse = hd.load("mse", tmp_path, design="own").iloc[0]
    assert abs(mse.mse - 0.25 * (1 / 8 + 1 / 4)) < 4 * mse.mcse
    exact = hd.load("power", tmp_path).query("test == 'randomization'")
    assert (exact["size"] < 0.05 + 4 * exact.size_mcse).all()
    tradeoff = hd.load("tradeoff", tmp_path)
    assert list(tradeoff.power) == list(exact.power)
    assert list(tradeoff.overlap[:2]) == pytest.approx([12 / 11] * 2, abs=0.01)
    assert list(hd.load("timings", tmp_path).design) == study["designs"]
    for path in tmp_path.glob("results/tables/main/*.csv"):  # whatever a run wrote can be loaded
        assert len(hd.load(path.name, tmp_path)) == len(pd.read_csv(path))
    assert 'href="timings/main.csv"' in (tmp_path / "results/report.html").read_text()


def test_arms_that_differ_only_by_chance_are_not_refused(tmp_path):
    (tmp_path / "own.py").write_text("def f(X, d, rng): return rng.integers(2, size=(d, len(X)))")
    define = {"designs": {"own": {"function": "own.py:f"}}}
    Stepped(tmp_path, designs=["own"], sample_sizes=list(range(30, 40)), draws=2, define=define)
    assert hd.load("allocations", tmp_path, n=30).w.map(sum).nunique() > 1


def test_a_design_without_error_keeps_its_row_in_the_tradeoff(tmp_path, monkeypatch):
    """Only the first pane names the rows, so they must be the same in the second."""
    designs = {"design": ["BCRD", "M", "MG"] * 2, "overlap": [1, 2, 3] * 2}
    frame = pd.DataFrame(designs | {"model": list("aaabbb"), "ratio": [1, 0.5, 0.4, 1, 0, 0.2]})
    frame.assign(covariates="x", n=12).to_csv(table := tmp_path / "tradeoff.csv", index=False)
    monkeypatch.setattr(
        Figure, "savefig", lambda made, path, **_: (shown.append(made), path.touch())
    )
    params = {"goals": Goals("BCRD", 0.05, 0.8, Labels({name: name for name in frame.design}))}
    shown, parts = [], [{"n": 12}, {"table": table}, {"figure": [tmp_path / "a.png"]}, params]
    plot_tradeoff(Job(*(SimpleNamespace(**each) for each in parts), 1))
    points = [tuple(line.get_xydata()[0]) for line in shown[0].axes[1].lines[1:]]
    assert [point for point in points if point[0] > 0] == [(1, 0), (0.2, 2)]
    assert all(text.get_window_extent().height < shown[0].bbox.height for text in shown[0].texts)


def test_the_quadratic_walk_is_the_walk_on_squares_and_products(rng):
    x = rng.normal(size=(41, 2))
    terms = np.column_stack([x, x**2, x[:, 0] * x[:, 1]])
    np.testing.assert_array_equal(
        hd.draw(x, "GSW", rng=1, terms="quadratic"), hd.draw(terms, "GSW", rng=1)
    )


def test_the_tuned_rivals_are_judged_on_the_rivals_cases(tmp_path):
    studies = studies_for(tmp_path, companions=["rivals", "tuned"])
    ours, theirs = (studies[name].settings.model_dump() for name in ("tuned", "rivals"))
    for each in (ours, theirs):
        del each["designs"], each["analyses"], each["define"]["designs"]
    assert ours == theirs
