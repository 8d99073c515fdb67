"""Labels, pilots, failing methods, printed digits and chosen paths: none may mislead."""

import json
import subprocess
import warnings
import zipfile
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from pylatexenc.latexencode import get_builtin_uni2latex_dict
from running import command
from steps import Stepped, studies_for

import hybrid_design as hd
from hybrid_design.io.study_file import read_study_file
from hybrid_design.report import latex
from hybrid_design.report.findings import best as headline
from hybrid_design.report.layouts import with_error
from hybrid_design.report.printed import Printed, number
from hybrid_design.trial.plan import settle_plan

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def people(rng):
    columns = {"id": range(1, 49), "age": rng.normal(50, 10, 48), "weight": rng.normal(70, 9, 48)}
    return pd.DataFrame(columns).round(1)


def labels_of(labels, factors="diet,exercise"):
    return settle_plan(None, None, None, None, None, labels, factors, {}).labels


@pytest.mark.parametrize(
    "labels",
    [
        ["diet", "exercise", "both", "control"],
        ["Diet only", "Exercise only", "Exercise + diet", "Usual care"],
        ["diet, no exercise", "no diet, exercise", "DietExercise", "no diet, no exercise"],
        ["diet1_exercise0", "diet0_exercise1", "diet1_exercise1", "diet0_exercise0"],
        ["diet2exercise1", "diet1exercise2", "diet2exercise2", "diet1exercise1"],
        ["diet=yes exercise=no", "diet-/exercise+", "diet+ exercise+", "diet off, exercise off"],
        ["diet", "exercise", "combined", "group 4"],
    ],
)
def test_labels_go_to_the_arms_that_they_name_in_any_order(labels):
    for order in permutations(labels):
        assert labels_of(order) == labels


@pytest.mark.parametrize(
    ("factors", "labels"),
    [
        ("diet,exercise", "D,E,D+E,C"),
        ("diet,exercise", "dieting,ex,diet+ex,usual"),
        ("饮食,运动", "单纯饮食,单纯运动,饮食加运动,对照"),
        ("aspirin,statin", "aspirin_placebo,placebo_statin,aspirin_statin,placebo_placebo"),
    ],
)
def test_labels_that_only_hint_at_the_factors_are_refused_out_of_order(factors, labels):
    right = labels.split(",")
    assert labels_of(right, factors) == right
    for order in list(permutations(right))[1:]:
        with pytest.raises(ValueError, match="is on the arm that gets"):
            labels_of(order, factors)


@pytest.mark.parametrize(
    ("factors", "labels"),
    [
        ("contact,reminder", "contact,reminder,both,control"),
        ("exercise,diet", "D,E,F,control"),
        ("diet,exercise", "diet,exercise,both,without diet and exercise"),
        ("diet,exercise", "no exercise,no diet,both,both placebo"),
        ("diet,exercise", "+diet -exercise,-diet +exercise,+diet +exercise,-diet -exercise"),
        ("cash,training", "cash,skills,cash + skills,control"),
    ],
)
def test_labels_in_the_right_order_stay(factors, labels):
    assert labels_of(labels, factors) == labels.split(",")


def test_labels_that_cannot_be_read_get_a_warning(people):
    trial = hd.assign(people, "M", factors="Diät,Sport", labels="Diät,Sport,ohne,beides", draws=50)
    assert "'ohne' gets Diät and Sport" in trial.warnings[0]


def test_labels_that_name_nothing_keep_their_order_and_half_named_ones_must_fit():
    assert labels_of("A,B,C,D") == ["A", "B", "C", "D"]
    assert labels_of("diet,B,C,D") == ["diet", "B", "C", "D"]
    with pytest.raises(ValueError, match="'diet' is on the arm that gets exercise"):
        labels_of("A,diet,C,D")


def test_a_trial_treated_by_its_labels_finds_the_true_effect(people, rng):
    trial = hd.assign(people, factors="diet,exercise", labels="both,diet,exercise,control", rng=1)
    labels = pd.Series(map(trial.plan.label, trial.allocation))
    y = 10 * labels.isin(["diet", "both"]) + rng.normal(0, 0.1, 48)
    np.testing.assert_allclose(trial.analyze(y).contrasts.estimate, [10, 0], atol=0.2)
    assert "'both' gets diet and exercise; 'control' gets no treatment" in str(trial)


def test_a_record_whose_labels_contradict_its_factors_verifies_and_warns(people, rng):
    trial = hd.assign(people, factors="diet,exercise", draws=50, rng=1)
    batch, labels = trial.batches[0], ["both", "diet", "exercise", "control"]
    old = replace(trial, batches=(batch._replace(plan=batch.plan._replace(labels=labels)),))
    assert old.verify(people).agrees
    assert "labels contradict the factors" in old.analyze(rng.normal(size=48)).warnings[0]
    later = hd.assign(people.assign(id=people.id + 48), after=old, labels=labels, rng=2)
    assert later.plan.labels == labels
    assert any("contradict" in text for text in later.warnings)


@pytest.mark.parametrize("first", ["Control group", "usual_care", "Sham surgery", "wait-list"])
def test_the_control_is_named_and_a_rival_for_it_is_warned_of(people, first):
    trial = hd.assign(people, "BCRD", ratio="1:1:1", labels=[first, "A", "B"], draws=50)
    assert "The control arm is 'B'." in str(trial)
    assert f"{first!r} looks like a control" in trial.warnings[0]


def pilot(frame, name="pilot.csv", **keys):
    if frame is not None:
        frame.to_csv(name, index=False)
    study = {"covariates": ["p"], "models": ["observed"], "treatment_effect": 0}
    define = {"covariates": {"p": {"file": name, **keys}}}
    return studies_for(Path(), **study, define=define)["main"].covariates["p"]


BEDS = np.array([50, 20, 90, 30, 80, 10, 70, 40, 95, 60])


def visits(rng, who, when="week"):
    rows = {who: np.repeat(range(1, 31), 4), when: [2, 4, 6, 8] * 30}
    rows["birth_weight"] = np.repeat(rng.normal(35, 3, 30).round(1), 4)
    return pd.DataFrame(rows | {"weight": rng.normal(90, 9, 120).round(1)})


@pytest.mark.parametrize(
    ("who", "dropped"),
    [
        ("animal", []),
        ("firm", []),
        ("tier", ["week"]),
        ("tier", ["birth_weight"]),
        ("Rat", ["week", "birth_weight"]),
    ],
)
def test_several_rows_for_one_subject_are_refused_in_a_pilot_and_a_trial(rng, who, dropped):
    frame = visits(rng, who).drop(columns=dropped).sample(frac=1, random_state=1)
    said = f"{who} has only 30 different values in 120 rows"
    with pytest.raises(ValueError, match=f"{said}.*rows_are_subjects: true"):
        pilot(frame, outcome="weight")
    with pytest.raises(ValueError, match=f"{said}.*clusters=.*rows_are_subjects=True"):
        hd.assign("pilot.csv", "BCRD", draws=50)
    assert len(pilot(frame, outcome="weight", rows_are_subjects=True).x) == 120
    assert len(hd.assign("pilot.csv", "BCRD", draws=50, rows_are_subjects=True).ids) == 120
    with pytest.raises(ValueError, match="duplicate ids"):
        pilot(frame, outcome="weight", id=who)


@pytest.mark.parametrize(
    "columns",
    [
        {"id": [*range(56), 1, 2, 3, 4]},
        {"pid": np.repeat(range(15), 4), "t": [1, 2, 3, 4] * 15},
        {"ID_no": np.repeat(range(30), 2)},
        {"code": np.repeat(range(30), 2), "phase": ["a", "b"] * 30},
        {"tag": np.repeat(range(6), 10), "day": [*range(10)] * 6},
        {"y": np.repeat(np.arange(20) ** 1.5, 3), "age": np.repeat(np.arange(20) % 7, 3)},
    ],
)
def test_other_shapes_of_repeated_subjects_are_refused(columns, rng):
    frame = pd.DataFrame({"age": rng.normal(size=60), "y": rng.normal(size=60)} | columns)
    with pytest.raises(ValueError, match="several rows for one subject"):
        pilot(frame, outcome="y")


@pytest.mark.parametrize(
    "columns",
    [
        {"block": np.repeat(range(10), 6), "position": [*range(6)] * 10},
        {"Row": np.repeat(range(10), 6), "Column": [*range(6)] * 10},
        {"site": [*range(10)] * 6, "beds": [*BEDS] * 6, "height": [*BEDS[::-1] + 1] * 6},
        {"PID": [0, 1, 2, 3] * 60},
    ],
)
def test_blocks_and_sites_are_not_taken_for_subjects(columns, rng):
    frame = pd.DataFrame(columns)
    frame = frame.assign(age=rng.normal(size=len(frame)), y=rng.normal(size=len(frame)))
    assert len(pilot(frame, outcome="y").x) == len(frame)


def test_ordinary_repeats_are_no_cause_for_a_warning(rng):
    age = rng.integers(20, 60, 400)
    columns = {"age": age, "age2": age**2, "old": age > 40, "site": rng.integers(12, size=400)}
    frame = pd.DataFrame(columns | {"year": rng.integers(2019, 2024, 400), "y": rng.random(400)})
    frame = frame.assign(pupil_id=range(400), school_size=frame.site * 7 % 13, postcode=age % 3)
    frame = frame.assign(income_group=age % 4, falls_last_12m=age % 5, endurance=rng.random(400))
    assert not [note for note in pilot(frame, outcome="y").notes if "Warning" in note]


def test_a_pilot_leaves_out_what_analyze_does(people, rng):
    health = rng.integers(1, 6, 48).astype(float)
    health[:5] = -9
    frame, labels = people.assign(health=health), {"health": {-9: "Refused"}}
    pyreadstat.write_dta(frame, "pilot.dta", variable_value_labels=labels)
    for source in [
        pilot(None, "pilot.dta", outcome="health"),
        pilot(frame, outcome="health", missing=[-9, 99]),
    ]:
        np.testing.assert_array_equal(source.x[:, -1], health[5:])
    assert "say missing: -9." in pilot(frame, outcome="health").notes[-1]
    coded = frame.assign(age=frame.age.mask(frame.index == 9, -9))
    in_range = pilot(frame.assign(age=range(30, 78)), outcome="health", missing=50)
    assert 50 in in_range.x[:, 0]
    assert "Warning: In age, 50 lies among the other values" in " ".join(in_range.notes)
    assert pilot(coded, outcome="health", missing=-9, impute=True).x[:, 0].min() > 0


def test_a_pilots_missing_codes_do_not_depend_on_its_decimal_mark(rng):
    frame = pd.DataFrame({"change": np.arange(48) - 20.5, "age": np.arange(48) + 30.5})
    frame.loc[[3, 4]] = -9
    frame["y"] = rng.normal(size=48)
    frame.to_csv("commas.csv", index=False, sep=";", decimal=",")
    how = {"outcome": "y", "missing": -9, "impute": True}
    for source in (pilot(frame, **how), pilot(None, "commas.csv", **how)):
        assert source.names == ("change", "age", "age missing", "observed")
        np.testing.assert_array_equal(source.x[:, 0], frame.change)


@pytest.mark.parametrize("code", [-9, 99.9, 9999])
def test_a_missing_code_is_found_however_its_file_stores_it(people, rng, code):
    y = rng.uniform(10, 30, 48).round(1)
    frame = people.assign(y=np.where(people.id <= 4, code, y))
    frame.to_csv("points.csv", index=False, float_format="{:,.3f}".format)
    frame.to_csv("commas.csv", index=False, float_format="%.3f", sep=";", decimal=",")
    frame.astype({"y": "float32"}).to_stata("single.dta", write_index=False)
    trial = hd.assign(people, "BCRD", draws=50, rng=1)
    expected = pd.Series(y[4:]).groupby(trial.allocation[4:]).mean().diff()[1]
    for name, mark in [("points.csv", "point"), ("commas.csv", "comma"), ("single.dta", None)]:
        how = {"outcome": "y", "missing": code, "decimal": mark}
        assert pilot(None, name, **how).x[:, -1] == pytest.approx(y[4:])
        found = trial.analyze(name, adjusted=False, **how)
        assert found.estimate == pytest.approx(expected, abs=1e-5)


def test_an_outcome_that_the_covariates_determine_is_refused_or_warned_of(people):
    with pytest.raises(ValueError, match="cannot be a covariate as well"):
        pilot(people, outcome="weight", columns=["age,weight"])
    for columns, is_known in [(["age", "weight"], True), (["age"], False)]:
        notes = pilot(people, outcome="log(weight) - age", columns=columns).notes
        assert any("covariates determine the outcome" in note for note in notes) == is_known


def test_a_pilots_event_is_named_as_the_message_says(people):
    frame = people.assign(status=["Alive", "Alive", "Dead"] * 16)
    with pytest.raises(ValueError, match="as in event: Dead,"):
        pilot(frame, outcome="status")
    assert pilot(frame, outcome="status", event="dead").x[:, -1].tolist() == [0, 0, 1] * 16
    assert "'Relpase'" in pilot(frame, outcome="status", event=["Dead", "Relpase"]).notes[-1]
    with pytest.raises(ValueError, match="Gone"):
        pilot(frame, outcome="status", event="Gone")


def test_a_pilot_says_what_its_columns_became(people, rng):
    more = {"Trt": [0, 1] * 24, "pain_6m": rng.random(48), "y": rng.random(48)}
    more |= {"area": ["North", "North.", "South"] * 16, "blood_group": ["A+", "A-"] * 24}
    notes = "\n".join(pilot(people.assign(**more), outcome="y").notes)
    assert "The covariates are age: number; weight: number; Trt: number" in notes
    assert "'north' and 'north.' are different levels" in notes
    assert "Trt looks like the pilot's own arm" in notes
    assert "pain_6m looks like an outcome" in notes
    assert notes.count("looks like") == 2
    assert "'a+'" not in notes


def test_unlike_arms_are_said_in_the_table_and_the_first_sentence(tmp_path):
    define = {"designs": {"three": {"design": "M", "ratio": "1:1:1"}}}
    study = (
        Stepped(tmp_path, designs=["BCRD", "three"], define=define).gain().results_tables().study
    )
    said = "three has 1:1:1, where BCRD has 1:1"
    for name in ("gain", "mse", "ratios"):
        assert said in Path(f"results/tables/main/{name}.md").read_text()
    gain = pd.read_csv("results/tables/main/gain.csv")
    assert said in headline.answer(gain, None, study.goals, 4).lead.split(". ")[0]


SHAKY = """
import numpy as np

def shaky(y, w, X, how):
    found = y[w == 1].mean() - y[w == 0].mean()
    if w[:2].all() or (how == "whole" and X[0, 0] > 0):
        if how == "raises":
            raise np.linalg.LinAlgError("singular")
        if how == "endless error":
            return found, np.inf
        return {"no error": (found, np.nan), "huge": (1e200, 1)}.get(how, (np.inf, 1))
    return found, 1.0
"""


def shaky(how, **keys):
    Path("mine.py").write_text(SHAKY)
    own = {"function": "mine.py:shaky", "options": {"how": how}, **keys}
    study = {"estimators": ["shaky"], "analyses": ["power"], "realizations": 8}
    return Stepped(Path(), **study, designs=["BCRD", "R"], define={"estimators": {"shaky": own}})


@pytest.mark.parametrize("how", ["raises", "no error", "huge", "infinite"])
def test_a_failure_stops_the_study_and_names_the_remedy(how):
    with pytest.raises(ValueError, match=r"estimator shaky: .*on_failure: skip"):
        shaky(how)


@pytest.mark.parametrize("how", ["raises", "no error", "endless error", "huge", "whole"])
def test_skipped_draws_are_left_out_and_counted(how):
    done = shaky(how, on_failure="skip")
    done.results_tables("shaky_").efficiency("shaky_").power("shaky_").gain()
    keys = ["design", "realization"]
    w, x = hd.load("allocations"), hd.load("realizations").query("subject == 0")
    is_lost = w.realization.isin(x.realization[x.x.str[0] > 0]) & (how == "whole")
    assert is_lost.any() == (how == "whole")
    w["failed"] = (np.stack(w.w)[:, :2].all(axis=1)) | is_lost
    plain = hd.load("squared_errors").merge(w[[*keys, "draw", "failed"]]).query("not failed")
    expected = plain.groupby(["model", *keys]).squared_error.mean().groupby(["model", "design"])
    mse = hd.load("shaky_mse").set_index(["model", "design"]).sort_index()
    np.testing.assert_allclose(mse.mse, expected.mean())
    np.testing.assert_allclose(mse.failed.loc["Z"], w.groupby("design").failed.mean())
    own = ("mse", "ols", "tukey", "ratios", "efficiency", "power", "sample_size")
    for name in ["gain", *(f"shaky_{each}" for each in own)]:
        table = hd.load(name)
        assert table.columns.drop("few_allocations", errors="ignore")[-1] == "failed"
        assert table.failed.notna().all()
        assert table.filter(["ratio", "estimate", "power", "p_value"]).notna().all(axis=None)
        assert "failed" in Path(f"results/tables/main/{name}.md").read_text()


def test_an_estimator_that_always_fails_under_one_design_is_named():
    Path("mine.py").write_text("def f(y, w, X, pairs): return y[pairs[0, 0]]")
    define = {"estimators": {"in_pairs": {"function": "mine.py:f", "on_failure": "skip"}}}
    done = Stepped(Path(), designs=["M", "BCRD"], estimators=["in_pairs"], define=define)
    with pytest.raises(ValueError, match="estimator in_pairs failed on every draw of design BCRD"):
        done.results_tables("in_pairs_")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252"])
def test_r_reads_a_file_whole_in_any_locale_and_its_warnings_are_heard(encoding, monkeypatch):
    monkeypatch.setenv("LC_ALL", "C")
    lines = ["k <- 6", "f <- function(X, draws) {", "warning('Vorsicht, Größe')"]
    lines += ["t(replicate(draws, sample(12) <= k))}", "# Größe", "größe <- 4; k <- größe"]
    Path("coin.R").write_text("\n".join(lines), encoding)
    define = {"designs": {"coin": {"function": "coin.R:f", "equal_arms": False}}}
    with warnings.catch_warnings(record=True, action="always") as caught:
        Stepped(Path(), designs=["coin"], define=define)
    assert (np.stack(hd.load("allocations").w).sum(axis=1) == 4).all()
    said = {str(each.message) for each in caught}
    assert "coin.R: Vorsicht, Größe" in said


@given(st.floats(1, 10), st.integers(-30, 30), st.floats(1e-4, 1))
def test_digits_follow_the_error_in_any_unit(digits, exponent, relative):
    value = digits * 10.0**exponent
    error = value * relative
    shown, shown_error = map(float, with_error(value, error).split(" ± "))
    assert abs(shown - value) <= 0.051 * error
    assert shown_error == pytest.approx(error, rel=0.051)
    assert len(with_error(value, error)) <= 24


def test_rounding_error_is_printed_as_zero(people):
    assert number(-2e-16, ".4f") == "0.0000"
    trial = hd.assign(people, "M", draws=50, rng=1)
    y = np.zeros(48)
    y[trial.pairs] = (np.linspace(-1, 1, 24) / 3)[:, None]
    assert "Estimate: 0 (" in str(trial.analyze(y, adjusted=False))
    assert "mean 0, sd" in str(trial.analyze(y))


def test_every_letter_compiles_in_a_caption_and_a_cell():
    letters = "".join(map(chr, [*get_builtin_uni2latex_dict(), *range(0xA0, 0x180)])) + "中😀"
    rows = [[letters[k : k + 40]] for k in range(0, len(letters), 40)]
    table = Printed('α ≤ „a“ «b» "c" Ж 中', ["x"], rows)
    preamble = r"\documentclass{article}\usepackage{booktabs,graphicx,subcaption}\begin{document}"
    Path("a.tex").write_text(preamble + latex.fragment([table], "a", "") + r"\end{document}")
    done = subprocess.run(["pdflatex", "-halt-on-error", "a"], capture_output=True, input=b"")
    assert done.returncode == 0, done.stdout[-800:]
    assert latex.escaped("α ≤") == r"\ensuremath{\alpha} \ensuremath{\leq}"
    assert latex.escaped("10⁴ O₂") == r"10\textsuperscript{4} O\textsubscript{2}"


@given(st.lists(st.sampled_from([*"<>[]()*_`~|\\&#!;ab ", "<b>", "&lt;", "[l](u)"]), min_size=1))
def test_a_label_stays_text_in_markdown(parts):
    label = f"x{''.join(parts)}".strip()
    page = Printed(label, [label], [[label]], [label]).markdown()
    tokens = MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(page)
    found = [token.children for token in tokens if token.type == "inline"]
    assert [[(t.type, t.content) for t in each] for each in found] == [[("text", label)]] * 4


@pytest.fixture
def analyzed(people, rng, capsys):
    hd.assign(people, draws=50, rng=1).save("trial")
    outcomes = pd.DataFrame(rng.normal(size=(48, 11)), people.id).add_prefix("y")
    outcomes.to_csv("y.csv")
    return lambda *flags, **how: command(capsys, "analyze", "trial", "y.csv", *flags, **how)


@pytest.mark.parametrize("kind", ["png", "pdf", "svg"])
def test_a_plot_replaces_only_a_plot_of_ours(analyzed, kind):
    Path(f"fig_y1.{kind}").write_text("mine")
    for flags in [("y1", "--plot", f"fig_y1.{kind}"), ("y0,y1", "--plot", f"fig.{kind}")]:
        assert f"fig_y1.{kind} exists" in analyzed("--outcome", *flags, succeeds=False)
    assert [path.read_text() for path in Path().glob("fig*")] == ["mine"]
    for _ in range(2):
        assert f"is in new.{kind}" in analyzed("--outcome", "y0", "--plot", f"new.{kind}")


def test_plots_that_nobody_asked_for_are_few_and_overwrite_nothing(analyzed):
    Path("trial/null_y0.png").write_text("mine")
    assert "another file is there" in analyzed("--outcome", "y0")
    assert "only --plot draws" in analyzed("--outcome", *(f"y{k}" for k in range(11)))
    assert [path.read_text() for path in Path("trial").glob("null*")] == ["mine"]


@pytest.mark.parametrize("flags", [["--report", "mine.zip"], ["--report=mine.zip"], ["--report"]])
def test_snakemakes_report_replaces_no_file_of_the_users(flags, capsys):
    Path("report.html").write_text("mine")
    with zipfile.ZipFile("mine.zip", "w") as archive:
        archive.write("report.html", "a/report.html")
    assert "exists, and is not" in command(capsys, "run", *flags, succeeds=False)


@pytest.mark.parametrize("text", ["", "# to be filled in\n", "---\n", "\ufeff\r\n"])
def test_an_empty_study_file_says_so(text):
    Path("study.yaml").write_text(text)
    with pytest.raises(ValueError, match="sets nothing"):
        read_study_file(Path("study.yaml"))


def test_a_factorial_with_a_lost_arm_says_that_its_effects_are_no_main_effects(people):
    trial = hd.assign(people, "M", factors="diet,exercise", draws=100, rng=1)
    y = np.where(trial.allocation == 0, np.nan, 10.0 * (trial.allocation == 3))
    found = trial.analyze(y, allow_missing=True)
    assert list(found.contrasts.estimate) == pytest.approx([10, 10])  # the main effects are 5
    assert "not its main effect" in " ".join(found.notes)
    found.report("page.html")
    assert Path("page.html").read_text().count("not its main effect") == 2


@pytest.mark.parametrize("is_binary", [False, True])
@pytest.mark.parametrize("lost", [1, 2])
def test_the_comparisons_remain_when_an_arm_has_no_outcomes(people, rng, capsys, lost, is_binary):
    trial = hd.assign(people, "M", ratio="1:1:1", labels="a,b,c", draws=100, rng=1)
    trial.save("trial")
    y, w = rng.integers(2, size=48) if is_binary else rng.normal(size=48), trial.allocation
    people[["id"]].assign(y=np.where(w == lost, np.nan, y)).to_csv("y.csv", index=False)
    flags = ["analyze", "trial", "y.csv", "--outcome", "y", "--allow-missing"]
    found = json.loads(command(capsys, *flags, "--json"), parse_constant=pytest.fail)
    (contrast,) = found["contrasts"]
    expected = y[w == 3 - lost].mean() - y[w == 0].mean()
    assert contrast["unadjusted"]["estimate"] == pytest.approx(expected)
    said = command(capsys, *flags, "--report", "page.html")
    assert "arms that remain" in said
    assert "nan" not in said
    with pytest.raises(ValueError, match="c, which every comparison needs"):
        trial.analyze(np.where(w == 0, np.nan, y), allow_missing=True)
