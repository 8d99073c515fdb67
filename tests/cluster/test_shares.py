"""Shares, status, and the scripts of submit. tests/slurm gives those to a real Slurm."""

import os
import re
import subprocess

import pytest
from commands import ROOT, Started, computed, contents, own_design, run, start, tables, write_study

BLOCKS = {"realizations": 6, "block_size": 2}


def say(folder, command, *options, succeeds=True):
    return Started(folder, command, "study.yaml", *options).finish(succeeds=succeeds)


def scripts(folder, *options):
    _, *parts = re.split(r"# ---- (\w+)\.sh\n", say(folder, "submit", "--dry-run", *options))
    return dict(zip(parts[::2], parts[1::2], strict=True))


def as_a_job(script, task=0):
    environment = os.environ | {"SLURM_ARRAY_TASK_ID": str(task), "SLURM_JOB_ID": "1"}
    return subprocess.run(
        ["sh", "-c", script], cwd="/", env=environment, capture_output=True, text=True
    )


def test_shares_at_once_leave_a_run_nothing_to_simulate(tmp_path):
    shared, local = tmp_path / "shared", tmp_path / "local"
    for folder in (shared, local):
        write_study(folder, **BLOCKS)
    run(local, "tables")
    tasks = [start(shared, "--share", share) for share in ("1/4", "2/4", "3/4", "4/4", "2/4")]
    assert all("is finished" in task.finish() for task in tasks)
    assert "after 0 new steps" in run(shared, "--share", "1/2")
    assert re.search(r"Simulation: (\d+) of \1 steps", say(shared, "status", succeeds=False))
    rules = {job[0] for job in computed(shared, lambda: run(shared, "tables"))}
    assert rules
    assert not any(rule.startswith(("draw", "compute", "match")) for rule in rules)
    assert tables(shared) == tables(local)
    checkpoints = "results/checkpoints/**/*.parquet"
    assert contents(shared, checkpoints) == contents(local, checkpoints)


@pytest.mark.parametrize("share", ["0/4", "5/4", "3", "/4", "1/20000"])
def test_a_share_that_does_not_exist_is_refused(tmp_path, share):
    write_study(tmp_path)
    assert "counted from 1" in run(tmp_path, "--share", share, succeeds=False)
    assert not (tmp_path / "results").exists()


def test_the_scripts_keep_names_as_text_and_make_no_table_from_part_of_a_study(tmp_path):
    folder = tmp_path / 'Zoë\'s "$HOME" `touch no`'
    write_study(folder, **BLOCKS)
    found = scripts(folder, "--tasks", "2", "--config", "output=a $b; c's")
    assert not list(folder.glob("*/results"))
    assert "--array=1-2\n" in found["shares"]
    assert as_a_job(found["shares"], task=1).returncode == 0
    assert (
        "--array=2\n" in scripts(folder, "--tasks", "2", "--config", "output=a $b; c's")["shares"]
    )
    early = as_a_job(found["tables"])
    assert early.returncode
    assert "is not computed here" in early.stderr
    assert (folder / "a $b; c's/results").is_dir()
    assert not list(tmp_path.rglob("*.csv"))

    write_study(folder, **BLOCKS, seed=9)
    assert "other settings, code or libraries" in as_a_job(found["shares"], task=2).stderr


def test_a_slow_design_of_ones_own_gets_the_time_that_it_takes(tmp_path):
    """Each of 600 realizations sleeps for 0.2 s, and we ask for four times the estimate."""
    source = (
        "import time\ndef from_file(X, draws, rng):\n    time.sleep(0.2)\n"
        "    return [[0, 1] * (len(X) // 2)] * draws"
    )
    write_study(tmp_path, **own_design(tmp_path, source), realizations=600, block_size=600)
    assert int(re.search(r"--time=(\d+)", scripts(tmp_path)["shares"])[1]) >= 5 + 4 * 2


def test_status_follows_a_local_study(tmp_path):
    write_study(tmp_path, **own_design(tmp_path))
    assert "Simulation: 0 of" in say(tmp_path, "status", succeeds=False)
    assert not (tmp_path / "results").exists()
    (tmp_path / "hold").touch()
    started = start(tmp_path, "checkpoints")
    started.wait_for((tmp_path / "waiting").exists)
    assert "A run is working in the folder" in say(tmp_path, "status", succeeds=False)
    (tmp_path / "hold").unlink()
    started.finish()
    assert "Run the study again" in say(tmp_path, "status", succeeds=False)


def test_status_of_a_finished_study(tmp_path):
    write_study(tmp_path, designs=["BCRD", "M"])
    run(tmp_path)
    assert "is finished" in say(tmp_path, "status")
    assert "nothing to submit" in say(tmp_path, "submit")
    assert "Simulation: 0 of" in say(tmp_path, "status", "--config", "seed=1", succeeds=False)


@pytest.mark.parametrize("how", [["checkpoints"], ["--share", "1/1"]])
def test_status_gives_the_cause_of_a_failure_and_its_log(tmp_path, how):
    source = (
        "def from_file(X, draws, rng):\n    assert draws <= 5, 'the cause'\n"
        "    return [[0, 1] * (len(X) // 2)] * draws"
    )
    write_study(tmp_path, **own_design(tmp_path, source))
    assert "the cause" in run(tmp_path, *how, succeeds=False)
    assert re.search(r"Failed: .*the cause.*\.log", say(tmp_path, "status", succeeds=False))


def test_every_option_that_the_manual_adds_to_submit_is_taken(tmp_path):
    write_study(tmp_path)
    page = (ROOT / "docs/cluster.md").read_text().partition("## The paper's study")[0]
    options = re.findall(r"\| `(--.*?)`", page)
    assert len(options) == 5
    for each in options:
        assert list(scripts(tmp_path, *each.split())) == ["shares", "tables"]


@pytest.mark.parametrize("option", ["--array=1-3", "--test-only", "-M", "--output=x"])
def test_an_option_that_would_hide_the_jobs_from_us_is_refused(tmp_path, option):
    write_study(tmp_path)
    assert f"{option} cannot go" in say(tmp_path, "submit", "--", option, succeeds=False)


@pytest.mark.parametrize("first", [["--share", "1/1"], ["checkpoints"]])
def test_a_share_redoes_all_that_follows_a_result_with_other_bytes(tmp_path, first):
    source = (
        "def from_file(X, draws, rng):\n"
        "    row = open('r' + 'ow').read() if draws > 5 else '01'  # which the probe misses\n"
        "    return [[int(arm) for arm in row] * (len(X) // len(row))] * draws"
    )
    folder, fresh = tmp_path / "study", tmp_path / "fresh"
    for place in (folder, fresh):
        write_study(place, **own_design(place, source))
    run(folder, *first)
    for place in (folder, fresh):
        (place / "row").write_text("0011")
    run(folder, "--share", "1/1")
    rules = {job[0] for job in computed(folder, lambda: run(folder, "tables"))}
    assert not any(rule.startswith(("draw", "compute")) for rule in rules)
    run(fresh, "tables")
    assert tables(folder) == tables(fresh)
