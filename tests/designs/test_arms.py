"""More than two arms, virtual arms, factorials and calipers."""

import json
import re
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, permutations, product

import numpy as np
import pandas as pd
import plain
import pytest
import statsmodels.formula.api as smf
from commands import DATA, command, simulate
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from steps import Stepped, studies_for

import hybrid_design as hd
from hybrid_design.analysis.linear import weights_of
from hybrid_design.analysis.randomness import overlap
from hybrid_design.analysis.seen import Seen
from hybrid_design.designs.balancing import search_aids
from hybrid_design.designs.balancing.greedy import search_on
from hybrid_design.designs.balancing.kernel_search import search_on_kernel
from hybrid_design.designs.catalogue import DESIGNS, prepare
from hybrid_design.designs.imbalance import whiten
from hybrid_design.designs.moves import Moves
from hybrid_design.designs.problem import NO_GROUPS, nobody
from hybrid_design.designs.ratios import as_ratio
from hybrid_design.designs.speed.threads import Threads
from hybrid_design.designs.subjects import Subjects
from hybrid_design.designs.virtual_arms import split_at_random
from hybrid_design.trial.comparing import two_sides

pytestmark = pytest.mark.filterwarnings("ignore::hybrid_design.common.messages.Remark")
ANY_RATIO = ["BCRD", "R", "G", "M", "MR", "MG", "K", "MK", "SB"]
RATIOS = st.lists(st.integers(1, 6), min_size=2, max_size=8).filter(lambda r: 2 < sum(r) <= 8)


@pytest.fixture(autouse=True)
def _one_thread(monkeypatch):
    """These problems are so small that threads would only wait for each other."""
    monkeypatch.setenv("OMP_NUM_THREADS", "1")


def few_candidates(design):
    """For properties that hold exactly, however many candidates are screened."""
    return {"keep": 0.2} if design in ("R", "MR") else {}


def posed(x, design, draws, **given):
    options = prepare(Subjects(x), DESIGNS[design], draws, given, Threads())
    return DESIGNS[design].pose(Subjects(x), nobody(draws), options), options


def shares(ratio):
    """By arm, from 0."""
    ratio = as_ratio(ratio)
    return np.roll(ratio, 1) / ratio.total


def counts(w, ratio):
    return np.stack([(w == arm).sum(axis=-1) for arm in range(len(as_ratio(ratio)))], axis=-1)


def assert_chances(w, ratio):
    """With a chance of 1e-5 that any of them is further off, if all are exact."""
    expected = shares(ratio)
    found = counts(w.T, ratio)
    low, high = stats.binom.interval(1 - 1e-5 / found.size, len(w), expected)
    assert ((low <= found) & (found <= high)).all()


def whole_set(trial):
    return np.vstack([trial.allocation, trial.reference])


# Designs


@given(st.sampled_from(ANY_RATIO), RATIOS, st.integers(16, 40), st.booleans())
def test_arms_are_only_rounded_and_groups_keep_the_ratio(design, ratio, n, is_tied):
    x = np.random.default_rng(n).normal(size=(n, 2)).round(0 if is_tied else 9)
    w = hd.draw(x, design, ratio=ratio, draws=8, rng=n, **few_candidates(design))
    if design != "SB" or len(set(ratio)) == 1 < len(ratio) - 1:
        assert np.abs(counts(w, ratio) - n * shares(ratio)).max() < 1
    if DESIGNS[design].paired:
        groups = posed(x, design, 1, ratio=ratio)[0].groups
        assert (counts(w[:, groups], ratio) == np.roll(as_ratio(ratio), 1)).all()


class Turned:
    """A generator whose first numbers, the turns of the virtual arms, are all ``by``."""

    def __init__(self, by):
        self.by, self.rng = by, np.random.default_rng(0)

    def __getattr__(self, name):
        if self.by is None:
            return getattr(self.rng, name)
        by, self.by = self.by, None
        return lambda total, size, dtype: np.full(size, by, dtype)


@pytest.mark.parametrize("design", ANY_RATIO)
@pytest.mark.parametrize("ratio", ["2:1", "1:1:1", "3:2", "2:1:1", "3:2:1"])
def test_chances_are_exact_over_every_turn(design, ratio, rng):
    """Whatever the design's other random numbers, the turns alone give each arm its share."""
    total = as_ratio(ratio).total
    for n in range(2 * total, 3 * total):
        x = rng.lognormal(size=(n, 2))
        problem, options = posed(x, design, 3, ratio=ratio, **few_candidates(design))
        if not problem.is_virtual:  # two arms, and no choice to make
            assert design in ("BCRD", "M", "SB")
            continue
        every = [DESIGNS[design].run(problem, Turned(by), options)[0] for by in range(total)]
        found = counts(np.stack(list(map(problem.real_arms, every)), axis=-1), ratio)
        assert (found == np.roll(as_ratio(ratio), 1)).all()


@pytest.mark.parametrize(("design", "n"), [("MG", 6), ("MG", 7), ("G", 6), ("G", 5)])
def test_a_search_at_two_to_one_has_the_distribution_that_enumeration_gives(design, n, rng):
    x = rng.lognormal(size=(n, 2))
    problem, z = posed(x, design, 1, ratio="2:1")[0], plain.scaled(x, "mahalanobis")
    starts = [
        w
        for w in map(np.array, product(range(3), repeat=n))
        if np.ptp(np.bincount(w, minlength=3)) <= 1
        and all(len(set(w[group])) == 3 for group in problem.groups)
    ]
    exact = Counter()
    for start in starts:
        end = plain.exchange_search(plain.gap_size(z), start, problem)
        for owners in permutations([0, 1, 1]):
            exact[tuple(np.take(owners, end))] += Fraction(1, 6 * len(starts))
    assert {sum(p for w, p in exact.items() if w[i]) for i in range(n)} == {Fraction(2, 3)}
    found = Counter(map(tuple, hd.draw(x, design, ratio="2:1", draws=6000, rng=rng)))
    assert found.keys() <= exact.keys()
    expected = [6000 * float(p) for p in exact.values()]
    assert stats.chisquare([found[w] for w in exact], expected).pvalue > 1e-4


@pytest.mark.parametrize("design", ANY_RATIO)
@pytest.mark.parametrize("ratio", ["2:1", "2:1:1"])
def test_chances_hold_on_skewed_and_discrete_covariates_at_every_remainder(design, ratio, rng):
    for n in range(24, 28):
        for x in (rng.lognormal(0, 2, (n, 2)), 1.0 * (rng.random((n, 2)) < 0.3)):
            assert_chances(hd.draw(x, design, ratio=ratio, draws=600, rng=rng), ratio)


@pytest.mark.parametrize("design", [None, "MG", "MR", "G", "K", "MK", "M", "SB"])
@pytest.mark.parametrize("ratio", ["3:2", "2:1:1"])
def test_later_batches_keep_the_arms_and_the_chances_and_verify(design, ratio, rng, tmp_path):
    parts, trial = np.split(rng.lognormal(size=(40, 2)), [22, 23, 25, 33]), None
    for number, part in enumerate(parts):
        before = trial and whole_set(trial)
        trial = hd.assign(part, design, after=trial, ratio=ratio, draws=600, rng=rng)
        if number:
            np.testing.assert_array_equal(whole_set(trial)[:, : before.shape[1]], before)
        if design not in (None, "SB"):
            sizes = counts(whole_set(trial), ratio)
            assert np.abs(sizes - len(trial.ids) * shares(ratio)).max() < 1
    assert_chances(whole_set(trial), ratio)
    found = trial.verify(*parts)
    assert found.agrees
    assert "cannot repeat" not in str(found)


def test_a_saved_trial_continues_from_its_virtual_arms(rng, tmp_path):
    x = rng.lognormal(size=(90, 2))
    first = hd.assign(x[:60], "MG", ratio="2:1", draws=50, rng=1)
    first.save(tmp_path)
    later, again = (hd.assign(x[60:], after=t, rng=2) for t in (first, hd.load_trial(tmp_path)))
    np.testing.assert_array_equal(later.virtual, again.virtual)
    np.testing.assert_array_equal(later.virtual[:, :60], first.virtual)
    mixed = hd.assign(x[60:], "MG", after=hd.assign(x[:60], "M", ratio="2:1", draws=50))
    assert hd.assign(x[:7] + 1, "M", after=mixed).verify(x[:60], x[60:], x[:7] + 1).agrees


def test_arms_without_virtual_ones_are_split_within_their_groups(rng):
    x, ratio = rng.normal(size=(22, 2)), as_ratio("3:1")
    groups, w = posed(x, "M", 1, ratio=ratio)[0].groups, hd.draw(x, "M", ratio=ratio, rng=rng)
    virtual = split_at_random(w, groups, ratio, rng)
    np.testing.assert_array_equal(ratio.owners[virtual], w)
    assert (np.sort(virtual[:, groups]) == range(4)).all()
    assert_chances(virtual, "1:1:1:1")


@pytest.mark.parametrize(
    ("design", "options"),
    [
        ("MG", {"ratio": "1:1:1"}),
        ("MG", {"ratio": "3:2", "objective": "abs_sum"}),
        ("MG", {"caliper": 0.4}),
        ("MG", {"ratio": "2:1", "caliper": 1.0}),
        ("G", {"ratio": "2:1:1"}),
        ("G", {"ratio": "2:1", "objective": "abs_sum"}),
        ("K", {"ratio": "1:1:1"}),
        ("MK", {"ratio": "1:1:1:1"}),
    ],
)
@pytest.mark.parametrize(("n", "p"), [(25, 1), (26, 2), (30, 4)])
def test_a_search_among_virtual_arms_equals_its_plain_twin(design, options, n, p, rng):
    x, objective = rng.lognormal(size=(n, p)), options.get("objective", "mahalanobis")
    problem, settings = posed(x, design, 3, **options)
    problem = replace(problem, is_virtual=True)  # even if the caliper dissolves no pair
    moves, size = Moves(problem), plain.gap_size(plain.scaled(x, objective), objective)
    search = search_on(moves, objective)
    if "K" in design:
        search, size = search_on_kernel(moves, "mixed"), plain.kernel_size(plain.kernel(x, "mixed"))
    starts = problem.sample(np.arange(3), rng)
    ends = search.finish(starts, settings.threads.stop, search.pulls(moves).copy()).sides
    np.testing.assert_array_equal(ends, [plain.exchange_search(size, s, problem) for s in starts])


@pytest.mark.parametrize("design", ["G", "MG"])
def test_the_aids_to_a_large_search_do_not_change_where_it_ends(design, rng, monkeypatch):
    free = rng.normal(size=(1200, 5))
    for x in (free, np.column_stack([free[:, :2], free[:, 2:4] > 0])):
        aided = hd.draw(x, design, ratio="1:1:1", draws=3, rng=1)
        with monkeypatch.context() as patch:
            patch.setattr(search_aids, "_MANY", 10**6)
            np.testing.assert_array_equal(hd.draw(x, design, ratio="1:1:1", draws=3, rng=1), aided)


def test_keep_is_the_best_share_of_one_pool(rng):
    """With three arms and two covariates the imbalance is χ² with 4 degrees of freedom."""
    x = rng.normal(size=(300, 2))
    found = hd.imbalance(x, hd.draw(x, "R", ratio="1:1:1", keep=0.05, draws=2000, rng=rng))
    assert found.max() == pytest.approx(stats.chi2.ppf(0.05, 4), rel=0.06)


def test_the_mse_is_that_of_the_reference(rng):
    reference = pd.read_csv(DATA / "arms/mse.csv").set_index(["arms", "design", "model"])
    for arms in (3, 4):
        found = {}
        for x in rng.uniform(-(3**0.5), 3**0.5, (40, 96, 2)):
            linear, curved = 3 * x.sum(axis=1), (x**2).sum(axis=1) + x.prod(axis=1)
            models = {"L": linear, "LsNL": linear + x[:, 0] ** 2, "LNL": linear + curved}
            matched = posed(x, "M", 50, ratio=[1] * arms)[0]  # once, since matching is slow
            for design in ["BCRD", "G", "M", "MG"] + ["R", "MR"] * (arms == 3):
                options = prepare(
                    Subjects(x), DESIGNS[design], 50, {"ratio": [1] * arms}, Threads()
                )
                problem = matched if "M" in design else replace(matched, groups=NO_GROUPS)
                c = weights_of(DESIGNS[design].run(problem, rng, options).allocations)
                for model, f in (models | {"NL": curved}).items():
                    mse = np.mean((c @ f) ** 2) + 0.25 * 2 * arms / 96
                    found.setdefault((arms, design, model), []).append(mse)
        for key, values in found.items():
            mse, mcse = reference.loc[key, ["mse", "mcse"]]
            z = (np.mean(values) - mse) / np.hypot(stats.sem(values), mcse + 5e-7)  # its rounding
            # Its R and MR take the best of 100, which is less balanced than the best 1%.
            assert z < 4 if key[1] in ("R", "MR") else abs(z) < 4, key


def test_strata_weights_and_clusters_work_with_more_arms(rng):
    x = pd.DataFrame({"a": rng.normal(size=240), "b": rng.normal(size=240)})
    x["site"] = rng.choice(list("pqrs"), 240)
    for design in ("MG", "SB"):
        w = whole_set(hd.assign(x, design, ratio="1:1:1", strata="site", draws=50, rng=rng))
        for site in "pqrs":
            assert np.ptp(counts(w[:, x.site == site], "1:1:1"), axis=1).max() <= 1 + (
                design != "SB"
            )
    light, heavy = (hd.draw(x, "R", ratio="1:1:1", weights={"a": k}, rng=1) for k in (1, 50))
    assert hd.imbalance(x.a, heavy).mean() < hd.imbalance(x.a, light).mean() / 3
    school = np.arange(240) // 4
    trial = hd.assign(x, ratio="2:1:1", clusters=school, draws=200, rng=rng)
    assert (np.ptp(whole_set(trial).reshape(200, 60, 4), axis=2) == 0).all()
    compared = two_sides(trial, trial.plan.smallest_contrast, ("", ""), Threads())
    assert (np.ptp(compared.reference.reshape(199, 60, 4), axis=2) == 0).all()
    assert len(trial.analyze(x.a + rng.normal(size=240)).contrasts) == 2


def test_overlap_is_pearsons_statistic_over_its_degrees_of_freedom(rng):
    x = rng.normal(size=(60, 2))
    w = hd.draw(x, "M", ratio="2:1:1", draws=8, rng=rng)
    tables = (stats.contingency.crosstab(a, b).count for a, b in combinations(w, 2))
    assert overlap(w) == pytest.approx(np.mean([stats.chi2_contingency(t)[0] for t in tables]) / 4)
    assert overlap(hd.draw(x, "M", ratio="1:1:1", rng=rng)) == pytest.approx(1.5, rel=0.02)


def test_the_default_is_mg_and_steps_down_where_a_comparison_could_not_reject(rng):
    x = rng.uniform(size=(120, 2))
    for ratio in ("2:1", "1:1:1", "2:1:1"):
        assert hd.assign(x, ratio=ratio, draws=300, rng=rng).design == "MG"
    small = hd.assign(x[:30], ratio="1:1:1", rng=rng)
    assert small.design != "MG"
    assert small.notes[0].startswith("MR is used in place of MG")
    assert hd.assign(x[:12], ratio="1:1:1", rng=rng).design == "BCRD"  # M has 2⁴ for a comparison


# Calipers


def test_a_caliper_dissolves_just_the_wide_pairs(rng):
    x = rng.lognormal(size=(60, 2))
    pairs, z = hd.match(x), plain.scaled(x, "mahalanobis")
    is_close = np.linalg.norm(z[pairs[:, 0]] - z[pairs[:, 1]], axis=1) <= 0.3
    assert 0 < is_close.sum() < 27
    w = hd.draw(x, "M", caliper=0.3, rng=rng)
    np.testing.assert_array_equal((w[:, pairs].sum(axis=2) == 1).all(axis=0), is_close)
    assert (w.sum(axis=1) == 30).all()
    assert_chances(w, "1:1")
    trial = hd.assign(x, "MR", caliper=0.3, draws=100, rng=rng)
    np.testing.assert_array_equal(trial.pairs, pairs[is_close])
    assert trial.verify(x).agrees


def test_a_caliper_of_0_is_g_and_a_wide_one_mg(rng):
    x = rng.normal(size=(40, 2))
    for caliper in (np.inf, 100):
        np.testing.assert_array_equal(hd.draw(x, caliper=caliper, rng=1), hd.draw(x, rng=1))
    found = [hd.imbalance(x, w) for w in (hd.draw(x, caliper=0, rng=1), hd.draw(x, "G", rng=1))]
    assert stats.ks_2samp(*np.round(found, 12), method="asymp").pvalue > 1e-3
    with pytest.raises(ValueError, match="caliper cannot go with strata"):
        hd.draw(x, caliper=1, strata=np.arange(40) % 2)
    with pytest.raises(ValueError, match="at least 0"):
        hd.draw(x, caliper=-1)


# Analysis


def test_the_test_of_all_arms_is_the_share_of_the_set_with_means_as_far_apart(rng):
    trial = hd.assign(x := rng.normal(size=(50, 2)), "M", ratio="2:1:1", draws=200, rng=rng)
    y = x[:, 0] + rng.normal(size=50)
    f = [stats.f_oneway(*(y[w == arm] for arm in range(3)))[0] for w in whole_set(trial)]
    found = trial.analyze(y, adjusted=False)
    assert found.p_value == np.mean(np.array(f) >= f[0])
    assert list(found.contrasts.contrast) == ["treatment 1 − control", "treatment 2 − control"]
    means = pd.Series(y).groupby(trial.allocation).mean()
    np.testing.assert_allclose(found.contrasts.estimate, means[1:] - means[0])
    small, large = np.sort(found.contrasts.p_value)
    assert sorted(found.contrasts.adjusted_p_value) == [
        min(1, 2 * small),
        min(1, max(2 * small, large)),
    ]
    with pytest.raises(ValueError, match="several comparisons"):
        _ = found.estimate
    assert 0 < trial.analyze(y, statistic=lambda y, w: y[w == 2].mean()).p_value <= 1


@pytest.mark.parametrize("design", ["M", "MR"])
def test_a_comparison_draws_from_the_designs_allocations_with_the_other_arm_held(design, rng):
    """By enumeration of the 2⁶ ways to exchange arms 1 and 0 in six groups."""
    x = rng.normal(size=(18, 2))
    options = {"keep": 0.3} if design == "MR" else {}
    trial = hd.assign(x, design, ratio="1:1:1", draws=3000, rng=rng, **options)
    w, every = trial.allocation, []
    for flips in product([False, True], repeat=6):
        is_flipped = np.isin(range(18), trial.pairs[list(flips)]) & (w < 2)
        every.append(np.where(is_flipped, 1 - w, w))
    ceiling = hd.imbalance(x, whole_set(trial)).max() * (1 + 1e-6) if options else np.inf
    allowed = np.array(every)[hd.imbalance(x, every) <= ceiling]
    drawn = two_sides(trial, trial.plan.smallest_contrast, ("", ""), Threads()).reference
    found = Counter(map(tuple, np.where(drawn < 0, 2, drawn)))
    assert found.keys() == set(map(tuple, allowed))
    assert stats.chisquare(list(found.values())).pvalue > 1e-4


@pytest.mark.parametrize("design", ANY_RATIO)
@pytest.mark.parametrize("arms", [{"ratio": "2:1:1"}, {"factors": "a,b"}])
def test_a_comparison_takes_no_notice_of_another_arms_effect(design, arms, rng):
    x = rng.normal(size=(75, 2))
    trial = hd.assign(x[:50], design, draws=100, rng=rng, **arms, **few_candidates(design))
    for part in (x[50:51], x[51:]):
        trial = hd.assign(part, after=trial, rng=rng)
    y = x.sum(axis=1) + rng.normal(size=75)
    y[:3] = np.nan
    first, second = (
        trial.analyze(y + effect * (trial.allocation >= 2), allow_missing=True).contrasts.iloc[0]
        for effect in (0, 1000)
    )
    assert first.p_value == second.p_value
    assert (first.low, first.high) == pytest.approx((second.low, second.high))
    assert first.low < first.estimate < first.high


def test_subjects_who_come_one_by_one_leave_a_comparison_its_power(rng):
    x = rng.normal(size=(27, 1))
    trial = hd.assign(x[:6], ratio="1:1:1", draws=200, rng=rng)
    for row in x[6:, None]:
        trial = hd.assign(row, after=trial, rng=rng)
    found = trial.analyze(rng.normal(size=27) + 20 * (trial.allocation == 1))
    assert found.contrasts.p_value[0] < 0.05


def test_main_effects_are_those_of_a_regression(rng):
    x = rng.normal(size=(99, 2))
    trial = hd.assign(x, "M", factors=["a", "b", "c"], draws=100, rng=rng)
    data = pd.DataFrame({name: trial.allocation >> j & 1 for j, name in enumerate("abc")})
    data = data.assign(x1=x[:, 0], x2=x[:, 1], y=x[:, 0] + data.a * data.b + rng.normal(size=99))
    found = trial.analyze(data.y, adjusted=True).contrasts.set_index("contrast").estimate
    for name, others in [("a", "b * c"), ("b", "a * c"), ("c", "a * b")]:
        fit = smf.ols(f"y ~ {name} + {others} + x1 + x2", data).fit()
        assert found[f"{name} − no {name}"] == pytest.approx(fit.params[name])


def test_few_events_are_compared_within_the_other_factors_levels(rng):
    trial = hd.assign(rng.normal(size=(48, 2)), "M", factors="a,b", draws=200, rng=rng)
    w = trial.allocation
    y = 1.0 * (w >> 1)
    y[np.flatnonzero(w == 2)[2:]] = y[np.flatnonzero(w == 1)[6:]] = np.nan
    found = trial.analyze(y, allow_missing=True).effects[0].contrasts[0]
    assert found.other_interval == "Newcombe's"
    assert found.test.interval[0] < 0 < found.test.interval[1]
    assert (found.test.estimate, found.risk_ratio.estimate) == pytest.approx((0, 1))


def test_the_commands_show_every_arm(tmp_path, capsys, rng, monkeypatch):
    monkeypatch.chdir(tmp_path)
    people = pd.DataFrame({"id": range(1, 81), "age": rng.normal(50, 9, 80)})
    people.to_csv("x.csv", index=False)
    command(capsys, "assign", "x.csv", "--out", "t", "--factors", "diet,<b>", "--draws", 200)
    listed = pd.read_csv("t/assignment.csv")
    assert list(listed) == ["id", "arm", "pair", "diet", "<b>"]
    assert (listed.diet + 2 * listed["<b>"] == hd.load_trial("t").allocation).all()
    assert list(pd.read_csv("t/balance.csv").arm) == ["diet", "<b>", "diet + <b>"]
    listed.assign(cured=rng.random(80) < 0.5).to_csv("y.csv", index=False)
    options = ["--outcome", "cured", "--json", "--report", "r.html"]
    found = json.loads(command(capsys, "analyze", "t", "y.csv", *options))
    assert list(found["events"]) == ["diet", "<b>", "diet + <b>", "none"]
    assert [each["contrast"] for each in found["contrasts"]] == ["diet − no diet", "<b> − no <b>"]
    for page in ("t/report.html", "r.html"):
        headers = re.findall(r"<th[^>]*>(.*?)</th>", (tmp_path / page).read_text())
        assert {"diet", "&lt;b&gt;", "diet + &lt;b&gt;", "none"} <= set(headers)
    assert hd.load_trial("t").verify("x.csv").agrees
    listed.assign(diet=0).to_csv("t/assignment.csv", index=False)
    assert "gives another diet to" in str(hd.load_trial("t").verify("x.csv"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"labels": "a,b,c"}, "add ratio=1:1:1"),
        ({"ratio": "1:1:1", "labels": "a,b"}, "3 different names"),
        ({"ratio": "1:1:1", "labels": "placebo,low,high"}, "would mislead"),
        ({"factors": "a"}, "two or three different"),
        ({"factors": "a,A"}, "two or three different"),
        ({"factors": "a,b", "ratio": "2:1"}, "gives 4 equal arms"),
        ({"factors": "a,Pair"}, "cannot be named 'pair'"),
    ],
)
def test_arms_that_are_unclear_are_refused(options, message, rng):
    with pytest.raises(ValueError, match=message):
        hd.assign(rng.normal(size=(40, 2)), **options)


# Studies


def test_a_study_regresses_the_first_treatment_and_the_control_alone(rng):
    x, y = rng.normal(size=(30, 2)), rng.normal(size=30)
    w = hd.draw(x, "BCRD", ratio="1:2:1", draws=3, rng=rng)
    for row, c in zip(w, weights_of(w, whiten(x)), strict=True):
        data = pd.DataFrame({"y": y, "w": row, "a": x[:, 0], "b": x[:, 1]})[row < 2]
        assert c @ y == pytest.approx(smf.ols("y ~ w + a + b", data).fit().params["w"])
    seen = Seen(0, x[:6], ("a", "b"), np.array([[0, 2, 5], [1, 3, 4]]))
    assert seen.among(np.array([1, 1, 0, 1, 0, 1], bool)).pairs.tolist() == [[0, 3], [1, 2]]


def test_a_study_with_more_arms_has_the_exact_mse_and_a_t_tests_power(tmp_path):
    define = {"designs": {"three": {"design": "BCRD", "ratio": "1:1:1"}}}
    study = {"designs": ["three"], "models": ["Z"], "define": define, "sample_sizes": [48]}
    study |= {"realizations": 200, "block_size": 200, "draws": 60, "treatment_effect": 0.4}
    Stepped(tmp_path, analyses=["power"], **study).results_tables().gain().power()
    mse, gain, power = (hd.load(name, tmp_path) for name in ("mse", "gain", "power"))
    assert gain.mse[0] == pytest.approx(0.25 * 2 / 16)
    assert abs(mse.mse[0] - 0.25 * 2 / 16) < 4 * mse.mcse[0]
    exact = stats.nct.sf(stats.t.ppf(0.975, 30), 30, 0.4 / (0.5 * (2 / 16) ** 0.5))
    assert (abs(power.power - exact) < 4 * power.power_mcse).all()
    with pytest.raises(ValueError, match="defined for two arms, and three has more"):
        studies_for(tmp_path, analyses=["tradeoff"], **study)


def test_more_arms_and_calipers_pass_through_the_workflow(tmp_path):
    (tmp_path / "own.py").write_text(
        "def paired(y, w, X, pairs):\n"
        "    assert pairs is None or (w[pairs].sum(axis=1) == 1).all()\n"
        "    return y[w == 1].mean() - y[w == 0].mean(), 1.0\n"
    )
    designs = {"three": {"design": "MG", "ratio": "1:1:1"}, "near": {"design": "M", "caliper": 0.5}}
    define = {"designs": designs, "estimators": {"paired": {"function": "own.py:paired"}}}
    study = {"estimators": ["adjusted", "paired"], "analyses": ["power"], "sample_sizes": [20, 26]}
    simulate(tmp_path, designs=["BCRD", *designs], define=define, **study)
    np.testing.assert_allclose(hd.load("paired_mse", tmp_path).mse, hd.load("mse", tmp_path).mse)
    assert set(hd.load("adjusted_sample_size", tmp_path).design) == {"BCRD", *designs}


def test_the_companion_brings_its_parts_along(tmp_path):
    studies = studies_for(tmp_path, companions=["arms"])
    assert list(studies) == ["main", "arms", "four_arms", "arms_rates"]
    assert all(each.has_more_arms for each in studies["four_arms"].designs.values())
