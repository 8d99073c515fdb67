"""What each release stored still opens and carries on, and its seeds mean the same."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import DATA, Started, command, contents, run
from rendering import skip_rendering

import hybrid_design as hd
from hybrid_design.designs.design import Design
from hybrid_design.designs.subjects import Subjects

RELEASE, SECOND = DATA / "releases/b649f53", DATA / "releases/37e8064"
THIRD, FOURTH = DATA / "releases/d006d0b", DATA / "releases/f222eca"
UNCERTAINTY = [
    "low",
    "high",
    "p_value",
    "ratio_mcse",
    "best",
    "relative_mcse",
    "realizations_needed",
]
CHAINS = {
    "third": ["first", "second", "third"],
    "ratio-next": ["ratio", "ratio-next"],
    "clusters-next": ["clusters", "clusters-next"],
}


def steps_of(release):
    return sorted(path.name for path in (release / "output/results/checkpoints").iterdir())


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(RELEASE, tmp_path / "release")


@pytest.fixture
def _no_phantom(monkeypatch):
    """An odd number is matched as the releases matched it, and all else must be the same."""
    monkeypatch.setattr(Subjects, "has_phantom", property(lambda _: False, lambda *_: None))


@pytest.fixture
def trials(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SECOND / "trials", tmp_path / "trials"))
    skip_rendering(monkeypatch)


@pytest.mark.parametrize(
    ("release", "step"),
    [(each, step) for each in (RELEASE, SECOND, THIRD, FOURTH) for step in steps_of(each)],
)
def test_checkpoints_open_whole(release, step):
    found = hd.load(step, release / "output")
    plain = pd.read_parquet(release / "output/results/checkpoints" / step)
    assert set(found) == set(plain)
    assert sorted(found.realization) == sorted(plain.realization)
    assert set(found.realization) == {0, 1, 2}


@pytest.mark.parametrize(
    ("release", "n", "count"), [(RELEASE, 8, 9), (SECOND, 12, 12), (THIRD, 8, 6), (FOURTH, 8, 7)]
)
def test_a_study_carries_on_with_the_same_numbers(tmp_path, release, n, count):
    copy = shutil.copytree(release, tmp_path / "release")
    target = ["tables", "checkpoints"] if release != RELEASE else []
    run(copy, *target, "--config", f"sample_sizes=[{n},{n + 2}]")
    for step in steps_of(release):
        before = hd.load(step, release / "output")
        pd.testing.assert_frame_equal(
            hd.load(step, copy / "output", n=n)[list(before)], before, rtol=1e-9
        )
    released = sorted((release / "output/results/tables/main").glob("*.csv"))
    assert len(released) == count
    for path in released:
        before, now = pd.read_csv(path), pd.read_csv(copy / path.relative_to(release))
        before = before.rename(columns={"dominated": "heavy_tailed"})
        if path.stem != "sample_size":  # whose n is a result, of all the sizes
            assert set(now.n) == {n, n + 2}
            found = now[now.n == n][list(before)].drop(columns="equivalent_n", errors="ignore")
            if "ratio" in found or "precision" in path.stem:  # the releases understated these
                found = found.drop(columns=UNCERTAINTY, errors="ignore")
            pd.testing.assert_frame_equal(found, before[list(found)], rtol=1e-9)
    kept = contents(release, "output/results/.superseded/*")
    kept |= contents(release, "output/results/[ct]*/**/*")
    assert set(kept.values()) <= set(contents(copy).values())
    Started(copy, "clean", "study.yaml").finish()
    assert not contents(copy, "output/results/.superseded/**/*")


@pytest.mark.parametrize("last", CHAINS)
def test_batches_ratios_and_clusters_verify_analyse_and_carry_on(trials, capsys, last):
    for name in CHAINS[last]:
        assert "cannot repeat" not in command(capsys, "verify", name, f"{name}.csv")
    outcomes = "pupils-outcomes.csv" if "clusters" in last else "patients-outcomes.csv"
    options = ["--outcome", "score", "cured", "--adjusted", "--json"]
    found = json.loads(command(capsys, "analyze", last, outcomes, *options))["outcomes"]
    for now, before in zip(
        found, json.loads(Path(f"{last}.json").read_text())["outcomes"], strict=True
    ):
        # Unequal arms now have a studentized test, and a yes/no outcome its test's interval.
        corrected = ["p_value", "adjusted_p_value", "interval"] if "ratio" in last else []
        corrected += ["interval"] if now["events"] else []
        for key in before.keys() - {*corrected, "notes", "plot"}:
            is_float = key in ("estimate", "interval")
            assert now[key] == (pytest.approx(before[key]) if is_float else before[key])
    new = pd.read_csv(f"{last}.csv")[:12]
    new.isetitem(0, [f"new {k}" for k in range(12)])
    new.replace(r"^S(\d+)", r"T\1", regex=True).to_csv("new.csv", index=False)
    command(capsys, "assign", "new.csv", "--after", last, "--out", "new")
    before, now = (pd.read_csv(f"{name}/assignment.csv", dtype=str) for name in (last, "new"))
    pd.testing.assert_frame_equal(now[: len(before)], before)
    assert "cannot repeat" not in command(capsys, "verify", "new", "new.csv")


@pytest.mark.parametrize("chain", [["odd"], ["first", "second", "third"]])
def test_odd_batches_verify_analyse_as_they_did_and_carry_on(tmp_path, monkeypatch, capsys, chain):
    """They were matched without a phantom, and specified the plain estimate."""
    monkeypatch.chdir(shutil.copytree(FOURTH / "trials", tmp_path / "trials"))
    skip_rendering(monkeypatch)
    for last in chain:
        assert "cannot repeat" not in command(capsys, "verify", last, f"{last}.csv")
    arguments = ["analyze", last, f"{last}-outcomes.csv", "--outcome", "score", "--json"]
    found = json.loads(command(capsys, *arguments))
    for key, before in json.loads(Path(f"{last}.json").read_text()).items():
        assert found[key] == (pytest.approx(before) if key in ("estimate", "interval") else before)
    trial, outcomes = hd.load_trial(last), pd.read_csv(f"{last}-outcomes.csv")
    assert trial.analyze(outcomes[1:], allow_missing=True).adjusted_for == ["age", "marker", "site"]

    new = pd.read_csv("odd.csv")[:13].assign(id=range(13), age=lambda frame: frame.age + 1)
    new.to_csv("new.csv", index=False)
    said = command(capsys, "assign", "new.csv", "--after", last, "--out", "new")
    assert "estimate the effect by the difference in means." in said
    assert list(hd.load_trial("new").allocation[:-13]) == list(trial.allocation)
    assert "cannot repeat" not in command(capsys, "verify", "new", "new.csv")


def test_a_trial_whose_file_was_read_in_the_wrong_code_page_still_verifies():
    """Its file is in Windows-1250, and its record has the level "gdañsk"."""
    trial = hd.load_trial(FOURTH / "trials/polish")
    assert trial.verify(FOURTH / "trials/polish.csv").agrees


@pytest.mark.parametrize("name", ["blocks", "blocks-next", "eight", "unnamed"])
def test_a_record_verifies_by_the_rules_that_drew_it(name):
    """SB split its strata, 8 subjects got M, and NA was a cluster."""
    trial = hd.load_trial(SECOND / "older_rules" / name)
    given = SECOND / f"older_rules/{name}.csv"
    new = pd.read_csv(given, keep_default_na=False)[:4].assign(id=range(101, 105))
    with warnings.catch_warnings(action="ignore"):
        later = hd.assign(new, after=trial, rng=1)
    for found in (trial.verify(given), later.verify(given, new)):
        assert found.agrees
        assert "cannot repeat" not in str(found)


@pytest.mark.parametrize("last", CHAINS)
def test_a_record_opens_whole_and_is_saved_as_it_was(trials, last):
    trial, facts = hd.load_trial(last), json.loads(Path(last, "record.json").read_text())
    assert (trial.ids, trial.pair_numbers) == (facts["ids"], facts["pairs"])
    assert list(trial.notes) == facts["notes"]
    assert [batch.seed for batch in trial.batches] == [
        b["seed"] for b in [*facts["earlier"], facts]
    ]
    trial.save("again")
    kept = {path: data for path, data in contents(Path(last)).items() if path.stem != "balance"}
    assert kept.items() <= contents(Path("again")).items()
    if "clusters" not in last:  # whose means are now the subjects'
        pd.testing.assert_frame_equal(*(pd.read_csv(f"{f}/balance.csv") for f in (last, "again")))


@pytest.mark.usefixtures("_no_phantom")
def test_the_seeds_of_later_batches_give_the_same_lists(trials, capsys):
    """The default for a batch of one, and for clusters of unequal sizes, was corrected."""
    for name, options in {
        "first": "--seed 1 --draws 200 --strata site --weights age=2 --labels drug,placebo",
        "second": "--seed 2 --after first --design MG",
        "third": "--seed 3 --after second --design MR --keep 0.1",
    }.items():
        command(capsys, "assign", f"{name}.csv", "--out", f"new/{name}", *options.split())
        assert contents(Path(name), "assignment.csv") == contents(
            Path("new", name), "assignment.csv"
        )


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("design", "ratio", "batches", "allocations"),
    pd.read_csv(SECOND / "assignments.csv").to_numpy().tolist(),
    ids=lambda value: value[:12],
)
@pytest.mark.usefixtures("_no_phantom")
def test_a_seed_gives_the_same_assignments(design, ratio, batches, allocations, monkeypatch):
    if ratio != "1:1" and design in ("R", "G", "MR", "K"):  # corrected, but old records need these
        monkeypatch.setattr(Design, "needs_virtual_arms", lambda *_: False)
    files = (SECOND / f"trials/{name}.csv" for name in CHAINS["third"])
    x, trial = pd.concat(map(pd.read_csv, files)).drop(columns="patient"), None
    for size in map(int, batches.split()):
        trial, x = hd.assign(x[:size], design, after=trial, draws=3, rng=5, ratio=ratio), x[size:]
    drawn = [trial.allocation, *trial.reference]
    assert ["".join(map(str, row)) for row in drawn] == allocations.split()


def test_a_trial_is_analysed_as_it_was(copy, capsys):
    arguments = ["analyze", copy / "trial", copy / "outcomes.csv", "--outcome", "score", "--json"]
    found = json.loads(command(capsys, *arguments))
    for key, value in json.loads((RELEASE / "analysis.json").read_text()).items():
        assert found[key] == pytest.approx(value)


@pytest.mark.usefixtures("_no_phantom")
def test_a_trials_seed_gives_the_same_assignment(tmp_path, capsys):
    options = ["--out", tmp_path, "--seed", 3, "--draws", 200]
    command(capsys, "assign", RELEASE / "subjects.csv", *options)
    name = "assignment.csv"
    assert (tmp_path / name).read_text() == (RELEASE / "trial" / name).read_text()
    with np.load(tmp_path / "record.npz") as now, np.load(RELEASE / "trial/record.npz") as before:
        np.testing.assert_array_equal(now["reference"], before["reference"])


@pytest.mark.parametrize(
    ("design", "protocol", "columns", "allocations"),
    pd.read_csv(RELEASE / "draws.csv").to_numpy().tolist(),
    ids=lambda value: value[:12],
)
@pytest.mark.usefixtures("_no_phantom")
def test_a_seed_gives_the_same_draws(design, protocol, columns, allocations):
    subjects = pd.read_csv(RELEASE / "subjects.csv")[columns.split()]
    drawn = hd.draw(subjects, design, draws=3, rng=5, protocol=protocol)
    assert ["".join(map(str, row)) for row in drawn] == allocations.split()
