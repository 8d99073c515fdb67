"""Python and the commands give the same results, notes and refusals, on awkward input too."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from commands import DATA, command, contents
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import hybrid_design as hd
from hybrid_design.common.arrays import pack, row_keys, unpack

pytestmark = pytest.mark.filterwarnings("ignore::hybrid_design.common.messages.Remark")
ID_NAMES = ["id", "USUBJID", "subject", "patient", "mrn", "hhid", "Ear tag"]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def people(rng):
    ages, sites = rng.normal(50, 9, 60).round(1), rng.choice(["Bern", "Chur"], 60)
    return pd.DataFrame({"age": ages, "site": sites, "id": range(101, 161)})


def neutral(text):
    """Without what names the table, its rows and the options, which each side has its own way."""
    text = re.sub(r"\b\w+\.csv|\b[Xy]\b(?!')|^hybrid-design: error: ", "", text.strip())
    text = re.sub(r"--([\w-]+) ?|(\w+)=(True)? ?", lambda m: (m[1] or m[2]).replace("-", "_"), text)
    return re.sub(r"rows? [\d, ]+|[ \[\]]", "", text).replace("clusters", "cluster")


def flags(options):
    for name, value in options.items():
        yield "--" + {"clusters": "cluster"}.get(name, name).replace("_", "-")
        yield from [] if value is True else [value]


def by_command(capsys, frame, name, *more, succeeds=True, **options):
    frame.to_csv(f"{name}.csv", index=False)
    arguments = [f"{name}.csv", "--out", name, "--seed", 1, "--draws", 100, *flags(options), *more]
    said = command(capsys, "assign", *arguments, succeeds=succeeds)
    return hd.load_trial(name) if succeeds else said


def assert_same(ours, theirs):
    for name in ("allocation", "reference", "pairs"):
        np.testing.assert_array_equal(getattr(ours, name), getattr(theirs, name))
    assert (ours.ids, ours.design) == (theirs.ids, theirs.design)
    assert list(map(neutral, ours.notes)) == list(map(neutral, theirs.notes))
    assert ours.roster.covariates.unused == theirs.roster.covariates.unused


AWKWARD = {
    "no id": (lambda f: f.drop(columns="id"), {}),
    "codes first": (
        lambda f: f.assign(id="S" + f.id.astype(str)).rename(columns={"id": "who"}).iloc[:, ::-1],
        {},
    ),
    "odd and small": (lambda f: f[:7], {}),
    "mixed case": (lambda f: f.assign(site=f.site.mask(f.id % 5 == 0, f.site.str.upper())), {}),
    "kept case": (lambda f: f.assign(gene=["AA", "Aa", "aa"] * 20), {"keep_case": "gene"}),
    "gaps": (lambda f: f.mask(np.eye(60, 3, dtype=bool) & [True, True, False]), {"impute": True}),
    "idle columns": (
        lambda f: f.assign(months=12 * f.age, one=1, remark=f.id.map("said {}".format)),
        {},
    ),
    "survey": (lambda f: f.assign(redcap_event_name="a", form_complete=[0, 2, 2] * 20), {}),
    "odd strata": (lambda f: f[:59], {"strata": "SITE"}),
    "chosen": (
        lambda f: f.assign(ward=f.id % 3),
        {"covariates": "ward,AGE", "categorical": "ward"},
    ),
    "ratio": (lambda f: f[:59], {"ratio": "2:1", "labels": "drug,placebo"}),
    "respelled clusters": (
        lambda f: f.assign(school=[f"{'sS'[k % 2]}{k // 4}" for k in range(60)]),
        {"clusters": "school"},
    ),
    "ids within clusters": (
        lambda f: f.assign(id=f.id % 4, school=f.index // 4),
        {"clusters": "school"},
    ),
    "a group as a number": (lambda f: f.assign(school_id=f.index // 4), {}),
}


@pytest.mark.parametrize("case", AWKWARD)
def test_a_frame_is_assigned_as_its_file_is(people, capsys, case):
    spoil, options = AWKWARD[case]
    theirs = by_command(capsys, spoil(people), "theirs", **options)
    ours = hd.assign(spoil(people), rng=1, draws=100, **options)
    assert_same(ours, theirs)
    assert theirs.verify(spoil(people)).agrees
    assert ours.verify("theirs.csv").agrees


@pytest.mark.parametrize(
    ("spoil", "options"),
    [
        (lambda f: f.replace({"id": {102: 101}}).rename(columns={"id": "patient"}), {}),
        (lambda f: f.assign(id=f.id.mask(f.id == 105)), {}),
        (lambda f: f.assign(age=f.age.mask(f.id == 105)), {}),
        (lambda f: f[:3], {}),
        (lambda f: f, {"covariates": "id"}),
        (lambda f: f, {"covariates": "agee"}),
        (lambda f: f, {"clusters": "site"}),
        (lambda f: f, {"clusters": "site", "strata": "site"}),
        (lambda f: f.assign(school=f.index // 4), {"clusters": "school", "strata": "site"}),
        (lambda f: f, {"design": "GSW", "ratio": "2:1"}),
        (lambda f: f, {"design": "M", "keep": 0.1}),
    ],
)
def test_a_frame_is_refused_as_its_file_is(people, capsys, spoil, options):
    said = by_command(capsys, spoil(people), "theirs", succeeds=False, **options)
    with pytest.raises(ValueError, match=r".") as error:
        hd.assign(spoil(people), **options)
    assert neutral(str(error.value)) == neutral(said)


@pytest.mark.parametrize("name", ID_NAMES)
def test_nobody_is_enrolled_twice_whatever_the_ids_are_called(people, capsys, name):
    people = people.rename(columns={"id": name})
    by_command(capsys, people[:40], "one")
    said = by_command(capsys, people[36:], "two", "--after", "one", succeeds=False)
    assert "137, 138, 139, 140" in said
    for earlier in (hd.assign(people[:40], rng=1, draws=100), hd.load_trial("one")):
        for again in (people[36:], people[36:].astype({name: float}), pl.from_pandas(people[36:])):
            with pytest.raises(ValueError, match="assigned already") as error:
                hd.assign(again, after=earlier)
            assert neutral(str(error.value)) == neutral(said)


def test_ids_in_an_index_or_in_a_second_column_are_checked_too(people):
    for frame in (people.set_index("id"), people.assign(record_id=range(60)).iloc[:, ::-1]):
        earlier = hd.assign(frame[:40], rng=1, draws=100)
        with pytest.raises(ValueError, match=r"'id' .* assigned already: 140"):
            hd.assign(frame[39:].replace({"record_id": {39: 99}}), after=earlier)


def test_a_frames_first_column_of_numbers_stays_a_covariate_with_a_warning(people):
    doses = people.rename(columns={"id": "dose"}).iloc[:, ::-1]
    with pytest.warns(UserWarning, match="dose has whole numbers that all differ.* id="):
        assert "dose" in hd.assign(doses, rng=1, draws=100).roster.covariates.names
    assert hd.assign(doses, rng=1, draws=100, id="dose").ids[0] == "101"


def test_a_path_gives_the_very_folder_of_the_command(capsys):
    file = DATA / "files/two-row-header.xlsx"
    said = command(capsys, "assign", file, "--out", "theirs", "--seed", 1, "--header-row", 2)
    trial = hd.assign(file, rng=1, header_row=2)
    trial.save("ours")
    assert said.startswith(str(trial))
    ours, theirs = contents(Path("ours")), contents(Path("theirs"))
    for files in (ours, theirs):
        facts = json.loads(files.pop(Path("record.json")))
        files[Path("report.html")] = files[Path("report.html")].replace(
            facts["checksum"].encode(), b""
        )
        files["facts"] = facts | {"created": None, "checksum": None}
    assert ours == theirs
    with pytest.raises(ValueError, match="never overwritten"):
        trial.save("theirs")


def test_batches_can_go_back_and_forth(people, capsys):
    options = {"strata": "site", "weights": {"age": 2}, "rng": 1, "draws": 100}
    hd.assign(people[:41], **options).save("one")
    two = by_command(capsys, people[41:44], "two", "--after", "one")
    assert any("a batch this small" in note for note in two.notes)
    hd.assign(people[44:], after=two, rng=1).save("three")
    trial = None
    for part in (people[:41], people[41:44], people[44:]):
        trial = hd.assign(part, after=trial, **options)
    assert_same(trial, hd.load_trial("three"))
    people[44:].to_csv("three.csv", index=False)
    said = command(capsys, "verify", "three", "three.csv")
    assert said == f"{hd.load_trial('three').verify('three.csv')}\n"
    assert json.loads(Path("two/record.json").read_text())["checksum"] in said


@pytest.mark.parametrize("kind", [np.random.PCG64, np.random.MT19937, None])
def test_what_only_python_can_give_is_saved_and_verifies(rng, kind):
    x, labels = (
        rng.normal(size=(80, 2)),
        {"strata": np.arange(80) // 40, "clusters": np.arange(80) // 2},
    )
    generator = kind and np.random.Generator(kind(3))
    trial = hd.assign(x, "MK", rng=generator, draws=50, weights=[1, 3], kernel="gaussian", **labels)
    trial.save("trial")
    assert_same(hd.load_trial("trial"), trial)
    assert trial.verify(x).agrees
    assert hd.load_trial("trial").verify(x).agrees
    assert not hd.load_trial("trial").verify(x[::-1])


@pytest.mark.parametrize(
    ("design", "options"),
    [
        ("K", {"kernel": "gaussian"}),
        ("MIN", {"levels": 4, "coin": 0.9}),
        ("GSW", {"robustness": 0.1, "balanced": False}),
        ("MG", {"protocol": "script"}),
    ],
)
def test_the_command_sets_any_designs_options(people, capsys, design, options):
    typed = [f"{name}={value}" for name, value in options.items()]
    theirs = by_command(capsys, people, "one", "--option", *typed, design=design)
    assert_same(hd.assign(people, design, rng=1, draws=100, **options), theirs)
    assert not np.array_equal(
        hd.assign(people, design, rng=1, draws=100).reference, theirs.reference
    )
    assert "agree" in command(capsys, "verify", "one", "one.csv")
    assert typed[0].replace("=", " = ") in Path("one/report.html").read_text()
    for option, message in [
        ("kernal=linear", "Did you mean 'kernel'"),
        ("draws=5", "no design has"),
    ]:
        assert message in by_command(capsys, people, "two", "--option", option, succeeds=False)


@pytest.fixture
def outcomes(people, capsys, rng):
    by_command(capsys, people, "trial")
    found = people[["id"]].assign(score=people.age / 9 + rng.normal(size=60))
    return found.assign(cured=rng.choice(["Yes", "no"], 60), coded=rng.integers(1, 3, 60))


@pytest.mark.parametrize(
    ("spoil", "options"),
    [
        (lambda f: f[::-1], {"outcome": "score"}),
        (lambda f: f.astype({"id": float}), {"outcome": "cured", "alternative": "less"}),
        (lambda f: f, {"outcome": "score,cured,coded", "adjust_for": "AGE", "confidence": 0.9}),
        (lambda f: f.assign(score=f.score[3:])[:-2], {"outcome": "score", "allow_missing": True}),
        (
            lambda f: f.rename(columns={"id": "who"}),
            {"outcome": "score", "id": "who", "adjusted": True},
        ),
    ],
)
def test_an_analysis_is_the_commands(outcomes, capsys, spoil, options):
    spoil(outcomes).to_csv("outcomes.csv", index=False)
    arguments = ["analyze", "trial", "outcomes.csv", *flags(options)]
    found = hd.load_trial("trial").analyze(spoil(outcomes), **options)
    said = re.sub(r"\nThe null distribution.*", "", command(capsys, *arguments))
    assert neutral(str(found).split("\n", 1)[1]) == neutral(said.split("\n", 1)[1])
    theirs = json.loads(command(capsys, *arguments, "--json"))
    for row, each in zip(
        found.contrasts.itertuples(), theirs.get("outcomes", [theirs]), strict=True
    ):
        expected = [
            each["estimate"],
            *each["interval"],
            each.get("adjusted_p_value", each["p_value"]),
        ]
        assert [row.estimate, row.low, row.high, row.adjusted_p_value] == pytest.approx(expected)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda f: f[:-1],
        lambda f: f.replace({"id": {101: 999}}),
        lambda f: pd.concat([f, f[:1]]),
        lambda f: f.assign(arm="control"),
        lambda f: f.assign(score=f.cured.mask(f.id == 101, "maybe")),
    ],
)
def test_outcomes_are_refused_as_by_the_command(outcomes, capsys, spoil):
    spoil(outcomes).to_csv("outcomes.csv", index=False)
    said = command(capsys, "analyze", "trial", "outcomes.csv", "--outcome", "score", succeeds=False)
    with pytest.raises(ValueError, match=r".") as error:
        hd.load_trial("trial").analyze(spoil(outcomes), outcome="score")
    assert neutral(str(error.value)) == neutral(said)


def test_outcomes_come_in_any_container(outcomes):
    trial, score = hd.load_trial("trial"), outcomes.score
    expected = hd.randomization_test(score, trial.allocation, trial.reference)
    by_id = outcomes.set_index("id").score[::-1]
    by_text = by_id.set_axis(by_id.index.astype(str).rename(None))
    for y in (score, list(score), score.to_numpy(), by_id, by_text, pl.Series(score)):
        found = trial.analyze(y)
        assert (found.estimate, found.p_value) == (expected.estimate, expected.p_value)
        assert found.interval == pytest.approx(expected.interval, rel=1e-12)
    assert list(trial.analyze(outcomes).contrasts.outcome) == ["score", "cured", "coded"]
    with pytest.raises(ValueError, match="several outcomes"):
        _ = trial.analyze(outcomes).estimate
    with pytest.raises(ValueError, match="each of the 60 subjects"):
        trial.analyze(score[1:])
    with pytest.warns(UserWarning, match="index is not sorted"):
        trial.analyze(score[::-1])


@given(
    arrays(np.int8, st.tuples(st.integers(1, 5), st.integers(1, 20)), elements=st.integers(0, 7))
)
def test_packing_keeps_any_number_of_arms(allocations):
    np.testing.assert_array_equal(unpack(pack(allocations), allocations.shape[1]), allocations)
    assert len(np.unique(row_keys(allocations))) == len(np.unique(allocations, axis=0))
