"""The analysis that a trial gets unasked: adjustment, dropouts and uneven clusters."""

import html

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from commands import command
from scipy import stats

import hybrid_design as hd
from hybrid_design.analysis.jackknife import jackknife
from hybrid_design.analysis.risks import clustered_interval

pytestmark = pytest.mark.filterwarnings("ignore::hybrid_design.common.messages.Remark")


def ols(y, w, x):
    return sm.OLS(y, np.column_stack([w, np.ones(len(w)), x])).fit().params[0]


@pytest.mark.parametrize(
    ("n", "columns", "how", "adjusts"),
    [
        (20, 5, {}, True),
        (19, 5, {}, False),
        (10, 1, {}, True),
        (9, 1, {}, False),
        (30, 5, {"ratio": "1:1:1"}, True),
        (29, 5, {"ratio": "1:1:1"}, False),
        (20, 5, {"factors": "a,b"}, True),
        (60, 3, {"clusters": np.arange(60) // 5}, True),
        (60, 4, {"clusters": np.arange(60) // 5}, False),
        (40, 2, {"adjusted": False}, False),
        (19, 5, {"adjusted": True}, True),
    ],
)
def test_it_adjusts_with_four_units_of_a_comparison_for_each_column(rng, n, columns, how, adjusts):
    trial = hd.assign(rng.normal(size=(n, columns)), "BCRD", draws=20, rng=1, **how)
    assert ("by least squares, adjusted for" in str(trial)) == adjusts
    assert len(trial.analyze(rng.normal(size=n)).adjusted_for) == columns * adjusts


def test_the_plain_estimate_stands_beside_the_recorded_one(rng, tmp_path):
    x, y = rng.lognormal(size=(40, 2)), rng.normal(size=40)
    hd.assign(x, draws=100, rng=1).save(tmp_path / "trial")
    assert (
        "specifies that the effect is estimated by least"
        in (tmp_path / "trial/report.html").read_text()
    )
    trial = hd.load_trial(tmp_path / "trial")
    found, plain, w = trial.analyze(y), trial.analyze(y, adjusted=False), trial.allocation
    assert found.estimate == pytest.approx(ols(y, w, x))
    assert plain.estimate == pytest.approx(y[w == 1].mean() - y[w == 0].mean())
    expected = ["Unadjusted", plain.estimate, *plain.interval, plain.p_value]
    assert found.beside.iloc[:, 2:].to_numpy().tolist() == [expected]
    assert f"Unadjusted: {plain.estimate:.4g} (" in str(found)
    for each, said in [(found, "that was specified at"), (plain, "departs from the assignment")]:
        each.report(tmp_path / "page.html")
        assert said in html.unescape((tmp_path / "page.html").read_text())


def test_the_rule_follows_the_batches_but_a_choice_stays(rng, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    frame = pd.DataFrame(rng.normal(size=(24, 3)), columns=list("abc")).assign(id=range(24))
    first = hd.assign(frame[:8], draws=20, rng=1)
    assert "too few subjects to adjust" in str(first)
    assert "adjusted for a, b and c" in str(hd.assign(frame[8:], after=first, rng=1))
    frame[:12].to_csv("first.csv", index=False)
    command(capsys, "assign", "first.csv", "--out", "plain", "--draws", 20, "--no-adjusted")
    plain = hd.load_trial("plain")
    assert "by the difference in means." in str(hd.assign(frame[12:], after=plain, rng=1))
    with pytest.raises(ValueError, match="cannot change between batches"):
        hd.assign(frame[12:], after=plain, adjusted=True)


@pytest.mark.parametrize(
    "how", [{}, {"ratio": "2:1"}, {"design": "OM"}, {"design": "BCRD"}, {"ratio": "1:1:1"}]
)
def test_a_dropout_takes_out_those_it_is_compared_with(rng, how):
    x, y = rng.normal(size=(61, 2)), rng.normal(size=61)
    trial = hd.assign(x, **{"design": "M"} | how, draws=50, rng=1)
    y[:9], w, pairs = np.nan, trial.allocation, np.array(trial.pair_numbers)
    is_available = ~np.isnan(y) & (w < 2)
    is_whole = is_available & ~np.isin(pairs, pairs[np.isnan(y) & (w < 2) & (pairs > 0)])
    found = trial.analyze(y, allow_missing=True).estimates[0]
    if trial.design == "BCRD":  # It has no groups to allow for a curved response.
        x = np.column_stack([x, x**2, x.prod(axis=1)])
    for effect, rows in [(found, is_whole), (found.all_available or found, is_available)]:
        assert effect.test.estimate == pytest.approx(ols(y[rows], w[rows], x[rows]))
    assert found.partners == is_available.sum() - is_whole.sum()
    assert (found.partners == 0) == (trial.design == "BCRD")


def test_only_a_cluster_that_is_lost_whole_takes_its_partner_out(rng):
    school, y = np.arange(100) // 5, rng.normal(size=100)
    trial = hd.assign(rng.normal(size=100), "M", clusters=school, draws=50, rng=1)
    (lost, _), (thinned, _) = trial.pairs[:2]
    y[school == lost] = y[5 * thinned] = np.nan
    (found,) = trial.analyze(y, allow_missing=True).effects
    assert (found.clusters, found.subjects, found.all_available.subjects) == (18, 89, 94)


def test_everyone_is_kept_if_no_pair_is_whole(rng):
    trial, y = hd.assign(rng.normal(size=40), "M", draws=50, rng=1), rng.normal(size=40)
    y[trial.pairs[:, 0]] = np.nan
    assert trial.analyze(y, allow_missing=True).effects[0].subjects == 20


def test_the_jackknife_is_that_of_refitting_without_each_cluster(rng):
    school = np.repeat(range(12), rng.integers(1, 30, 12))
    x, y, w = rng.normal(size=(12, 1))[school], rng.normal(size=len(school)), school % 2
    without = [ols(y[school != k], w[school != k], x[school != k]) for k in range(12)]
    found = jackknife(y, w, w, school, x)
    assert found.estimates == pytest.approx([ols(y, w, x), 1])
    assert found.covariance[0, 0] == pytest.approx(((without - ols(y, w, x)) ** 2).sum())


def test_a_clustered_risk_difference_has_the_hc3_interval_on_equal_clusters(rng):
    school, y = np.arange(200) // 10, 1.0 * (rng.random(200) < 0.3)
    arms = np.column_stack([np.arange(20) % 2, np.ones(20)])
    fit = sm.OLS(y.reshape(20, 10).mean(axis=1), arms).fit(cov_type="HC3", use_t=True)
    found = clustered_interval(y, school % 2, school, 0.95, "two-sided")
    assert found == pytest.approx(tuple(fit.conf_int()[0]))


def test_uneven_clusters_get_an_interval_that_holds_the_jackknifes(rng):
    school = np.repeat(range(16), [3] * 12 + [30] * 4)
    trial = hd.assign(rng.normal(size=16)[school], clusters=school, draws=200, rng=1)
    y, w = rng.normal(size=16)[school], trial.allocation
    found, other = trial.analyze(y, adjusted=False), jackknife(y, w, w, school, None)
    margin = stats.t.ppf(0.975, other.dof) * np.sqrt(other.covariance[0, 0]) - 1e-6
    assert found.estimate == pytest.approx(y[w == 1].mean() - y[w == 0].mean())
    assert (
        found.interval[0] <= found.estimate - margin < found.estimate + margin <= found.interval[1]
    )
    assert "averaged over subjects" in str(found)
    assert not found.warnings


@pytest.mark.parametrize("risk", [None, 0.5, 0.01])
def test_clusters_count_the_same_where_one_dominates(rng, risk):
    school = np.repeat(range(16), [8] * 15 + [100])
    x, y = rng.normal(size=16), rng.normal(size=220) if risk is None else rng.random(220) < risk
    trial = hd.assign(x[school], clusters=school, draws=200, rng=1)
    means = pd.DataFrame({"y": y, "w": trial.allocation}).groupby(school).mean()
    found = trial.analyze(y)
    assert found.estimate == pytest.approx(ols(means.y.to_numpy(), means.w, x))
    assert found.interval[0] < found.estimate < found.interval[1]
    assert "averaged over clusters" in str(trial)
    assert "averaged over clusters" in str(found)
