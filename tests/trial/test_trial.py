"""The assign and analyze commands."""

import hashlib
import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from commands import ROOT, command, follow
from scipy import stats
from statsmodels.stats.power import TTestIndPower

import hybrid_design as hd
from hybrid_design.cli import main

pytestmark = pytest.mark.usefixtures("quick_figures", "in_a_folder")
IDS = ["007", "=1+1", "-5", "@a", "'=1+1", "NA", "é;=1", *(f"s{i}" for i in range(53))]


def write_subjects(folder, rng):
    frame = pd.DataFrame(
        {"id": IDS, "age": rng.normal(50, 9, 60), "=site": rng.choice(["a", "b"], 60)}
    )
    frame.assign(note=[f"said {i}" for i in range(60)]).to_csv(folder / "subjects.csv", index=False)
    return frame


@pytest.fixture
def subjects(tmp_path, rng):
    return write_subjects(tmp_path, rng)


@pytest.fixture(scope="module")
def assigned(tmp_path_factory):
    """The folder of a trial with the same people as ``subjects``."""
    folder = tmp_path_factory.mktemp("assigned")
    write_subjects(folder, np.random.default_rng(0))
    assert main(["assign", f"{folder}/subjects.csv", "--out", f"{folder}/trial", "--seed=1"]) == 0
    return folder / "trial"


def assign(capsys, *more, **how):
    return command(capsys, "assign", "subjects.csv", "--out", "trial", *more, **how)


def assignment():
    return pd.read_csv("trial/assignment.csv", dtype=str, keep_default_na=False)


@pytest.fixture
def outcomes(subjects, assigned, rng):
    shutil.copytree(assigned, "trial")
    return subjects.assign(y=rng.normal(size=60) + (assignment().arm == "treatment"))


def analyze(capsys, outcomes, *more, **how):
    outcomes.to_csv("outcomes.csv", index=False)
    return command(capsys, "analyze", "trial", "outcomes.csv", "--outcome", "Y", *more, **how)


@pytest.mark.usefixtures("rendered")
def test_the_commands_equal_the_functions(outcomes, capsys):
    x = outcomes[["age", "=site"]]
    trial = hd.assign(x, rng=1)
    assert list(assignment().arm == "treatment") == list(trial.allocation)
    assert (assignment().groupby("pair").arm.nunique() == 2).all()
    for flags, covariates in [(["--no-adjusted"], None), (["--adjusted"], x), ([], x)]:
        expected = hd.randomization_test(
            outcomes.y, trial.allocation, trial.reference, covariates=covariates
        )
        found = json.loads(analyze(capsys, outcomes[::-1], "--json", *flags))
        assert [found["estimate"], found["p_value"], *found["interval"]] == pytest.approx(
            [expected.estimate, expected.p_value, *expected.interval]
        )
        assert Path(found["plot"]).stat().st_size


def test_what_is_written_holds_no_formula_and_joins_back(outcomes, capsys):
    for name in ("assignment", "balance"):
        assert not re.search('^"?[=+@-]', Path(f"trial/{name}.csv").read_text(), re.MULTILINE)
    assert assignment().id[0] == "007"
    assert analyze(capsys, assignment().assign(y=outcomes.y)) == analyze(capsys, outcomes)


def test_the_record_repeats_the_assignment_and_is_never_overwritten(subjects, capsys):
    said = assign(capsys)
    for line in ("age: number", "=site: category (a, b)", "note: not used", "id: id"):
        assert line in said
    record, first = json.loads(Path("trial/record.json").read_text()), assignment()
    assert (
        record["input"]["sha256"] == hashlib.sha256(Path("subjects.csv").read_bytes()).hexdigest()
    )
    assert "never overwritten" in assign(capsys, succeeds=False)
    Path("trial").rename("first")
    assign(capsys, "--seed", record["seed"], "--threads", 1)
    pd.testing.assert_frame_equal(assignment(), first)


@pytest.mark.usefixtures("rendered")
def test_odd_n_with_collinear_and_constant_columns(subjects, capsys, rng):
    x = rng.normal(size=(7, 2))
    pd.DataFrame({"x1": x[:, 0], "x2": x[:, 1], "x3": x.sum(axis=1), "k": 1}).to_csv(
        "subjects.csv", index=False
    )
    said = assign(capsys, "--seed", 1, "--alpha", 0.01)
    for line in ("x3 is collinear", "k is constant", "Unpaired", "in place of MG", "Warning"):
        assert line in said
    assert (assignment().pair == "").sum() == 1
    outcomes = assignment().assign(y=x[:, 0])
    assert "unbounded at both ends" in analyze(capsys, outcomes)
    assert json.loads(analyze(capsys, outcomes, "--json"))["interval"] == [None, None]


def test_options_reach_the_design(subjects, capsys, rng):
    subjects = subjects.assign(bmi=rng.normal(size=60), other=rng.normal(size=60))
    subjects.loc[3, "bmi"] = np.nan
    subjects.to_csv("subjects.csv", index=False)
    assert "'bmi' has a missing value in row 5" in assign(capsys, succeeds=False)
    assign(
        capsys,
        "--seed",
        2,
        "--covariates",
        "age,BMI",
        "--weights",
        "age=4",
        "--strata",
        "=site",
        "--impute",
    )
    trial = hd.assign(
        subjects[["age", "bmi", "=site"]], rng=2, weights={"age": 4}, strata="=site", impute=True
    )
    assert list(assignment().arm == "treatment") == list(trial.allocation)


def test_duplicate_ids_are_named_and_nothing_is_written(subjects, capsys):
    pd.concat([subjects, subjects[:1]]).to_csv("subjects.csv", index=False)
    assert "007 (rows 2, 62)" in assign(capsys, succeeds=False)
    assert not Path("trial").exists()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (
            lambda frame: frame.replace({"id": {"s7": "S7"}}),
            "not in the trial: S7.*s7.*letter case",
        ),
        (lambda frame: pd.concat([frame, frame[-1:]]), "duplicate ids.*s52"),
        (lambda frame: frame[:-1], "s52.*--allow-missing"),
        (lambda frame: frame.assign(y=frame.y.where(frame.id != "s3")), "s3.*--allow-missing"),
        (lambda frame: frame.assign(arm="control"), "contradicts"),
    ],
)
def test_outcomes_that_do_not_fit_are_named(outcomes, capsys, spoil, message):
    assert re.search(message, analyze(capsys, spoil(outcomes), succeeds=False))


@pytest.mark.parametrize("name", ["patient", "student_id", "StudentID", "code"])
def test_a_row_index_is_never_the_id(subjects, capsys, rng, name):
    ids = [f"P{i}" for i in range(60)] if name == "code" else rng.permutation(60) + 1
    subjects = pd.DataFrame({name: ids, "age": subjects.age})
    pd.concat([subjects, subjects[:1]], ignore_index=True).to_csv("subjects.csv")
    assert "duplicate ids" in assign(capsys, succeeds=False)
    subjects.to_csv("subjects.csv")
    assign(capsys)
    outcomes = assignment().assign(y=lambda frame: 25_000.5 * (frame.arm == "treatment"))
    outcomes[[name, "y"]].sample(frac=1, random_state=0, ignore_index=True).to_csv("outcomes.csv")
    said = command(capsys, "analyze", "trial", "outcomes.csv", "--outcome", "y")
    assert f"joined by {name}" in said
    assert "Estimate: 25000.5" in said


def test_yes_and_no_are_one_and_zero(outcomes, capsys):
    expected = analyze(capsys, outcomes.assign(y=1 * (outcomes.y > 0)))
    for words in [("Yes", "no"), "YN", "TF"]:
        assert analyze(capsys, outcomes.assign(y=np.where(outcomes.y > 0, *words))) == expected


@pytest.mark.parametrize("no", [0, 1])
def test_few_events_get_newcombes_interval(outcomes, capsys, no):
    treated = (assignment().arm == "treatment").to_numpy()
    y = np.zeros(60, int)
    y[np.flatnonzero(treated)[:9]], y[np.flatnonzero(~treated)[:2]] = 1, 1
    found = json.loads(analyze(capsys, outcomes.assign(y=y + no), "--json", "--no-adjusted"))
    assert found["events"]["treatment"] == {"events": 9, "subjects": 30}
    (low_9, high_9), (low_2, high_2) = (
        stats.binomtest(k, 30).proportion_ci(method="wilson") for k in (9, 2)
    )
    expected = [
        7 / 30 - np.hypot(0.3 - low_9, high_2 - 2 / 30),
        7 / 30 + np.hypot(high_9 - 0.3, 2 / 30 - low_2),
    ]
    assert found["interval"] == pytest.approx(expected)
    assert found["risk_ratio"] == pytest.approx(4.5)
    assert any("too few" in note for note in found["notes"])
    trial = hd.assign(outcomes[["age", "=site"]], rng=1)
    bare = hd.randomization_test(y, treated, trial.reference)
    assert (found["p_value"], *expected) == pytest.approx((bare.p_value, *bare.interval))


@pytest.mark.usefixtures("rendered")
def test_no_events_do_not_give_an_interval_of_no_width(outcomes, capsys):
    said = analyze(capsys, outcomes.assign(y=0))
    assert "Events: 0 of 30 in treatment, 0 of 30 in control" in said
    assert "-0.1135 to 0.1135" in said  # z² / (30 + z²)


def test_an_id_may_come_back_as_a_decimal(subjects, capsys, rng):
    subjects.assign(id=range(101, 161)).to_csv("subjects.csv", index=False)
    assign(capsys)
    outcomes = pd.DataFrame({"id": range(101, 161), "y": rng.normal(size=60)})
    assert analyze(capsys, outcomes.astype(float)) == analyze(capsys, outcomes)
    twice = pd.concat([outcomes.astype(str), outcomes[:1].astype(float).astype(str)])
    assert "duplicate ids" in analyze(capsys, twice, succeeds=False)


def test_an_assignment_that_left_the_record_is_named(outcomes, capsys):
    listed = assignment()
    assert "Warning" not in analyze(capsys, outcomes)
    listed[::-1].to_csv("trial/assignment.csv", sep=";", index=False)
    assert "Warning" not in analyze(capsys, outcomes)
    listed.loc[10, "arm"] = "control" if listed.arm[10] == "treatment" else "treatment"
    listed[:-1].to_csv("trial/assignment.csv", index=False)
    assert "it gives another arm to s3; it lacks s52" in analyze(capsys, outcomes)
    Path("trial/assignment.csv").unlink()
    assert "could not be checked" in json.loads(analyze(capsys, outcomes, "--json"))["notes"][-1]


def test_an_id_that_sounds_like_a_total_raises_no_alarm(subjects):
    subjects.loc[59, "id"] = "Total"
    hd.assign(subjects, rng=1, id="id", draws=100).save("trial")
    assert hd.load_trial("trial").verify(subjects).agrees


def test_a_labelled_outcome_is_never_read_as_codes_without_a_word(outcomes, capsys):
    def analyze_labelled(labels, **how):
        frame = pd.DataFrame({"id": IDS, "y": [1, 2] * 29 + [2, max(labels)]})
        pyreadstat.write_sav(frame, "y.sav", variable_value_labels={"y": labels})
        return command(capsys, "analyze", "trial", "y.sav", "--outcome", "y", **how)

    assert "labels 1 as 'Died', 2 as 'Alive'" in analyze_labelled({1: "Died", 2: "Alive"})
    assert "labels 1 as 'No', 2 as 'Often'" in analyze_labelled({1: "No", 2: "Often"})
    refusal = analyze_labelled({1: "Yes", 2: "No", 9: "Refused"}, succeeds=False)
    assert "count as missing: 9 (Refused)" in refusal
    refusal = analyze_labelled({1: "Yes", 2: "No", 9: "Maybe"}, succeeds=False)
    assert "row 60, column 'y': 'maybe' is neither yes nor no" in refusal
    assert "at most two values" in analyze(capsys, outcomes.assign(y=[0, 100] * 30))


def test_several_outcomes_are_adjusted_by_the_largest_statistic(outcomes, capsys, rng):
    outcomes = outcomes.assign(y=outcomes.y + 3 * rng.normal(size=60), z=100 * rng.normal(size=60))
    found = json.loads(analyze(capsys, outcomes, "z", "--json"))["outcomes"]
    assert found[0] | json.loads(analyze(capsys, outcomes, "--json")) == found[0]
    assert analyze(capsys, outcomes, "--outcome", "z") == analyze(capsys, outcomes, "z")
    trial = hd.assign(outcomes[["age", "=site"]], rng=1)
    estimates = (np.vstack([trial.allocation, trial.reference]) - 0.5) @ outcomes[["y", "z"]].values
    t = np.abs(estimates) / np.sqrt((estimates**2).mean(axis=0))
    expected = (t.max(axis=1)[:, None] >= t[0]).mean(axis=0)
    assert [each["adjusted_p_value"] for each in found] == pytest.approx(expected)


def test_each_arm_is_described_and_the_adjustment_can_be_chosen(outcomes, capsys):
    found = json.loads(analyze(capsys, outcomes, "--adjust-for", "AGE", "--json"))
    for arm, y in outcomes.y.groupby(assignment().arm):
        expected = {"label": arm, "n": 30, "mean": y.mean(), "sd": y.std()}
        assert found["arms"][arm] == pytest.approx(expected)
    columns = np.column_stack([assignment().arm == "treatment", np.ones(60), outcomes.age])
    assert found["estimate"] == pytest.approx(np.linalg.lstsq(columns, outcomes.y)[0][0])
    assert "Did you mean 'age'" in analyze(capsys, outcomes, "--adjust-for", "ag", succeeds=False)


@pytest.mark.usefixtures("rendered")
def test_labels_name_the_arms_everywhere_and_stay_text(subjects, capsys, rng):
    assert "two different names" in assign(capsys, "--labels", "A,a", succeeds=False)
    assert "mislead" in assign(capsys, "--labels", "control,drug", succeeds=False)
    assert "30 <b>A, 30 =B" in assign(capsys, "--labels", "<b>A, =B")
    assert set(assignment().arm) == {"<b>A", "'=B"}
    assert "<b>A" not in Path("trial/report.html").read_text()
    outcomes = assignment().assign(y=lambda frame: 5.0 * (frame.arm == "<b>A") + 2)
    said = analyze(capsys, outcomes, "--no-adjusted")
    assert "Estimate: 5 (difference in means, <b>A − =B)" in said
    assert "Warning" not in said
    assert "contradicts" in analyze(capsys, outcomes.assign(arm="=B"), succeeds=False)


def test_the_report_has_the_baseline_the_methods_and_the_smallest_effect(subjects, capsys):
    subjects.loc[3, "age"] = np.nan
    subjects.to_csv("subjects.csv", index=False)
    assign(capsys, "--seed", 414141414141, "--impute")
    page = Path("trial/report.html").read_text()
    assert "414141414141" not in page
    balance = pd.read_csv("trial/balance.csv").iloc[0]
    means = subjects.age.groupby(assignment().arm).mean()
    assert [balance.control_mean, balance.treatment_mean] == pytest.approx(list(means))
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    for _, arm in subjects.groupby(assignment().arm):
        assert f"{arm.age.mean():.2f} ({arm.age.std():.2f})" in page
        assert f"<td>{(arm['=site'] == 'b').sum()} (" in page
    for text in ("age: missing", "(design MG)", "arXiv:2012.03330"):
        assert text in page
    exact = TTestIndPower().solve_power(nobs1=30, alpha=0.05, power=0.8)
    assert f"{exact:.2g} standard deviations" in page


def test_pairs_across_strata_are_called_that(subjects, capsys):
    subjects.assign(site=["a"] * 31 + ["b"] * 29).to_csv("subjects.csv", index=False)
    said = assign(capsys, "--strata", "site")
    first, second = assignment().query("pair == ''").itertuples()
    assert first.arm != second.arm
    assert "Unpaired" not in said
    assert f"with {second.id}." in said.split("Paired across strata")[1]
    assert json.loads(Path("trial/record.json").read_text())["overlap"] > 1.9


def test_dropouts_are_left_out_on_request(outcomes, capsys):
    flags = ["--allow-missing", "--no-adjusted", "--json"]
    found = json.loads(analyze(capsys, outcomes[:-3], *flags))
    means = outcomes.y[:-3].groupby(assignment().arm).mean()
    expected = means["treatment"] - means["control"]
    assert found["all_available"]["estimate"] == pytest.approx(expected)
    assert (found["subjects"], found["partners_left_out"]) == (54, 3)
    assert found["left_out"] == IDS[-3:]
    assert "assumes" in found["notes"][0]


def test_an_edited_record_is_refused(outcomes, capsys):
    path = Path("trial/record.json")
    record = json.loads(path.read_text())
    path.write_text(json.dumps(record | {"design": "BCRD"}))
    assert "damaged or was edited" in analyze(capsys, outcomes, succeeds=False)


@pytest.mark.usefixtures("rendered")
@pytest.mark.parametrize("page", ["trial", "arrivals", "more-trials", "more-arms"])
def test_the_manual_runs_and_prints_what_it_shows(tmp_path, capsys, page):
    manual, printed = (ROOT / f"docs/{page}.md").read_text(), ""
    script = "".join(re.findall("```sh\n(.*?)```", manual, re.DOTALL))
    for part in filter(None, re.split(r"^(hybrid-design .*)\n", script, flags=re.MULTILINE)):
        if part.startswith("hybrid-design"):
            line, _, log = part.partition(" > ")
            said = command(capsys, *shlex.split(line)[1:])
            printed += "" if log else said
        else:
            printed += follow(f"```sh\n{part}```", tmp_path)
    shown = "".join(re.findall("```text\n(.*?)```", manual, re.DOTALL))
    # A checksum covers the time of the assignment.
    assert re.sub(r"(Checksum.*: )\w+", r"\1…", printed) == shown
