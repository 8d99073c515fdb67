"""The commands on batches and clusters, and verify."""

import hashlib
import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import DATA, command, contents

import hybrid_design as hd
from hybrid_design.cli import main
from hybrid_design.trial import record

pytestmark = pytest.mark.usefixtures("quick_figures", "in_a_folder")


@pytest.fixture
def people(rng):
    ids, sites = [f"p{i}" for i in range(90)], [*rng.choice(["a", "b"], 80), *"cccccabbac"]
    return pd.DataFrame({"id": ids, "age": rng.normal(50, 9, 90).round(3), "site": sites})


def assign(capsys, frame, name, *options, **how):
    frame.to_csv(f"{name}.csv", index=False)
    return command(capsys, "assign", f"{name}.csv", "--out", name, "--seed", 1, *options, **how)


def listed(name):
    return pd.read_csv(f"{name}/assignment.csv", dtype={"id": str})


def analyze(capsys, name, frame, *options, **how):
    frame.to_csv("outcomes.csv", index=False)
    return command(capsys, "analyze", name, "outcomes.csv", "--outcome", "y", *options, **how)


def verify(capsys, name, file=None):
    return main(["verify", name, file or f"{name}.csv"]), capsys.readouterr().out


@pytest.mark.filterwarnings("ignore:site=c|Chances")
@pytest.mark.parametrize("ratio", ["1:1", "2:1"])
def test_batches_equal_the_function_and_leave_earlier_folders_alone(people, capsys, rng, ratio):
    assign(capsys, people[:61], "one", "--labels", "A,B", "--ratio", ratio, "--weights", "age=2")
    before = contents(Path("one"))
    assert "a batch this small" in assign(capsys, people[61:62], "two", "--after", "one")
    said = assign(capsys, people[62:].rename(columns=str.upper), "three", "--after", "two")
    assert "site=c is a level that no earlier subject has" in said
    assert "letter case" not in said
    assert contents(Path("one")) == before
    trial, x = None, people[["age", "site"]]
    for part in (x[:61], x[61:62], x[62:]):
        trial = hd.assign(part, after=trial, rng=1, ratio=ratio, weights={"age": 2})
    assert list(listed("three").arm == "A") == list(trial.allocation)
    assert list(listed("three").batch) == [1] * 61 + [2] + [3] * 28
    pd.testing.assert_frame_equal(listed("three").iloc[:61, :3], listed("one"))
    assert listed("three").pair.nunique() == len(trial.pairs)
    y = rng.normal(size=90)
    found = json.loads(analyze(capsys, "three", people.assign(y=y)[::-1], "--json"))
    assert found["p_value"] == trial.analyze(y).p_value
    assert "last batch's folder" in analyze(capsys, "one", people.assign(y=y), succeeds=False)
    assert [verify(capsys, name)[0] for name in ("one", "two", "three")] == [0, 0, 0]


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (lambda frame: frame.replace("p70", "p3"), [], "assigned already: p3"),
        (lambda frame: frame.drop(columns="age"), [], "has no column 'age'"),
        (lambda frame: frame.assign(age=[None, *frame.age[1:]]), [], "missing value in row 2"),
        (lambda frame: frame.assign(age="old"), [], "row 2, column 'age': 'old' is not a number"),
        (lambda frame: frame, ["--ratio", "2:1"], "--ratio cannot change"),
        (lambda frame: frame, ["--design", "GM"], "GM cannot continue"),
    ],
)
def test_a_batch_that_does_not_fit_is_named(people, capsys, spoil, options, message):
    assign(capsys, people[:60], "one")
    options = ["--after", "one", *options]
    assert message in assign(capsys, spoil(people[60:]), "two", *options, succeeds=False)
    assert not Path("two").exists()


def test_a_released_trial_verifies_and_can_be_continued(capsys):
    shutil.copytree(DATA / "releases/b649f53/trial", "old")
    assert verify(capsys, "old", str(DATA / "releases/b649f53/subjects.csv"))[0] == 0
    new = pd.DataFrame({"id": list("abc"), "age": [30, 40, 50], "weight": 70, "site": "Bern"})
    assign(capsys, new, "new", "--after", "old")
    pd.testing.assert_frame_equal(listed("new").iloc[:-3, :3], listed("old"), check_dtype=False)
    assert verify(capsys, "new")[0] == 0


@pytest.mark.parametrize("name", ["tied", "small"])
def test_released_trials_verify_though_pairs_tie_or_the_design_stepped_down(capsys, name):
    folder = DATA / "releases/b649f53/more_trials" / name
    status, said = verify(capsys, str(folder))
    assert status == 0
    assert ("tie with ours" in said) == (name == "tied")


def forge(name, **changes):
    """Change a record's first batch, and give it the checksum that fits."""
    trial = hd.load_trial(name)
    batch = trial.batches[0]._replace(**changes)
    for file, data in record.write(replace(trial, batches=(batch, *trial.batches[1:])))[0].items():
        Path(name, file).write_bytes(data)
    return trial


def test_verify_says_which_part_disagrees(people, capsys):
    assign(capsys, people, "one", "--strata", "site")
    people.to_csv("resaved.csv", sep=";", decimal=",", index=False)
    assert verify(capsys, "one", "resaved.csv")[0] == 0
    people.assign(age=people.age.where(people.id != "p7", 1)).to_csv("edited.csv", index=False)
    status, said = verify(capsys, "one", "edited.csv")
    assert (status, "age is different for p7" in said) == (1, True)
    trial = forge("one", seed=2)
    status, said = verify(capsys, "one")
    assert (status, "though the versions are the same" in said) == (1, True)
    forge("one", versions=trial.versions | {"numpy": "1.0"})
    status, said = verify(capsys, "one")
    assert (status, "numpy 1.0 then" in said, "no sign of a fault" in said) == (3, True, True)
    forge("one", seed=1)
    assert verify(capsys, "one")[0] == 0
    listed("one").assign(arm="control").to_csv("one/assignment.csv", index=False)
    status, said = verify(capsys, "one")
    assert (status, "gives another arm to" in said) == (1, True)


@pytest.fixture
def pupils(rng):
    schools = np.sort(rng.integers(30, size=400))
    return pd.DataFrame(
        {
            "id": range(400),
            "school_id": schools,
            "score": rng.normal(size=30)[schools] + rng.random(400),
        }
    )


def test_clusters_are_assigned_whole_and_tested_as_such(pupils, capsys, rng):
    assert "--cluster" in assign(capsys, pupils.assign(id=pupils.school_id), "no", succeeds=False)
    assert "--cluster" in assign(capsys, pupils, "unclustered")
    assert "30 clusters" in assign(capsys, pupils, "one", "--cluster", "school_id")
    assert (listed("one").groupby("school_id").arm.nunique() == 1).all()
    trial = hd.assign(pupils[["school_id", "score"]], clusters="school_id", rng=1)
    outcomes = pupils.assign(y=pupils.score + rng.normal(size=400))
    expected = hd.randomization_test(outcomes.y, trial.allocation, trial.reference)
    for frame in (outcomes, outcomes[["school_id", "y"]][::-1]):
        found = json.loads(analyze(capsys, "one", frame, "--json", "--no-adjusted"))
        assert [found["p_value"], *found["interval"]] == pytest.approx(
            [expected.p_value, *expected.interval]
        )
        assert found["clusters"] == 30
    absent = outcomes.query("school_id != 4").drop(columns="id")
    assert "1 of the trial's clusters: 4" in analyze(capsys, "one", absent, succeeds=False)
    assert "jackknife" in analyze(capsys, "one", outcomes.assign(y=outcomes.id < 2))
    assert verify(capsys, "one")[0] == 0


def test_pupils_may_be_numbered_within_their_schools(pupils, capsys):
    pupils["id"] = pupils.groupby("school_id").cumcount() + 1
    assert "starts again" in assign(capsys, pupils[:300], "one", "--cluster", "school_id")
    assert "in earlier clusters" in assign(capsys, pupils[300:], "two", "--after", "one")
    assert (listed("two").groupby("school_id").arm.nunique() == 1).all()
    assert "joined by school_id: 400" in analyze(capsys, "two", pupils.assign(y=pupils.score))
    assert verify(capsys, "two")[0] == 0


def test_codes_keep_their_meaning_when_a_spreadsheet_respells_them(pupils, capsys):
    pupils["sex"], pupils["form"] = ["F", "M"] * 200, np.arange(400) % 3
    padded = pupils.assign(school_id=pupils.school_id.map("{:03}".format))
    options = ["--cluster", "school_id", "--categorical", "form", "--design", "M"]
    assign(capsys, padded[::2], "one", *options)
    assign(capsys, padded[1::4], "two", "--after", "one")
    said = assign(capsys, pupils[3::4].astype({"form": float}), "three", "--after", "two")
    assert "in 30 clusters" in said
    assert "form: category (0, 1, 2)" in said
    assert "letter case" not in said
    assert "balance everyone" not in Path("three/report.html").read_text()
    pupils[::2].to_csv("resaved.csv", index=False)
    assert verify(capsys, "one", "resaved.csv")[0] == 0


def test_a_cluster_that_contradicts_the_record_is_named(pupils, capsys):
    assign(capsys, pupils, "one", "--cluster", "school_id")
    others = pupils.assign(id=pupils.id.to_numpy()[::-1], y=pupils.score)
    assert "'school_id' contradicts" in analyze(capsys, "one", others, succeeds=False)
    assert "joined by school_id" in analyze(capsys, "one", others, "--id", "school_id")
    listed("one").assign(school_id=0).to_csv("one/assignment.csv", index=False)
    assert "gives another school_id to" in verify(capsys, "one")[1]


def test_a_cumulative_file_without_ids_and_a_new_unit_are_remarked_on(people, capsys):
    assign(capsys, people[["age"]][:40], "one")
    assert "enrolled twice" in assign(capsys, people[["age"]], "two", "--after", "one")
    assert "its unit" in assign(capsys, 12 * people[["age"]][40:], "three", "--after", "one")


@pytest.mark.parametrize("library", ["np.exp", "python-calamine"])
def test_another_processor_or_reader_is_no_accusation(people, capsys, library):
    assign(capsys, people, "one", "--design", "K", "--draws", 20)
    trial = hd.load_trial("one")
    if library == "np.exp":
        forge("one", seed=2)
    else:
        trial.roster.covariates.x[0, 0] += 1e-9  # as another version might read a cell
        for file, data in record.write(trial)[0].items():
            Path("one", file).write_bytes(data)
    assert verify(capsys, "one")[0] == 1
    forge("one", versions=trial.versions | {library: "other"})
    status, said = verify(capsys, "one")
    assert (status, f"{library} other then" in said) == (3, True)


def test_a_list_that_excel_has_saved_still_agrees(people, capsys):
    ids = ["123456789012", "3-4", *(f"{k:03}" for k in range(88))]
    assign(capsys, people.assign(id=ids), "one")
    saved = listed("one").assign(id=["1.23457E+11", "04-Mar", *range(88)])
    saved.to_csv("one/assignment.csv", index=False)
    assert verify(capsys, "one")[0] == 0
    saved.loc[0, "arm"] = "control" if saved.arm[0] == "treatment" else "treatment"
    saved.to_csv("one/assignment.csv", index=False)
    assert "another arm to 123456789012" in verify(capsys, "one")[1]


@pytest.mark.parametrize("options", [["--strata", "site"], ["--ratio", "2:1"], ["--design", "SB"]])
def test_one_command_walks_the_whole_chain(people, capsys, options):
    people.loc[[3, 50], "age"] = np.nan
    parts = {"one": people[:9], "two": people[9:60], "three": people[60:61], "four": people[61:]}
    options, checksums = [*options, "--impute", "--draws", 200], []
    for name, part in parts.items():
        checksums.append(assign(capsys, part, name, *options).split()[-1])
        assert checksums[-1] in Path(name, "report.html").read_text()
        options = ["--after", name]
    status, said = verify(capsys, "four")
    assert (status, "allocations of batch 1, 2, 3 too" in said) == (0, True)
    assert re.findall(r"Checksum of batch \d: (\w+)", said) == checksums
    assert hashlib.sha256(b"1").hexdigest() in said
    files = [f"{name}.csv" for name in parts]
    assert "No file was given" not in command(capsys, "verify", "four", *files)
    parts["two"].assign(age=parts["two"].age + 1).to_csv("two.csv", index=False)
    assert main(["verify", "four", *files]) == 1
    assert "Input of batch 2: two.csv differs" in capsys.readouterr().out
    forge("four", seed=2)
    status, said = verify(capsys, "four")
    assert (status, "Batch 1: seed 2 does not give" in said) == (1, True)


def test_what_a_killed_assign_left_is_cleared_and_nothing_else(people, capsys):
    for name in ("a/assignment.csv", "a/.balance.png.1.partial", "b/record.npz", "b/mine.txt"):
        Path(f"one/.assigning-{name}").parent.mkdir(parents=True, exist_ok=True)
        Path(f"one/.assigning-{name}").touch()
    assert "unfinished allocation is now deleted" in assign(capsys, people, "one")
    assert [path.name for path in Path("one").glob(".assigning-*/*")] == ["mine.txt"]
    assert not Path("one/.assigning-a").exists()
