"""The arms' labels go to the arms that they name, and a lost arm is said."""

import json
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import command

import hybrid_design as hd
from hybrid_design.trial.plan import settle_plan

pytestmark = [
    pytest.mark.usefixtures("in_a_folder"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]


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
