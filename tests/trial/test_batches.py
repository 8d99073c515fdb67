"""Later batches, unequal arms and clusters, as functions."""

from itertools import combinations

import numpy as np
import pandas as pd
import plain
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain import assert_distribution
from scipy import stats
from steps import Stepped, studies_for

import hybrid_design as hd
from hybrid_design.designs.catalogue import DESIGNS
from hybrid_design.designs.matching.groups import close_groups
from hybrid_design.designs.speed.threads import Threads

pytestmark = pytest.mark.filterwarnings(
    "ignore:(With|The allocations|Chances|.*in earlier clusters|.*exactly the covariates) ?"
)
CONTINUING = [name for name, design in DESIGNS.items() if design.continues and name != "default"]
AT_A_RATIO = ["BCRD", "R", "G", "M", "MR", "MG", "SB", "K", "MK"]


def whole_set(trial):
    return np.vstack([trial.allocation, trial.reference])


def in_batches(x, cuts, design, rng, **options):
    trial = None
    for part in np.split(x, cuts):
        trial = hd.assign(part, design, after=trial, rng=rng, **options)
    return trial


@given(
    st.sampled_from(CONTINUING),
    st.sampled_from([(1, 1), (2, 1), (2, 3)]),
    st.lists(st.integers(1, 9), min_size=1, max_size=3),
    st.booleans(),
)
def test_a_batch_keeps_the_earlier_arms_and_the_ratio(design, ratio, sizes, is_tied):
    ratio, rng = ratio if design in AT_A_RATIO else (1, 1), np.random.default_rng(sizes)
    trial = hd.assign(rng.normal(size=(15, 2)), design, draws=30, ratio=ratio, rng=rng)
    for size in sizes:
        earlier, before = trial, len(trial.allocation)
        new = rng.normal(size=(size, 2)).round(0 if is_tied else 9)
        trial = hd.assign(new, after=earlier, rng=rng)
        assert trial.design == design
        np.testing.assert_array_equal(whole_set(trial)[:, :before], whole_set(earlier))
        if design not in ("SB", "MIN", "OM", "OMR"):
            expected = (before + size) * ratio[0] / sum(ratio)
            assert np.abs(whole_set(trial).sum(axis=1) - expected).max() < 1
    if trial.pairs is not None:
        assert (whole_set(trial)[:, trial.pairs].sum(axis=2) == ratio[0]).all()


@pytest.mark.parametrize("design", ["G", "MG", "K", "MK"])
def test_no_swap_in_the_batch_improves_an_allocations_whole_imbalance(design, rng):
    x = rng.normal(size=(61, 2))
    trial = in_batches(x, [40], design, rng, draws=20)
    kernel = plain.kernel(x, "mixed" if "K" in design else "linear")
    kernel = (np.eye(61) - 1 / 61) @ kernel @ (np.eye(61) - 1 / 61)
    units = np.arange(40, 61)[:, None] if trial.pairs is None else trial.pairs[20:]
    assert units.min() >= 40
    for w in whole_set(trial):
        swaps = [(a, b) for a, b in combinations(units, 2) if w[a[0]] != w[b[0]]]
        z = 2.0 * np.array([w, *(w ^ np.isin(range(61), swap) for swap in swaps)]) - 1
        sizes = (z @ kernel * z).sum(axis=1)
        assert sizes[1:].min() > sizes[0] - 1e-8


@pytest.mark.parametrize("design", ["R", "MR"])
def test_rerandomization_continues_from_each_allocations_own_imbalance(design, rng):
    x, first = rng.normal(size=(16, 2)), "BCRD" if design == "R" else "M"
    earlier = hd.assign(x[:10], first, draws=20, rng=rng)
    trial = hd.assign(x[10:], design, after=earlier, rng=rng, keep=0.002)
    options = plain.every_split(6)
    if design == "MR":
        options = options[(options[:, trial.pairs[5:] - 10].sum(axis=2) == 1).all(axis=1)]
    for w in whole_set(trial):
        every = np.hstack([np.tile(w[:10], (len(options), 1)), options])
        assert plain.imbalance(x, w[None]) == pytest.approx(plain.imbalance(x, every).min())


@pytest.mark.parametrize("design", ["SB", "MIN"])
def test_factors_are_evened_across_batches(design, rng):
    x = rng.integers(2, size=(41, 1))
    options = {"coin": 1} if design == "MIN" else {}
    z = 2 * whole_set(in_batches(x, [9, 10, 17], design, rng, draws=200, **options)) - 1
    assert max(np.abs(z[:, x[:, 0] == level].sum(axis=1)).max() for level in (0, 1)) == 1


@pytest.mark.parametrize(("design", "ratio"), [("MG", (1, 1)), ("BCRD", (2, 1)), ("M", (3, 2))])
def test_every_subject_has_the_same_chance_in_odd_batches_and_batches_of_one(design, ratio, rng):
    x = rng.integers(2, size=(24, 2))
    drawn = whole_set(in_batches(x, [11, 12, 13, 20], design, rng, draws=20_000, ratio=ratio))
    assert np.abs(drawn.mean(axis=0) - ratio[0] / sum(ratio)).max() < 4 * 0.5 / np.sqrt(len(drawn))


@pytest.mark.parametrize("design", ["G", "MG", "MR", "MK"])
@pytest.mark.parametrize("size", [1, 2, 3])
def test_tiny_batches_still_balance(design, size, rng):
    x = rng.normal(size=(70, 2))
    trial = in_batches(x, range(10, 70, size), design, rng, draws=100)
    assert hd.imbalance(x, whole_set(trial)).mean() < 1  # half of BCRD's


def test_a_small_first_batch_does_not_keep_the_set_small(rng):
    x = rng.normal(size=(70, 2))
    earlier = hd.assign(x[:6], rng=rng)
    trial = hd.assign(x[6:], after=earlier, rng=rng)
    assert (earlier.design, len(earlier.reference), len(trial.reference)) == ("M", 7, 1999)
    assert set(np.unique(whole_set(trial)[:, :6], axis=0, return_counts=True)[1]) == {250}
    assert trial.smallest_p_value < 0.05


@pytest.mark.parametrize("case", ["batches", "ratio", "clusters"])
def test_the_p_value_is_uniform_under_drift(case, rng):
    x, p_values = rng.normal(size=(60, 2)), []
    y = np.arange(60) / 10 + x[:, 0] ** 2 + rng.normal(size=60)
    for _ in range(300):
        if case == "batches":
            trial = in_batches(x, [21, 40], "MG", 1 + rng.integers(10**9), draws=20)
        elif case == "ratio":
            trial = hd.assign(x, "G", draws=20, ratio=(3, 1), rng=rng)
        else:
            trial = hd.assign(x, "BCRD", draws=20, clusters=np.arange(60) // 4, rng=rng)
        p_values.append(trial.analyze(y).p_value)
    assert stats.chisquare(np.histogram(p_values, 5, (0.01, 1.01))[0]).pvalue > 1e-3


def people(n, rng, sites="ab", start=0):
    columns = {"id": range(start, start + n), "age": rng.normal(size=n)}
    return pd.DataFrame(columns | {"site": np.resize(list(sites), n)})


@pytest.mark.filterwarnings("ignore:Column 'id'")
def test_a_frame_continues_by_its_columns_names(rng):
    earlier, new = hd.assign(people(40, rng), rng=1, strata="site"), people(12, rng, "ac", 40)
    with pytest.warns(UserWarning, match="site=c is a level that no earlier"):
        trial = hd.assign(new[["site", "age", "id"]], after=earlier, rng=1)
    assert all(new.site[a - 40] == new.site[b - 40] for a, b in trial.pairs[20:])
    for spoiled, message in [
        (new.drop(columns="age"), "no column 'age'"),
        (new.assign(id=range(39, 51)), "repeats ids in column 'id' .*: 39"),
        (new.assign(age=list("xy") * 6), "'age' holds numbers, but row 0 has 'x'"),
    ]:
        with pytest.raises(ValueError, match=message):
            hd.assign(spoiled, after=earlier)
    with pytest.raises(ValueError, match="the trial has 1:1"):
        hd.assign(new, after=earlier, ratio=(2, 1))


def test_complete_randomization_at_a_ratio_is_uniform(rng):
    splits = [np.isin(range(6), treated) for treated in combinations(range(6), 4)]
    drawn = hd.draw(np.arange(6), "BCRD", draws=5000, ratio=(4, 2), rng=rng)
    assert_distribution(drawn, np.array(splits, np.int8))


@pytest.mark.parametrize("design", AT_A_RATIO)
def test_designs_keep_a_ratio_on_any_number_of_threads(design, rng):
    x = rng.normal(size=(300, 3))
    one, three = (hd.draw(x, design, draws=200, ratio="1:2", rng=1, threads=k) for k in (1, 3))
    np.testing.assert_array_equal(one, three)
    assert (one.sum(axis=1) == 100).all()
    assert (hd.imbalance(x, one).mean() < 2) == (design != "BCRD")  # whose mean is 3


def test_a_design_that_cannot_serve_is_refused_with_those_that_can(rng):
    x = rng.normal(size=(40, 2))
    with pytest.raises(
        ValueError, match=r"MIN cannot keep a ratio of 1:1:1.* M, MG, MK, MR, R, SB"
    ):
        hd.assign(x, "MIN", ratio=(1, 1, 1))
    with pytest.raises(ValueError, match=r"at most 8 subjects.* BCRD, G, K, R, SB"):
        hd.assign(x, ratio=(5, 4))
    with pytest.raises(ValueError, match="adds up to 9, over the limit of 8"):
        hd.assign(x, "G", ratio=(4, 4, 1))
    with pytest.raises(ValueError, match="GSW cannot continue a trial"):
        hd.assign(x, after=hd.assign(x, "GSW", draws=20))
    for ratio in (2, (2, 0), (1.5, 1), "2/1", (1,), "1:1:"):
        with pytest.raises(ValueError, match="a whole number for each arm"):
            hd.draw(x, ratio=ratio)


def test_an_outlier_that_makes_chances_unequal_is_warned_of_past_eight_parts(rng):
    x = np.append(rng.normal(size=29), 40)
    with pytest.warns(UserWarning, match="Chances of treatment range .* can bias"):
        hd.assign(x, "G", ratio=(7, 3), rng=rng)


@pytest.mark.parametrize(("n", "size"), [(9, 3), (10, 3), (12, 3), (12, 4), (11, 5), (12, 6)])
def test_groups_are_near_the_best_by_enumeration(n, size, rng):
    excess = []
    for _ in range(10):
        x = rng.normal(size=(n, 2))
        groups = close_groups(x, size, Threads())
        assert len(set(groups.flat)) == groups.size == n - n % size
        excess.append(x[groups].var(axis=1).sum() / plain.best_groups(x, size))
    assert 1 - 1e-9 < min(excess) <= np.mean(excess) < 1.02


def test_a_study_takes_and_sweeps_a_ratio(tmp_path):
    define = {"designs": {"B": {"design": "BCRD", "ratio": ["1:1", "3:1"]}}}
    define["designs"]["grouped"] = {"design": "M", "ratio": [2, 1]}
    study = {"designs": ["B", "grouped"], "models": ["Z"], "define": define}
    Stepped(tmp_path, realizations=300, block_size=300, **study).results_tables()
    mse = hd.load("mse", tmp_path)
    assert list(mse.design) == ["B-ratio1to1", "B-ratio3to1", "grouped"]
    exact = 0.25 * np.array([1 / 6 + 1 / 6, 1 / 9 + 1 / 3, 1 / 8 + 1 / 4])
    assert (np.abs(mse.mse - exact) < 4 * mse.mcse).all()
    define["designs"]["grouped"]["design"] = "GSW"
    with pytest.raises(ValueError, match=r"define\.designs\.grouped: GSW cannot keep"):
        studies_for(tmp_path, **study)


def test_clusters_are_assigned_as_subjects_with_their_weighted_means_and_sizes(rng):
    pupils = pd.DataFrame(
        {"school": np.sort(rng.integers(40, size=600)), "age": rng.normal(size=600)}
    )
    trial = hd.assign(pupils, clusters="school", rng=1)
    schools = pupils.groupby("school").age.agg(["mean", "size"]).to_numpy().copy()
    schools[:, 0] = schools[:, 1] * (schools[:, 0] - pupils.age.mean())
    expected = whole_set(hd.assign(schools, rng=1))
    np.testing.assert_array_equal(whole_set(trial), expected[:, pupils.school])
    later = hd.assign(pd.DataFrame({"school": [7, 50, 51], "age": 0.0}), after=trial, rng=1)
    np.testing.assert_array_equal(whole_set(later)[:, 600], expected[:, 7])
