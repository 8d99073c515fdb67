"""Power, size and coverage, the sample size, and the efficiency table."""

import re

import numpy as np
import pandas as pd
import plain
import pytest
import statsmodels.api as sm
from commands import ROOT, follow, simulate
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from steps import Stepped

import hybrid_design as hd
from hybrid_design.analysis.efficiency import efficiency_table, equivalent_n
from hybrid_design.analysis.linear import weights_of
from hybrid_design.analysis.power import sample_size_table
from hybrid_design.analysis.randomization import exact_test
from hybrid_design.analysis.trials import RandomizationTrials, ancova, welch
from hybrid_design.designs.imbalance import whiten
from hybrid_design.report.findings import advice
from hybrid_design.study.results import Goals


@given(
    st.integers(0, 10**6), st.sampled_from([6, 8, 30]), st.booleans(), st.booleans(), st.booleans()
)
def test_many_trials_at_once_equal_the_test_of_one(seed, n, is_tied, is_unequal, is_adjusted):
    rng = np.random.default_rng(seed)
    w = plain.complete(n, 60, rng)
    if is_unequal:
        w[::3, 0] ^= 1
    control, own = rng.normal(size=n).round(0 if is_tied else 9), rng.choice(60, 5, replace=False)
    basis = whiten(rng.normal(size=(n, 2))) if is_adjusted else None
    trials = RandomizationTrials(w, weights_of(w, basis), own, 0.1)
    found, false_alarms = trials.test(control + w[own]), trials.rejects(control)
    for place, row in enumerate(own):
        rest = (w[[row]], np.delete(w, row, axis=0), basis, "two-sided", 0.1)
        one = exact_test(control + w[row], *rest)
        assert found.rejected[place] == (one.p_value <= 0.1)
        assert (found.low[place], found.high[place]) == pytest.approx(one.interval, abs=1e-9)
        assert false_alarms[place] == (exact_test(control, *rest).p_value <= 0.1)


def test_ancova_equals_statsmodels(rng):
    x, w = rng.normal(size=(30, 3)), (rng.random((20, 30)) < 0.4).astype(np.int8)
    y = x.sum(axis=1) + w + rng.normal(size=w.shape)
    found = ancova(y, w, whiten(np.column_stack([x, x[:, 0] - x[:, 1]])), 0.1)
    for row, (arms, values) in enumerate(zip(w, y, strict=True)):
        fit = sm.OLS(values, np.column_stack([arms, np.ones(30), x])).fit()
        assert found.rejected[row] == (fit.pvalues[0] < 0.1)
        assert [found.low[row], found.high[row]] == pytest.approx(fit.conf_int(0.1)[0])
    assert not ancova(y[:1], w[:1], whiten(w[:1].T * 1.0), 0.1).rejected.any()


def test_adjusted_power_and_its_extrapolation_follow_the_noncentral_t(tmp_path):
    study = {"sample_sizes": [60], "designs": ["BCRD"], "models": ["L"], "analyses": ["power"]}
    study |= {"noise_sd": 1, "treatment_effect": 0.4, "estimators": ["adjusted"]}
    Stepped(tmp_path, realizations=200, block_size=200, draws=200, **study).power("adjusted_")
    for row in hd.load("adjusted_power", tmp_path).itertuples():
        # Two covariates leave the allocation 1 − 2/(n − 1) of its variance, on average.
        assert abs(row.power - exact_power(60, 0.4 * (1 - 2 / 59) ** 0.5)) < 4 * row.power_mcse
        assert abs(row.size - 0.05) < 4 * row.size_mcse
    needed = next(n for n in range(4, 400, 2) if exact_power(n, 0.4) >= 0.8)
    sizes = hd.load("adjusted_sample_size", tmp_path)
    assert sizes.n.isna().all()
    assert list(sizes.extrapolated_n) == pytest.approx([needed] * 2, rel=0.1)
    assert (
        "(extrapolated)" in (tmp_path / "results/tables/main/adjusted_sample_size.md").read_text()
    )


def test_welch_equals_scipys(rng):
    w = (rng.random((50, 30)) < 0.4).astype(np.int8)
    y = rng.normal(size=w.shape) * (1 + 2 * w) + w
    found = welch(y, w, 0.1)
    for row, (arms, values) in enumerate(zip(w, y, strict=True)):
        test = stats.ttest_ind(values[arms == 1], values[arms == 0], equal_var=False)
        assert found.rejected[row] == (test.pvalue < 0.1)
        assert (found.low[row], found.high[row]) == pytest.approx(test.confidence_interval(0.9))


def exact_power(n, effect):
    """Of the pooled t-test, which Welch's nearly is when the arms are equal."""
    bound, shift = stats.t.ppf(0.975, n - 2), effect * np.sqrt(n) / 2
    return stats.nct.sf(bound, n - 2, shift) + stats.nct.sf(bound, n - 2, -shift)


def test_a_study_agrees_with_the_noncentral_t(tmp_path):
    study = {"sample_sizes": [40, 90], "designs": ["BCRD", "M"], "models": ["Z", "L"]}
    study |= {"noise_sd": 1, "treatment_effect": 0.7, "analyses": ["power"]}
    Stepped(tmp_path, realizations=300, block_size=300, draws=400, **study).results_tables().power()
    power = hd.load("power", tmp_path)
    for row in power.query("model == 'Z' and design == 'BCRD'").itertuples():
        assert abs(row.power - exact_power(row.n, 0.7)) < 4 * row.power_mcse
    exact = power[power.test == "randomization"]
    assert ((exact["size"] - 0.05).abs() < 4 * exact.size_mcse).all()
    assert ((exact.coverage - 0.95).abs() < 4 * exact.coverage_mcse).all()
    assert (power.query("model == 'L' and design == 'M' and test == 't'")["size"] < 0.01).all()
    needed = next(n for n in range(4, 200, 2) if exact_power(n, 0.7) >= 0.8)
    found = hd.load("sample_size", tmp_path, design="BCRD").query("model == 'Z' and test == 't'")
    assert abs(found.n.item() - needed) <= found.high.item() - found.low.item()
    assert (hd.load("mse", tmp_path).bias_mcse > 0).all()


def test_power_is_one_more_step_over_the_stored_allocations(done):
    jobs = simulate(done, analyses=["power"])
    forecast = "tabulate_precision"  # which says what more realizations would now cost
    new = {"simulate_trials", "tabulate_power", "write_fragments", "record_settings", forecast}
    assert {job[0] for job in jobs} == new


def curve(sizes, power):
    names = {"covariates": "c", "model": "m", "design": "d", "test": "t"}
    return pd.DataFrame(names | {"n": sizes, "power": power, "power_mcse": 0.001})


def test_the_sample_size_is_interpolated_and_never_extrapolated():
    sizes = np.array([20, 50, 200])
    power = stats.norm.cdf(0.5 * np.sqrt(sizes) / 2 - 1.96)
    assert sample_size_table(curve(sizes, power), 0.8, 0.05).n.item() == 126  # 16·2.8², made even
    short = sample_size_table(curve(sizes, power), 0.99, 0.05).iloc[0]
    assert (pd.isna(short.n), short.low, pd.isna(short.high)) == (True, 200, True)
    ample = sample_size_table(curve(sizes, power), 0.1, 0.05).iloc[0]
    assert (pd.isna(ample.n), pd.isna(ample.low), ample.high) == (True, True, 20)


def test_full_power_at_the_next_size_does_not_inflate_the_sample_size():
    found = sample_size_table(curve([20, 400], [exact_power(20, 1), 1.0]), 0.8, 0.05).iloc[0]
    assert found.low <= 34 <= found.n <= 36  # the noncentral t needs 34


def table_of(**mse):
    summary = pd.DataFrame(mse).rename_axis("realization").melt(ignore_index=False).reset_index()
    summary = summary.assign(design=summary.variable, model="m", mse=summary.value)
    return efficiency_table(summary.astype({"design": "category", "model": "category"}), "a", 0.05)


def test_one_informative_realization_tells_no_designs_apart():
    table = table_of(a=[0, 0, 1.0], b=[0, 0, 0.9])
    assert table.best.all()
    assert table.low.isna().all()


def test_a_design_that_any_other_beats_is_not_best():
    table = table_of(a=[2, 2.1, 2, 2.1], b=[1, 1.1, 1.1, 1], c=[0.01, 0.02, 0.01, 3.9])
    assert list(table.best) == [False, True, True]


def test_intervals_hold_together_and_the_best_is_marked(rng):
    truth, covered, marked = np.array([4, 2, 1, 1.02, 1.02, 1.02]), [], []
    names = pd.Categorical(list("abcdef") * 50)
    for _ in range(300):
        mse = truth * rng.gamma(20, 1 / 20, (50, 6)) * rng.gamma(9, 1 / 9, (50, 1))
        summary = pd.DataFrame({"realization": np.arange(300) // 6, "mse": mse.ravel()})
        summary = summary.assign(design=names, model=pd.Categorical(["m"] * 300))
        table = efficiency_table(summary, "a", 0.05)
        covered.append(((table.low <= truth / 4) & (truth / 4 <= table.high)).all())
        marked.append(table.best)
    assert np.mean(covered) > 0.95 - 3 * np.sqrt(0.05 * 0.95 / 300)
    shares = np.mean(marked, axis=0)
    assert shares[2] > 0.95
    assert not shares[:2].any()


def test_the_equivalent_n_follows_the_references_own_curve():
    table = pd.DataFrame({"n": [10, 40, 10], "design": ["M", "M", "MG"], "mse": [16, 1, 4]})
    table = table.assign(covariates="c", model="m", ratio=[1, 1, 0.25])
    assert list(equivalent_n(table, "M", is_inverse=False)) == pytest.approx([10, 40, 20])
    assert list(equivalent_n(table, "M", is_inverse=True)) == [10, 40, 40]


def test_the_planning_page_gives_the_tables_that_it_shows(tmp_path):
    page = (ROOT / "docs/planning.md").read_text()
    follow(page, tmp_path)
    written = "".join(path.read_text() for path in tmp_path.glob("plan/results/tables/main/*.md"))
    shown = [line for line in page.splitlines() if line.startswith("| observed |")]
    assert len(shown) == 4
    (quoted,) = re.findall(r"(?:^> .*\n)+", page, re.MULTILINE)
    report = re.sub("<.*?>", " ", (tmp_path / "plan/results/report.html").read_text())
    assert " ".join(quoted.replace(">", "").split()) in " ".join(report.split())
    assert [line for line in shown if line not in written] == []


def test_the_advice_names_ties_and_a_test_that_is_invalid():
    names = {"covariates": "c", "model": "m", "test": "randomization", "design": list("abc")}
    sizes = pd.DataFrame(names | {"n": [90, 50, 54], "low": [80, 46, 48], "high": [98, 56, 60]})
    sizes["extrapolated_n"] = np.nan
    assert advice.fewest_subjects(sizes, Goals("a", 0.05, 0.8)) == [
        "Under model m, the number of subjects for 80% power is 50 (46 to 56) with b, and "
        "90 (80 to 98) with a. c may need no more subjects than b."
    ]
    power = sizes.assign(test="t", size=[0.05, 0.2, 0.06], size_mcse=0.01)
    (warning,) = advice.invalid_tests(power, 0.05, "it")
    assert "with b: its type I error rate is 0.20" in warning
