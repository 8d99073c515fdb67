"""Subjects who arrive over time: OM, OMR and the option batch."""

from itertools import product

import numpy as np
import pandas as pd
import plain
import pytest
from commands import command
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from steps import Stepped, studies_for

import hybrid_design as hd
from hybrid_design.analysis.randomness import overlap
from hybrid_design.designs.catalogue import DESIGNS, prepare
from hybrid_design.designs.problem import nobody
from hybrid_design.designs.speed.threads import Threads
from hybrid_design.study.data.formula import Formula
from hybrid_design.subjects.anonymous import as_subjects
from hybrid_design.trial.report.methods import methods

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CONTINUING = [name for name, design in DESIGNS.items() if design.continues]


@pytest.fixture(autouse=True)
def _one_thread(monkeypatch):
    """These problems are so small that threads would only wait for each other."""
    monkeypatch.setenv("OMP_NUM_THREADS", "1")


def pairs_of(x, design="OM", batch=None, **how):
    subjects = as_subjects(x, **how)[0]
    options = prepare(subjects, DESIGNS[design], 1, {"batch": batch}, Threads())
    return DESIGNS[design].pose(subjects, nobody(1), options).groups.tolist()


def plain_pairs(x, batch):
    """Closest first, under the F bound, with the covariance estimated anew for each batch."""
    waiting, pairs = [], []
    for start in range(0, len(x), batch):
        m = min(start + batch, len(x))
        waiting += range(start, m)
        z = plain.scaled(x[:m], "mahalanobis") if m > 1 else np.zeros((1, 0))
        if m - (p := z.shape[1]) < 2:
            continue
        bound = p * (m - 1) / (m - p) * stats.f.ppf(0.1, p, m - p)
        halves = [(((z[i] - z[j]) ** 2).sum() / 2, i, j) for j in range(start, m) for i in waiting]
        for half, i, j in sorted(halves):
            if i < j and half <= bound and i in waiting and j in waiting:
                pairs.append([i, j])
                waiting = [k for k in waiting if k not in (i, j)]
    return sorted(pairs, key=max)


def people(n, rng):
    columns = {"id": [f"P{k}" for k in range(n)], "age": rng.normal(50, 10, n)}
    columns |= {"sex": rng.choice(["f", "m"], n), "site": rng.choice(list("abc"), n)}
    return pd.DataFrame(columns)


@given(st.integers(4, 60), st.integers(1, 6), st.integers(1, 25), st.booleans())
def test_the_pairs_are_those_of_the_plain_rule(n, p, batch, is_singular):
    x = np.random.default_rng([n, p, batch]).normal(size=(n, p))
    if is_singular:
        x = np.column_stack([x, x.sum(axis=1), np.ones(n)])
    assert pairs_of(x, "OM", batch) == plain_pairs(x, 1)
    assert pairs_of(x, "OMR", batch) == plain_pairs(x, batch)


def test_the_pairs_do_not_depend_on_units(rng):
    x = rng.normal(size=(200, 3))
    assert pairs_of(x * [1e-150, 1, 1e150] + [0, 1e9, 0]) == pairs_of(x)


def test_pairs_keep_to_strata_and_follow_weights(rng):
    frame = people(300, rng).assign(dose=rng.normal(size=300))

    def gaps(column, **how):
        values = frame[column].to_numpy()[np.array(pairs_of(frame, **how))]
        return values[:, 0], values[:, 1]

    first, second = gaps("site", strata="site")
    assert len(first) > 120
    assert (first == second).all()
    heavy, even = (np.subtract(*gaps("dose", weights=w)).std() for w in ({"dose": 50}, None))
    assert heavy < 0.7 * even


def test_subjects_with_nothing_but_a_stratum_pair_in_turn():
    assert pairs_of(pd.DataFrame({"site": list("abaabbab")}), strata="site") == [
        [0, 2], [1, 4], [3, 6], [5, 7],
    ]  # fmt: skip


def test_om_is_a_fair_coin_for_each_pair_and_each_single(rng):
    x = rng.normal(size=(9, 1))
    pairs, w = np.array(pairs_of(x)), hd.draw(x, "OM", draws=20_000, rng=rng)
    assert len(pairs)
    assert (w[:, pairs].sum(axis=2) == 1).all()
    free = np.delete(w, pairs[:, 1], axis=1)
    counts = [(free == row).all(axis=1).sum() for row in product([0, 1], repeat=free.shape[1])]
    assert stats.chisquare(counts).pvalue > 1e-3


@pytest.mark.parametrize("batch", [1, 5, 10])
def test_omr_balances_and_stays_random(batch, rng):
    """The best of 100 candidates would have an overlap of about 30 in tens, and no power."""
    x = rng.normal(size=(100, 2))
    w = hd.draw(x, "OMR", batch=batch, draws=2000, rng=rng)
    assert (w[:, pairs_of(x, "OMR", batch)].sum(axis=2) == 1).all()
    assert np.abs(w.mean(axis=0) - 0.5).max() < 4 * 0.5 / 2000**0.5
    assert overlap(w) < 2 + 0.035 * 100
    coins = hd.draw(x, "OMR", batch=batch, keep=1, draws=2000, rng=rng)
    assert hd.imbalance(x, w).mean() < 0.6 * hd.imbalance(x, coins).mean()


@pytest.mark.parametrize(("design", "batch", "most"), [("OM", None, 0.55), ("OMR", 10, 0.45)])
def test_they_gain_on_complete_randomization_with_regression(design, batch, most, tmp_path):
    define = {"designs": {"new": {"design": design, "batch": batch}}}
    study = {"sample_sizes": [100], "covariates": ["normal"], "models": ["LNL"], "define": define}
    Stepped(tmp_path, **study, designs=["BCRD", "new"], realizations=300, block_size=300).gain()
    row = pd.read_csv(tmp_path / "results/tables/main/gain.csv").iloc[-1]
    assert (row.design, row.estimator) == ("new", "adjusted")
    assert row.ratio < most


@given(
    st.sampled_from(CONTINUING),
    st.integers(1, 7),
    st.integers(2, 4),
    st.sampled_from([{}, {"strata": "site"}, {"ratio": "2:1"}, {"caliper": 1.0}]),
)
def test_no_arm_depends_on_a_later_row(design, batch, batches, options):
    """The later rows get another scale, a new level and other values to impute from."""
    known, rng, cut = DESIGNS[design], np.random.default_rng(batch), batch * batches
    can = {"strata": known.uses_strata, "ratio": known.keeps_ratio}
    options = {k: v for k, v in options.items() if can.get(k, k in known.options)}
    frame = people(cut + 22, rng).drop(columns="id")
    frame.loc[1, "age"] = np.nan
    other = frame.copy()
    other.loc[cut:, "age"], other.loc[cut + 3 :, "site"] = rng.normal(0, 500, 22), "ab"
    options |= {"batch": batch, "draws": 8, "rng": 1, "impute": True}
    options |= {"keep": 0.25} if design in ("R", "MR") else {}
    first, second = (hd.draw(each, design, **options) for each in (frame, other))
    np.testing.assert_array_equal(first[:, :cut], second[:, :cut])


@pytest.mark.parametrize("design", ["BCRD", "M", "MR", "MG", "G"])
def test_batches_keep_the_ratio_and_match_within_themselves(design, rng):
    x = rng.normal(size=(30, 2))
    w = hd.draw(x, design, batch=6, ratio="2:1", draws=50, rng=rng)
    assert (w.reshape(50, 5, 6).sum(axis=2) == 4).all()
    if design == "M":
        third = [pair for pair in pairs_of(x, "M", 10) if pair[0] >= 20]
        z = plain.scaled(x, "mahalanobis")[20:]
        assert third == (20 + hd.match(z, "euclidean")).tolist()


def test_minimization_one_by_one_takes_the_rows_in_order():
    """With a certain coin, the second of each level evens it out."""
    w = hd.draw(np.array([[0.0], [1], [0], [1], [1], [1]]), "MIN", batch=1, coin=1, rng=1)
    assert (w[:, [0, 1, 4]] != w[:, [2, 3, 5]]).all()


@pytest.mark.parametrize("design", ["OM", "OMR", "MIN", "SB"])
def test_no_arm_is_left_empty(design):
    w = hd.draw(np.eye(4), design, batch=1, rng=1)
    assert (np.ptp(w, axis=1) == 1).all()


@pytest.mark.parametrize(
    ("design", "options", "message"),
    [
        ("OM", {"ratio": "2:1"}, "OM cannot keep a ratio of 2:1"),
        ("OMR", {"ratio": "1:1:1"}, "OMR cannot keep a ratio of 1:1:1"),
        ("GSW", {"batch": 5}, "GSW cannot continue a trial batch by batch"),
        ("MG", {"batch": 0}, "batch must be a whole number of at least 1"),
        ("MG", {"batch": 2.5}, "batch must be a whole number"),
        ("MG", {"batch": 4, "unique": True}, "unique cannot go with batch"),
        ("OM", {"unique": True}, "unique cannot go with OM"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(design, options, message, rng):
    with pytest.raises(ValueError, match=message):
        hd.draw(rng.normal(size=(12, 2)), design, **options)


@pytest.mark.parametrize(
    ("design", "batch", "strata"),
    [("OM", 1, None), ("OM", 7, "site"), ("OMR", 2, "site"), ("OMR", 7, None)],
)
def test_a_trial_pairs_across_batches_as_draw_does(design, batch, strata, rng):
    frame = people(28, rng)
    how = {"covariates": ["age", "sex"], "strata": strata, "draws": 40}
    trial = hd.assign(frame[:batch], design, rng=rng, **how)
    for start in range(batch, 28, batch):
        earlier, trial = trial, hd.assign(frame[start : start + batch], after=trial, rng=rng)
        np.testing.assert_array_equal(trial.drawn[:, :start], earlier.drawn)
    seen = frame[["age", "sex", *filter(None, [strata])]]
    assert trial.pairs.tolist() == pairs_of(seen, design, batch, strata=strata)
    assert (np.ptp(trial.pairs // batch, axis=1) > 0).any()
    assert (trial.drawn[:, trial.pairs].sum(axis=2) == 1).all()
    found = trial.verify(frame[-batch:])
    assert found.agrees
    assert "cannot repeat" not in str(found)
    assert f"{trial.pairs.size} of the 28 were paired" in methods(trial)
    assert "too few to match" not in methods(trial)


def test_a_trial_can_change_to_om_and_back(rng):
    x = rng.normal(size=(60, 2))
    start = hd.assign(x[:21], draws=50, rng=rng)
    small = hd.assign(x[21:22], after=start, rng=rng)
    assert any("OM also pairs" in note for note in small.notes)
    assert not any("OM" in note for note in hd.assign(x[21:], after=start, rng=rng).notes)
    online = hd.assign(x[22:50], "OM", after=small, rng=rng)
    assert any("three guesses in four" in note for note in online.notes)
    last = hd.assign(x[50:], "MG", after=online, rng=rng)
    np.testing.assert_array_equal(last.pairs[:10], start.pairs)
    assert len(np.unique(last.pairs)) == last.pairs.size
    assert (last.drawn[:, last.pairs].sum(axis=2) == 1).all()
    assert last.verify(x[50:]).agrees


def test_a_trial_refuses_what_it_could_only_guess(rng):
    frame = people(12, rng)
    with pytest.raises(ValueError, match="too few subjects to show which columns"):
        hd.assign(frame[:1], "OM")
    with pytest.raises(ValueError, match="each table of subjects is one batch"):
        hd.assign(frame, "OMR", batch=3)
    first = hd.assign(pd.DataFrame({"kids": [0]}), "OM", covariates="kids")
    with pytest.raises(ValueError, match="began as a number must stay one"):
        hd.assign(pd.DataFrame({"kids": ["3+"]}), after=first)
    first = hd.assign(frame[:6], "OM", strata=[1, 1, 1, 2, 2, 2])
    with pytest.raises(ValueError, match="needs the earlier subjects' strata"):
        hd.assign(frame[6:], after=first, strata=[1, 1, 1, 2, 2, 2])


def test_the_commands_start_with_one_subject_and_need_only_the_last_folder(tmp_path, capsys, rng):
    frame = people(24, rng)
    options = ["--design", "OM", "--covariates", "age,sex", "--draws", "200"]
    for k, part in enumerate([frame[:1], frame[1:2], frame[2:]]):
        part.to_csv(tmp_path / "new.csv", index=False)
        out = ["--out", tmp_path / str(k), "--seed", k]
        said = command(capsys, "assign", tmp_path / "new.csv", *out, *options)
        options = ["--after", tmp_path / str(k)]
    assert "Paired with an earlier batch" in said
    last = (tmp_path / "2").rename(tmp_path / "last")
    assert "batch 1, 2 too" in command(capsys, "verify", last, tmp_path / "new.csv")
    frame[["id"]].assign(y=frame.age).to_csv(tmp_path / "y.csv", index=False)
    said = command(capsys, "analyze", last, tmp_path / "y.csv", "--outcome", "y")
    assert "3 batches, design OM" in said


def test_the_test_holds_its_size_under_a_drift(rng):
    """Each of 400 trials gets its own subjects, arms and p-value, with no effect."""
    rejected = []
    for _ in range(400):
        x = rng.normal(size=(24, 1))
        trial = None
        for part in np.split(x, 3):
            trial = hd.assign(part, "OMR", after=trial, draws=20, rng=rng)
        y = x[:, 0] + np.linspace(0, 10, 24) + rng.normal(size=24)
        rejected.append(hd.randomization_test(y, trial.allocation, trial.reference).p_value <= 0.2)
    assert stats.binomtest(sum(rejected), 400, 0.2).pvalue > 1e-3


def test_arrival_runs_from_0_to_1_unless_a_column_has_its_name():
    x = np.array([[5.0], [6], [9]])
    assert Formula("2*arrival")(x, [], 0).tolist() == [0, 1, 2]
    assert Formula("arrival")(x, ["Arrival"], 0).tolist() == [5, 6, 9]
    with pytest.raises(ValueError, match="arrival is not a covariate"):
        Formula("arrival")(x, ["arrival=late"], 0)


def with_variables(variables, **more):
    define = {"covariates": {"people": {"variables": variables, **more}}, "models": {"m": "age"}}
    return {"covariates": ["people"], "models": ["m"], "define": define}


def test_variables_follow_their_own_laws(tmp_path, rng):
    variables = {
        "age": {"distribution": "normal", "parameters": {"loc": 50, "scale": 10}},
        "sex": {"levels": ["f", "m"]},
        "site": {"levels": {"a": 0.6, "b": 0.3, "c": 0.1}},
    }
    study = studies_for(tmp_path, **with_variables(variables, strata="site", hidden="sex"))["main"]
    source, roles = study.covariates["people"], study.roles["people"]
    x = source.sample(20_000, rng)
    assert stats.kstest(x[:, 0], stats.norm(50, 10).cdf).pvalue > 1e-3
    assert stats.chisquare(x[:, 3:].sum(axis=0), [12_000, 6000, 2000]).pvalue > 1e-3
    assert stats.binomtest(int(x[:, 1].sum()), 20_000).pvalue > 1e-3
    np.testing.assert_array_equal(Formula("`site=b`")(x, roles.names, 0), x[:, 4])
    assert (roles.strata_names, study.ranks) == (["site"], {"people": 3})


@pytest.mark.parametrize(
    ("variable", "more", "message"),
    [
        ({"levels": {"a": 60, "b": 40}}, {}, "must add up to 1, not 100"),
        ({"levels": {"a": 1.5, "b": -0.5}}, {}, "greater than 0"),
        ({"levels": ["a", "A"]}, {}, "is there twice"),
        ({"distribution": "nromal"}, {}, "age: .*Did you mean 'normal'"),
        ({"distribution": "normal"}, {"strata": "age"}, "strata need levels"),
        ({}, {}, "exactly one of the keys distribution, levels"),
    ],
)
def test_a_bad_variable_is_named(variable, more, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        studies_for(tmp_path, **with_variables({"age": variable}, **more))


def test_an_estimator_gets_the_pairs_that_the_design_made(tmp_path):
    (tmp_path / "mine.py").write_text(
        "def paired(y, w, X, pairs):\n"
        "    assert len(y) == 40 and 0 < pairs.size\n"
        "    return float(abs(w[pairs].sum(axis=1) - 1).sum())\n"
    )
    define = {
        "designs": {"o": {"design": "OMR", "batch": [1, 10]}, "m": {"design": "MG", "batch": 5}},
        "estimators": {"paired": {"function": "mine.py:paired"}},
    }
    study = {"sample_sizes": [40], "designs": ["OM", "o", "m"], "treatment_effect": 0}
    done = Stepped(tmp_path, **study, estimators=["paired"], define=define)
    assert list(done.study.designs) == ["OM", "o-batch1", "o-batch10", "m"]
    found = [pd.read_parquet(path).mse for path in done.files("paired_summaries")]
    assert found
    assert not np.concatenate(found).any()
