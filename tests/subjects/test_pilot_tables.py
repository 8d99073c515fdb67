"""How a pilot's table is read: repeated subjects, missing codes and outcomes."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from steps import studies_for

import hybrid_design as hd

pytestmark = [
    pytest.mark.usefixtures("in_a_folder"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]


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
    more |= {"sex": ["F", "M", "\N{FULLWIDTH LATIN CAPITAL LETTER M}"] * 16}
    notes = "\n".join(pilot(people.assign(**more), outcome="y").notes)
    assert "The covariates are age: number; weight: number; Trt: number" in notes
    assert "'north' and 'north.' are different levels" in notes
    assert "'m' and '\N{FULLWIDTH LATIN SMALL LETTER M}' are different levels" in notes
    assert "Trt looks like the pilot's own arm" in notes
    assert "pain_6m looks like an outcome" in notes
    assert notes.count("looks like") == 2
    assert "'a+'" not in notes
