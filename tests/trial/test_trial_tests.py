"""A trial's tests and intervals: unequal arms, yes/no outcomes, clusters and a user's statistic."""

import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from commands import ROOT
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.duration.survfunc import survdiff

import hybrid_design as hd
from hybrid_design.analysis.randomization import exact_test
from hybrid_design.trial.analyzing.effects import Sample, effect_on
from hybrid_design.trial.comparing import all_arms
from hybrid_design.trial.report.detectable import FEW_UNITS, smallest_effect

pytestmark = pytest.mark.filterwarnings("ignore::hybrid_design.common.messages.Remark")


def whole_set(trial):
    return np.vstack([trial.allocation, trial.reference])


def picks(trial):
    """The trial, with each allocation of its set as its own."""
    drawn = whole_set(trial)
    for row, w in enumerate(drawn):
        yield replace(trial, allocation=w, reference=np.delete(drawn, row, 0))


def unadjusted(trial, y):
    """The test that ``analyze`` makes, without reading y as a table, which takes half its time."""
    rows, x = np.arange(len(y)), trial.roster.covariates.x
    sample = Sample(trial, all_arms(trial), rows, whole_set(trial), x, None)
    return effect_on(
        "y", y, None, sample, SimpleNamespace(alternative="two-sided", alpha=0.05)
    ).test


def plain_t(y, drawn, x, blocks, adjusted, error=None):
    """One regression for each allocation. The first is moved towards 0 on its skewed side."""
    weights = [
        np.linalg.pinv(np.column_stack([w, w**0, x[:, : x.shape[1] * adjusted]]))[0] for w in drawn
    ]
    gaps, variances, cubes = np.array(weights) @ x, [], []
    for w, c in zip(drawn, weights, strict=True):
        fit = sm.OLS(y, np.column_stack([w, w**0, x])).fit()
        variance = (np.bincount(blocks, c * fit.resid) ** 2).sum()
        cubes.append((np.bincount(blocks, c * fit.resid) ** 3).sum())
        variances.append(variance + np.mean((gaps @ fit.params[2:]) ** 2))
    errors = np.sqrt(variances + np.mean(variances) / len(set(blocks)))
    t = weights @ y / errors
    skew = cubes[0] / (error or errors[0]) ** 3
    if t[0] * skew < 0:
        t[0] = np.sign(t[0]) * max(abs(t[0]) - 1.5 * abs(skew), 0)
    return t, errors[0]


@pytest.mark.parametrize("adjusted", [False, True])
@pytest.mark.parametrize("design", ["BCRD", "MR"])
@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_the_studentized_test_and_its_ends_equal_a_plain_version(
    rng, design, adjusted, alternative
):
    x = rng.normal(size=(38, 2))
    trial = hd.assign(x, design, ratio="2:1", draws=60, rng=1)
    y, w, kept = 1e6 + x[:, 0] + rng.exponential(size=38), trial.allocation, np.arange(38) != 5
    x = x[:, : 2 * (adjusted or design != "BCRD")]  # which balances nothing
    groups = np.array(trial.pair_numbers)
    blocks = np.where(groups, groups, 100 + np.arange(38))
    is_whole = blocks != blocks[5]
    if adjusted and design == "BCRD":
        x = np.column_stack([x, x**2, x.prod(axis=1)])
    how = {"adjusted": adjusted, "alternative": alternative, "allow_missing": True}
    found = trial.analyze(np.where(kept, y, np.nan), confidence=0.9, **how)

    rest = (whole_set(trial)[:, is_whole], x[is_whole], blocks[is_whole], adjusted)
    error = plain_t(y[is_whole] - 1e6, *rest)[1]

    def p_value(effect):
        t = plain_t((y - 1e6 - effect * w)[is_whole], *rest, error)[0]
        t = {"two-sided": abs(t), "greater": t, "less": -t}[alternative]
        return np.mean(t >= t[0] - 1e-9)

    assert found.p_value == p_value(0)
    assert list(np.isinf(found.interval)) == [alternative == "less", alternative == "greater"]
    for end, outwards in zip(found.interval, (-1e-5, 1e-5), strict=True):
        assert np.isinf(end) or p_value(end + outwards) <= 0.1 < p_value(end - outwards)


def test_the_adjusted_statistic_is_the_estimate_over_statsmodels_robust_error(rng):
    x, y = rng.normal(size=(40, 2)), rng.normal(size=40)
    trial = hd.assign(x, "BCRD", ratio="3:1", draws=20, rng=1)
    fits = [sm.OLS(y, np.column_stack([w, w**0, x])).fit(cov_type="HC0") for w in whole_set(trial)]
    found = trial.analyze(y, adjusted=True).effects[0].test.t_values
    estimates, variances = np.array([(fit.params[0], fit.bse[0] ** 2) for fit in fits]).T
    assert found[1:] == pytest.approx((estimates / np.sqrt(variances + variances.mean() / 40))[1:])


def test_it_holds_its_size_over_the_whole_set(rng):
    x, y = rng.normal(size=(48, 2)), rng.lognormal(size=48)
    trial = hd.assign(x, ratio="3:1", draws=40, rng=1)
    p_values = [each.analyze(y).p_value for each in picks(trial)]
    assert (np.sort(p_values) >= np.arange(1, 41) / 40 - 1e-12).all()
    assert min(p_values) <= 0.05


@pytest.mark.parametrize("design", ["BCRD", "K"])
def test_the_variance_leaves_out_just_what_the_design_balances(rng, design):
    x, y = rng.normal(size=(48, 2)), rng.normal(size=48)
    trial = hd.assign(x, design, ratio="3:1", draws=20, rng=1)
    terms = np.column_stack([x, x**2, x.prod(axis=1)])[:, : 5 * (design == "K")]
    expected = plain_t(y, whole_set(trial), terms, np.arange(48), adjusted=False)[0]
    assert trial.analyze(y, adjusted=False).effects[0].test.t_values == pytest.approx(expected)


def test_events_that_all_fall_in_the_smaller_arm_are_found(rng):
    trial = hd.assign(rng.normal(size=(30, 2)), "M", ratio="2:1", rng=1)
    y = np.isin(range(30), np.flatnonzero(trial.allocation == 0)[:7])
    assert trial.analyze(y).p_value < 0.01  # of which the larger arm gets all 7 in (2/3)⁷ = 6%


def test_it_covers_where_the_plain_test_does_not(rng):
    covered = []
    for each in picks(hd.assign(rng.random((96, 2)), "M", ratio="3:1", draws=400, rng=1)):
        y = rng.geometric(np.where(each.allocation, 0.5, 0.25)) - 1.0
        plain = exact_test(y, each.allocation[None], each.reference, None, "two-sided", 0.05)
        ends = (unadjusted(each, y).interval, plain.interval)
        covered.append([low <= -2 <= high for low, high in ends])
    assert each.analyze(y, adjusted=False).interval == ends[0]
    ours, theirs = (stats.binomtest(k, 400, 0.94, "less").pvalue for k in np.sum(covered, axis=0))
    assert theirs < 0.001 < 0.05 < ours


@pytest.mark.parametrize(("design", "ratio"), [("BCRD", "3:1"), ("M", "3:1"), ("M", "3:2")])
def test_the_bare_test_finds_the_groups_that_the_trial_knows(rng, design, ratio):
    x, y = rng.normal(size=(62, 2)), rng.lognormal(size=62)
    trial = hd.assign(x, design, ratio=ratio, draws=1000, rng=1)
    found = hd.randomization_test(y, trial.allocation, trial.reference, covariates=x)
    expected = trial.analyze(y)
    assert (found.p_value, *found.interval) == pytest.approx((expected.p_value, *expected.interval))


def test_the_bare_test_finds_the_covariates_that_a_design_balances(rng):
    x = rng.normal(size=(60, 2))
    trial = hd.assign(x, "G", ratio="3:1", draws=1000, rng=1)
    y = 3 * x.sum(axis=1) + rng.normal(size=60)
    found = hd.randomization_test(y, trial.allocation, trial.reference).t_values
    expected = trial.analyze(y, adjusted=False).effects[0].test.t_values
    assert found == pytest.approx(expected, rel=0.1, abs=0.05)


@pytest.mark.parametrize("ratio", ["1:1", "2:1"])
def test_outcomes_without_noise_give_no_nonsense(rng, ratio):
    x = rng.normal(size=(30, 1))
    trial = hd.assign(x, "BCRD", ratio=ratio, draws=100, rng=1)
    assert trial.analyze(np.full(30, 7.3)).p_value == 1
    assert trial.analyze(3 * x, adjusted=True).p_value == 1
    found = trial.analyze(3 * x[:, 0] + 2 * trial.allocation, adjusted=True)
    assert (found.p_value, *found.interval) == pytest.approx((0.01, 2, 2), abs=1e-6)


@pytest.fixture(scope="module")
def trials():
    x = np.random.default_rng(0).random((60, 2))
    return x, [hd.assign(x, ratio=ratio, draws=100, rng=1) for ratio in ("1:1", "2:1")]


@given(
    st.integers(0, 10**6),
    st.booleans(),
    st.booleans(),
    st.sampled_from(["two-sided", "greater", "less"]),
)
def test_a_yes_no_outcomes_p_value_and_intervals_agree(
    trials, seed, unequal, adjusted, alternative
):
    x, trial = trials[0], trials[1][unequal]
    y = np.random.default_rng(seed).random(60) < 0.1 + 0.5 * x[:, 0] + 0.25 * trial.allocation
    found = trial.analyze(y, adjusted=adjusted, alternative=alternative)
    (low, high), (least, most) = found.interval, found.risk_ratio.interval
    assert -1 <= low <= found.estimate <= high <= 1
    assert least <= found.risk_ratio.estimate <= most
    if not found.effects[0].other_interval:
        assert (found.p_value > 0.05) == (low <= 0 <= high) == (least <= 1 <= most)


def test_the_risk_ratios_ends_are_where_the_test_of_that_ratio_turns(trials, rng):
    trial = trials[1][0]
    w = trial.allocation
    y = 1.0 * (rng.random(60) < 0.3 + 0.3 * w)
    found = trial.analyze(y, adjusted=False).risk_ratio
    assert found.estimate == pytest.approx(y[w == 1].mean() / y[w == 0].mean())

    def p_value(ratio):
        return hd.randomization_test(y / ratio**w, w, trial.reference).p_value

    for end, outwards in zip(found.interval, (0.9999, 1.0001), strict=True):
        assert p_value(end * outwards) <= 0.05 < p_value(end / outwards)


@pytest.mark.parametrize("sizes", [[1] * 8, [10] * 12, [1] * 40 + [17] * 10, [1] * 13 + [13]])
def test_the_detectable_effect_is_detected(rng, sizes):
    school = np.repeat(range(len(sizes)), sizes)
    trial = hd.assign(rng.normal(size=len(school)), clusters=school, draws=200, rng=1)
    effect, drawn, rejected = smallest_effect(trial), whole_set(trial), 0
    for row in rng.integers(len(drawn), size=300):
        y = rng.normal(size=len(sizes))[school] + effect * drawn[row]
        each = replace(trial, allocation=drawn[row], reference=np.delete(drawn, row, 0))
        rejected += unadjusted(each, y).p_value <= 0.05
    assert each.analyze(y, adjusted=False).p_value == unadjusted(each, y).p_value
    if len(sizes) <= FEW_UNITS:
        assert abs(rejected / 300 - 0.8) < 3 * (0.16 / 300 + 0.16 / 500) ** 0.5
    else:  # where the t approximation errs on the safe side
        assert rejected / 300 > 0.8 - 3 * (0.16 / 300) ** 0.5


def test_the_manuals_log_rank_statistic_is_statsmodels(trials, rng):
    trial, manual = trials[1][0], (ROOT / "docs/python.md").read_text()
    outcomes = pd.DataFrame({"days": rng.integers(1, 30, 60), "died": rng.integers(2, size=60)})
    (code,) = (b for b in re.findall("```python\n(.*?)```", manual, re.DOTALL) if "log_rank" in b)
    names = {"np": np, "trial": trial, "outcomes": outcomes}
    exec(code, names)
    squares = np.array([survdiff(outcomes.days, outcomes.died, w)[0] for w in whole_set(trial)])
    assert names["result"].estimate ** 2 == pytest.approx(squares[0])
    assert names["result"].p_value == np.mean(squares >= squares[0] - 1e-9)
    assert "interval" not in str(names["result"])
    with pytest.raises(ValueError, match="one finite number"):
        trial.analyze(outcomes.days, statistic=lambda y, w: y[w == 1])
