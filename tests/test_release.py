"""What release b649f53 stored still opens and carries on, and its seeds mean the same."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from running import DATA, command, run

import hybrid_design as hd

RELEASE = DATA / "releases/b649f53"
STEPS = sorted(path.name for path in (RELEASE / "output/results/checkpoints").iterdir())


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(RELEASE, tmp_path / "release")


@pytest.mark.parametrize("step", STEPS)
def test_checkpoints_open_whole(step):
    found = hd.load(step, RELEASE / "output")
    plain = pd.read_parquet(RELEASE / "output/results/checkpoints" / step)
    assert set(found) == set(plain)
    assert sorted(found.realization) == sorted(plain.realization)
    assert set(found.realization) == {0, 1, 2}


def test_a_study_carries_on_with_the_same_numbers(copy):
    run(copy, "--config", "sample_sizes=[8,10]")
    for step in STEPS:
        before = hd.load(step, RELEASE / "output")
        pd.testing.assert_frame_equal(
            hd.load(step, copy / "output", n=8)[list(before)], before, rtol=1e-9
        )
    released = sorted((RELEASE / "output/results/tables/main").glob("*.csv"))
    assert len(released) == 9
    for path in released:
        before, now = pd.read_csv(path), pd.read_csv(copy / path.relative_to(RELEASE))
        assert set(now.n) == {8, 10}
        assert list(now)[: before.shape[1]] == list(before)
        pd.testing.assert_frame_equal(now[now.n == 8][list(before)], before, rtol=1e-9)


def test_a_trial_is_analysed_as_it_was(copy, capsys):
    arguments = ["analyze", copy / "trial", copy / "outcomes.csv", "--outcome", "score", "--json"]
    found = json.loads(command(capsys, *arguments))
    for key, value in json.loads((RELEASE / "analysis.json").read_text()).items():
        assert found[key] == pytest.approx(value)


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
def test_a_seed_gives_the_same_draws(design, protocol, columns, allocations):
    subjects = pd.read_csv(RELEASE / "subjects.csv")[columns.split()]
    drawn = hd.draw(subjects, design, draws=3, rng=5, protocol=protocol)
    assert ["".join(map(str, row)) for row in drawn] == allocations.split()
