import re
from itertools import combinations

import numpy as np
import pandas as pd
import plain
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from commands import DATA
from scipy import stats
from statsmodels.stats.multitest import multipletests
from steps import Stepped

import hybrid_design as hd
from hybrid_design.analysis import tukey
from hybrid_design.analysis.linear import estimate
from hybrid_design.analysis.ols import ols_table
from hybrid_design.analysis.randomization import holm
from hybrid_design.analysis.ratios import mean_of, ratio_mcse, ratio_of, ratio_table
from hybrid_design.analysis.tukey import ranges, tukey_table
from hybrid_design.designs.imbalance import whiten
from hybrid_design.paper import theory


def as_summary(rows):
    """Each row as a realization of one draw."""
    levels = {name: pd.Categorical(rows[name], rows[name].unique()) for name in ("model", "design")}
    number = rows.groupby(["model", "design"]).cumcount()
    return rows.assign(
        **levels, realization=number, draws=1, mse=rows.squared_error, sum_of_squares=0
    )


@pytest.mark.parametrize("k", range(3))
def test_ols_and_tukey_equal_r(k):
    summary = as_summary(pd.read_csv(DATA / f"stats/data_{k}.csv"))
    expected = pd.read_csv(DATA / f"stats/lm_{k}.csv", index_col="term")
    expected.index = expected.index.str.replace("design|model", "", regex=True)
    found = ols_table(summary).set_index("term").loc[expected.index, expected.columns]
    np.testing.assert_allclose(found, expected, rtol=1e-8)
    expected, found = pd.read_csv(DATA / f"stats/tukey_{k}.csv"), tukey_table(summary)
    assert list(found.design_b + "-" + found.design_a) == list(expected.comparison)
    np.testing.assert_allclose(found.difference, expected["diff"], rtol=1e-8)
    np.testing.assert_allclose(found.p_value, expected.p_adj, atol=1e-6)


@pytest.mark.parametrize("dof", [5, 30, 50_000])
def test_a_p_value_is_students_for_two_groups_and_a_bound_in_the_far_tail(dof):
    for q in (0.1, 3, 6):
        exact = 2 * stats.t.sf(q / 2**0.5, dof)
        assert tukey.p_value_of(q, 2, dof) == pytest.approx(exact, abs=1e-9)
    assert tukey.p_value_of(1e4, 6, dof) == 1e-9


def test_a_ratios_error_is_its_spread_over_repeated_studies(rng):
    shared = rng.gamma(4, size=(4000, 200))
    a, b = (shared * rng.gamma(9, size=shared.shape) * scale for scale in (1, 0.3))
    errors = list(map(ratio_mcse, b, a))
    assert np.mean(errors) == pytest.approx((b.mean(axis=1) / a.mean(axis=1)).std(), rel=0.04)


def test_tables_from_summaries_equal_statsmodels_on_the_full_rows(tmp_path):
    Stepped(tmp_path, realizations=6).results_tables()
    rows, folder = hd.load("squared_errors", tmp_path), tmp_path / "results/tables/main"
    model = smf.ols("squared_error ~ C(design, Treatment('BCRD')) * C(model, Treatment('Z'))", rows)
    plain_fit = model.fit()
    clustered = model.fit(
        cov_type="cluster", cov_kwds={"groups": rows.realization, "use_correction": False}
    )
    terms = plain_fit.params.index.str.findall(r"T\.(\w+)").str.join(":")
    found = pd.read_csv(folder / "ols.csv", index_col="term").loc[
        [t or "(Intercept)" for t in terms]
    ]
    expected = [
        plain_fit.params,
        plain_fit.bse,
        plain_fit.tvalues,
        plain_fit.pvalues,
        clustered.bse * (6 / 5) ** 0.5,
    ]
    expected.append(2 * stats.t.sf(abs(expected[0] / expected[-1]), 5))
    np.testing.assert_allclose(found.loc[:, "estimate":"clustered_p_value"].T, expected, rtol=1e-7)
    groups = rows[rows.model == "LNL"].groupby("design").squared_error
    hsd = stats.tukey_hsd(*(groups.get_group(name) for name in ("BCRD", "R", "MG")))
    found = pd.read_csv(folder / "tukey.csv").query("model == 'LNL'").p_value
    np.testing.assert_allclose(found, hsd.pvalue[np.triu_indices(3, 1)], atol=1e-9)
    means = rows.groupby(["model", "design", "realization"]).squared_error.mean()
    expected = means.groupby(["model", "design"]).agg(["mean", "sem"])
    found = pd.read_csv(folder / "mse.csv", index_col=["model", "design"]).loc[expected.index]
    np.testing.assert_allclose(found[["mse", "mcse"]], expected)


def test_both_estimators_equal_least_squares(rng):
    x, (y, effects) = rng.normal(size=(15, 3)), rng.normal(size=(2, 1, 15))
    allocations = plain.complete(15, 5, rng)
    for basis, columns in [(None, []), (whiten(x), x.T)]:
        fits = [
            sm.OLS(y[0] + w * effects[0], np.array([w, w * 0 + 1, *columns]).T).fit()
            for w in allocations
        ]
        np.testing.assert_allclose(
            estimate(allocations, y, basis, effects)[0], [f.params[0] for f in fits]
        )


def test_honest_tests_hold_their_level_under_z_and_the_papers_do_not(rng):
    """Runs of 50 realizations from a pool of real ones, centred so that the null is exact."""
    designs, pool = ["BCRD", "G", "M", "MG"], []
    for _ in range(600):
        x, noise = rng.random((32, 2)), rng.normal(size=32)
        errors = [((hd.draw(x, d, draws=300, rng=rng) - 0.5) @ noise) ** 2 for d in designs]
        pool.append([(e.mean(), e.var() * 300) for e in errors])
    pool = np.array(pool)
    assert np.ptp(pool[..., 0].mean(axis=0)) < 0.06 * 8  # every design's true MSE is 8
    pool[..., 0] /= pool[..., 0].mean(axis=0) / 8
    frame = as_summary(pd.DataFrame({"model": "Z", "design": designs * 50, "squared_error": 0}))
    alarms, critical = [], tukey.critical_value(0.05, 4, 4 * (15_000 - 1))
    for number in range(300):
        run = pool[rng.integers(len(pool), size=50)].reshape(-1, 2)
        means, squares = run.reshape(50, 4, 2).transpose(2, 0, 1)
        q = ranges(means.mean(axis=0)[None], (squares + 300 * means**2).sum()[None], 15_000)
        has_a_star = np.abs(q).max() > critical
        by_ratio = holm([ratio_of(b, a).p_value for a, b in combinations(means.T, 2)]).min()
        clustered = mean_of(means[:, -1] - means[:, 0]).p_value
        if number < 5:  # the whole tables are too slow for all the runs
            summary = frame.assign(draws=300, mse=run[:, 0], sum_of_squares=run[:, 1])
            assert has_a_star == (tukey_table(summary).p_value.min() < 0.05)
            assert by_ratio == pytest.approx(ratio_table(summary).p_value.min())
            assert clustered == pytest.approx(ols_table(summary).clustered_p_value.iloc[-1])
        alarms.append([by_ratio < 0.05, clustered < 0.05, has_a_star])
    ratios, clustered, papers = np.mean(alarms, axis=0)
    assert max(ratios, clustered) < stats.binom.ppf(0.999, 300, 0.05) / 300
    assert papers > 0.3


def test_ratio_intervals_cover_and_p_values_are_holms(rng):
    shared = rng.gamma(8, size=(2000, 50))
    found = [ratio_of(2 * s * rng.gamma(9, 1 / 9, 50), s) for s in shared]
    assert np.mean([each.low < 2 < each.high for each in found]) == pytest.approx(0.95, abs=0.02)
    rows = pd.DataFrame(
        {
            "model": "Z",
            "design": [*"abc"] * 50,
            "squared_error": (shared[:3].T * [1, 1.1, 1.2]).ravel(),
        }
    )
    a, b, c = rows.squared_error.to_numpy().reshape(-1, 3).T
    raw = [ratio_of(*pair).p_value for pair in [(b, a), (c, a), (c, b)]]
    np.testing.assert_allclose(
        ratio_table(as_summary(rows)).p_value, multipletests(raw, method="holm")[1]
    )


def test_a_ratios_interval_is_the_jackknifes_with_satterthwaites_degrees_of_freedom(rng):
    b, a = rng.lognormal(0, 2, (2, 12))
    logs = np.log([np.delete(b, k).mean() / np.delete(a, k).mean() for k in range(12)])
    u = (logs - logs.mean()) ** 2
    ends = stats.t.interval(
        0.95, u.sum() ** 2 / (u**2).sum(), np.log(b.sum() / a.sum()), (11 * u.mean()) ** 0.5
    )
    assert ratio_of(b, a)[1:3] == pytest.approx(np.exp(ends))


def test_no_formatted_table_has_the_papers_test_without_the_valid_one_before_it(tmp_path):
    Stepped(tmp_path, realizations=10, draws=200).results_tables()
    tukey, ratios = (hd.load(name, tmp_path) for name in ("tukey", "ratios"))
    assert list(tukey.paired_p_value) == list(ratios.p_value)
    stars = [
        [sum(p < level for level in (0.05, 0.01, 0.001)) for p in tukey[k]]
        for k in ("paired_p_value", "p_value")
    ]
    assert list(tukey.paired_stars) == stars[0] != stars[1]
    folder = tmp_path / "results/tables/main"
    cells = re.findall(
        r"(ns|\*+) \((ns|\*+)\)", (folder / "tukey.md").read_text().replace("\\", "")
    )
    assert [[cell[k].count("*") for cell in cells] for k in (0, 1)] == stars
    assert re.search(r"Clustered: Pr.*Classical: Pr", (folder / "ols.md").read_text())


def test_a_design_with_too_few_allocations_is_marked_in_its_cell_alone(tmp_path):
    define = {"designs": {"MR": {"design": "MR", "label": "Our MR"}}}
    study = {"sample_sizes": [10, 60], "designs": ["BCRD", "MR"], "analyses": ["power"]}
    Stepped(tmp_path, **study, define=define).results_tables().efficiency().gain().power()
    assert hd.load("mse", tmp_path, n=10, design="MR").distinct.max() < 5
    for name in ("mse", "ols", "tukey", "ratios", "efficiency", "gain", "power"):
        rows = hd.load(name, tmp_path)
        assert set(zip(rows.n, rows.few_allocations.fillna(""), strict=True)) == {
            (10, "MR"),
            (60, ""),
        }
        tables = (tmp_path / f"results/tables/main/{name}.md").read_text().split("## ")
        small, large = (
            "".join(t for t in tables if f"n = {n}" in t.partition("\n")[0]) for n in (10, 60)
        )
        assert ("Our MR‡" in small, "Our MR at n = 10" in small, "‡" in large) == (
            True,
            True,
            False,
        )


def test_values_at_the_floor_stay_out_of_a_slope():
    n = pd.Series([10, 100, 1000, 10**4, 10**5] * 2)
    fit = theory.fit_slope(n, np.maximum(-4 * np.log10(n), -15.5), n >= 10**4)
    assert (fit["slope"], fit["largest_n"]) == (pytest.approx(-4), 1000)


def test_expected_spread_equals_the_exact_values_for_bcrd_and_m(tmp_path):
    Stepped(tmp_path, designs=["BCRD", "M"], draws=2000, analyses=["randomness"]).randomness()
    found = pd.read_csv(tmp_path / "results/tables/main/randomness.csv").spread_expected
    np.testing.assert_allclose(found, np.sqrt([2 / 11, 2 / 6]), rtol=0.01)  # χ² on 11 and 6 dof
