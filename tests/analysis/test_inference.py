import numpy as np
import plain
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.datasets import star98

import hybrid_design as hd
from hybrid_design.analysis.randomness import eigenvalue_lower_bound, overlap
from hybrid_design.analysis.risks import Events, count_events, risk_difference_interval, risk_ratio

ALTERNATIVES = ["two-sided", "greater", "less"]


def test_ten_positive_pairs_give_one_in_1024(rng):
    trial = hd.assign(rng.normal(size=(20, 2)), "M", rng=rng)
    y = trial.allocation * rng.uniform(1, 2, 20)
    for alternative, expected in zip(ALTERNATIVES, [2 / 1024, 1 / 1024, 1], strict=True):
        result = hd.randomization_test(
            y, trial.allocation, trial.reference, alternative=alternative
        )
        assert result.p_value == expected


@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_bcrd_over_its_whole_support_is_scipys_permutation_test(alternative, rng):
    trial, y = hd.assign(rng.normal(size=10), "BCRD", rng=rng), rng.normal(size=10)
    arms = y[trial.allocation == 1], y[trial.allocation == 0]
    expected = stats.permutation_test(
        arms, lambda a, b: a.mean() - b.mean(), alternative=alternative
    )
    found = hd.randomization_test(y, trial.allocation, trial.reference, alternative=alternative)
    assert (found.estimate, found.p_value) == pytest.approx((expected.statistic, expected.pvalue))


@pytest.mark.filterwarnings("ignore:y is a yes/no")
@given(st.lists(st.integers(0, 5), min_size=8, max_size=8), st.sampled_from([0, 0.7, 1e6]))
def test_rounding_breaks_no_tie(counts, shift):
    splits = plain.every_split(8)
    exact = np.abs((2 * splits.astype(int) - 1) @ counts)
    found = hd.randomization_test(np.array(counts) * 0.1 + shift, splits[0], splits[1:])
    assert found.p_value == (exact >= exact[0]).mean()


@given(st.integers(0, 10**6), st.sampled_from(ALTERNATIVES), st.booleans(), st.integers(7, 16))
def test_the_interval_ends_exactly_where_the_test_starts_to_reject(seed, alternative, adjusted, n):
    rng = np.random.default_rng(seed)
    x, y = rng.normal(size=(n, 2)), rng.normal(size=n)
    w, *reference = hd.draw(x, "BCRD", draws=200, rng=rng)
    how = {"alternative": alternative, "covariates": x if adjusted else None, "confidence": 0.9}

    def accepted(effect):
        return hd.randomization_test(y - effect * w, w, reference, **how).p_value > 0.1

    for end, outwards in zip(
        hd.randomization_test(y, w, reference, **how).interval, (-1, 1), strict=True
    ):
        if np.isinf(end):
            assert accepted(outwards * 1e6)
        else:
            assert accepted(end - outwards * 1e-7)
            assert not any(accepted(end + outwards * step) for step in (1e-7, 0.1, 1, 100))


def test_the_interval_holds_zero_exactly_when_the_test_does_not_reject(rng):
    trial = hd.assign(rng.normal(size=(40, 2)), "M", rng=rng)
    for number in range(200):
        y = rng.random(40) < 0.3 + 0.3 * trial.allocation
        found = hd.randomization_test(y, trial.allocation, trial.reference)
        are_few = any(arm.are_few for arm in count_events(y, trial.allocation))
        if are_few or number < 20:  # a trial's whole analysis is slower
            analysis = trial.analyze(y, adjusted=False)
            assert found.interval == pytest.approx(analysis.interval)
            assert bool(analysis.effects[0].other_interval) == are_few
        if not are_few:
            assert (found.interval[0] <= 0 <= found.interval[1]) == (found.p_value > 0.05)


def test_the_adjusted_estimate_is_refitted_for_each_allocation(rng):
    x, y, drawn = rng.normal(size=(12, 2)), rng.normal(size=12), plain.complete(12, 9, rng)
    fits = [np.linalg.lstsq(np.column_stack([w, np.ones(12), x]), y)[0][0] for w in drawn]
    found = hd.randomization_test(y, drawn[0], drawn[1:], covariates=x)
    np.testing.assert_allclose([found.estimate, *found.null_distribution], fits)


@pytest.mark.parametrize("design", ["BCRD", "R", "G", "M", "MR", "MG"])
def test_size_and_coverage_are_exact_over_the_picks_from_a_set(design, rng):
    x = rng.normal(size=(60, 2))
    y, drawn = (
        3 * x[:, 0] + x[:, 1] ** 2 + rng.normal(size=60),
        hd.draw(x, design, draws=400, rng=rng),
    )
    rejected, covered = [], []
    for row, w in enumerate(drawn):
        reference = np.delete(drawn, row, axis=0)
        rejected.append(hd.randomization_test(y, w, reference).p_value <= 0.05)
        low, high = hd.randomization_test(y + 2 * w, w, reference).interval
        covered.append(low - 1e-9 <= 2 <= high + 1e-9)
    assert 0.04 <= np.mean(rejected) <= 0.05
    assert 0.95 <= np.mean(covered) <= 0.96


def test_the_pick_is_uniform_over_a_whole_support(rng):
    x = rng.normal(size=(7, 2))
    trials = [hd.assign(x, "M", rng=rng, alpha=0.2) for _ in range(800)]
    assert len(np.unique([trials[0].allocation, *trials[0].reference], axis=0)) == 16
    assert len(trials[0].pairs) == 3
    counts = np.unique([trial.allocation for trial in trials], axis=0, return_counts=True)[1]
    assert stats.chisquare(counts).pvalue > 1e-3


def test_a_small_trial_falls_back_to_m_unless_mg_is_named(rng):
    x = rng.normal(size=(20, 2))
    trial = hd.assign(x, rng=1)
    assert (trial.design, trial.smallest_p_value) == ("M", 2 / 1024)
    assert "in place of MG" in trial.notes[0]
    with pytest.warns(UserWarning, match="may be unbounded"):
        assert hd.assign(x, "MG", rng=1).design == "MG"
    assert hd.assign(rng.normal(size=(100, 2)), rng=1).design == "MG"


@pytest.mark.parametrize("shape", [(30, 12), (12, 30)])
def test_overlap_follows_its_definition(shape, rng):
    drawn = plain.complete(shape[1], shape[0], rng)
    expected = shape[1] * (np.corrcoef(drawn)[np.triu_indices(shape[0], 1)] ** 2).mean()
    assert hd.randomness(drawn).overlap == pytest.approx(expected)
    assert overlap(drawn) == pytest.approx(expected)


def test_few_draws_do_not_bias_the_overlap_and_bracket_the_accidental_bias(rng):
    x = rng.normal(size=(40, 2))
    sets = [hd.draw(x, "M", draws=30, rng=rng) for _ in range(300)]
    assert np.mean([overlap(each) for each in sets]) == pytest.approx(2, abs=0.03)
    below = np.mean([eigenvalue_lower_bound(each) for each in sets])
    assert below == pytest.approx(2, abs=0.15)  # M varies by exactly 2 along any of its directions
    assert np.mean([hd.randomness(each).max_eigenvalue for each in sets]) > 4


def median_length(trial, rng):
    drawn = np.vstack([trial.allocation, trial.reference])
    results = [
        hd.randomization_test(rng.normal(size=len(w)), w, np.delete(drawn, row, 0))
        for row, w in enumerate(drawn[:60])
    ]
    return np.median([high - low for low, high in (result.interval for result in results)])


def test_the_default_steps_down_where_an_outlier_would_cost_mg_its_power(rng):
    schools = star98.load_pandas().data
    x = (schools.NABOVE + schools.NBELOW).to_numpy()
    trial = hd.assign(x, rng=1)
    assert trial.design == "MR"
    assert "too alike" in trial.notes[0]
    with pytest.warns(UserWarning, match="too alike"):
        named = hd.assign(x, "MG", rng=1)
    usual = median_length(hd.assign(x, "M", rng=1), rng)
    assert median_length(trial, rng) < 1.25 * usual < median_length(named, rng) / 2


def test_the_default_never_keeps_a_set_that_is_too_alike(rng):
    paths = set()
    for _ in range(30):
        trial = hd.assign(rng.lognormal(size=(44, 8)), rng=rng, alpha=0.5, scale="subjects")
        paths.add(tuple(note.split()[0] for note in trial.notes))
        drawn = np.vstack([trial.allocation, trial.reference])
        assert hd.randomness(drawn).overlap <= 2 + 0.035 * 44
    assert {("MR",), ("MR", "M")} <= paths


def test_two_whole_supports_joined_side_by_side_are_independent(rng):
    trials = [hd.assign(rng.normal(size=(20, 2)), "M", rng=rng) for _ in range(2)]
    first, second = (trial.reference[:, trial.pairs[:, 0]] for trial in trials)
    assert np.abs(np.corrcoef(first.T, second.T)[:10, 10:]).max() < 4.5 / 1023**0.5


@pytest.mark.parametrize("n", [24, 40, 100])
@pytest.mark.parametrize(
    "risks", [(0.9, 1), (0, 0), (0.01, 0.02), (0.1, 0), (0.2, 0.05), (0.5, 0.4)]
)
def test_the_risk_differences_interval_covers(n, risks):
    """Exactly, over every count of events in two independent arms."""
    arm, coverage = n // 2, 0
    chances = np.outer(*(stats.binom.pmf(range(arm + 1), arm, risk) for risk in risks))
    for a, b in np.argwhere(chances > 1e-7):
        low, high = risk_difference_interval(Events(a, arm), Events(b, arm), 0.95, "two-sided")
        coverage += chances[a, b] * (low <= risks[0] - risks[1] <= high)
    assert coverage >= 0.93


@pytest.mark.parametrize("sizes", [(10, 10), (50, 50), (75, 25)])
@pytest.mark.parametrize(
    "risks", [(0.99, 0.9), (0.97, 0.97), (0.01, 0.02), (0.02, 0.1), (0.2, 0.05), (0.3, 0.01)]
)
def test_the_risk_ratios_interval_covers(sizes, risks):
    """Exactly, over every count of events in two independent arms."""
    chances, coverage = (
        np.outer(*map(stats.binom.pmf, (range(n + 1) for n in sizes), sizes, risks)),
        0,
    )
    for a, b in np.argwhere(chances > 1e-6):
        found = risk_ratio(Events(a, sizes[0]), Events(b, sizes[1]), 0.95, "two-sided")
        coverage += chances[a, b] * (found.interval[0] <= risks[0] / risks[1] <= found.interval[1])
    assert coverage >= 0.93


def test_a_risk_ratio_has_width_when_everyone_has_the_event():
    """Under a ratio r < 1, the likeliest risks are r and 1, so the score test is Wilson's."""
    found = risk_ratio(Events(10, 10), Events(10, 10), 0.95, "two-sided")
    low, high = found.interval
    assert (1 - low - (1 + low) / 40) / np.sqrt(low * (1 - low) / 10) == pytest.approx(1.959964)
    assert (found.estimate, high) == pytest.approx((1, 1 / low))
