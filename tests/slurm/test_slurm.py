"""Small studies through a real Slurm with accounting, which `with-slurm` provides."""

import re
import shutil
import subprocess
import time
from contextlib import contextmanager

import psutil
import pytest
from commands import Started, computed, contents, run, start, tables, write_study

pytestmark = pytest.mark.slurm

OUTPUT, CONFIG = "my résults", ("--config", "seed=5", "sample_sizes=[12,16]")
SITE = ("--account=lab", "--partition=short")
PROFILE = (
    *("tables", "--profile", "slurm"),
    *("--default-resources", "slurm_partition=short", "slurm_account=lab"),
    *("--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "2"),
    *CONFIG,
)
# In a Slurm job, each file named hold-* stops one call until it is deleted, and then says where.
DESIGN = """
import os, pathlib, time
import numpy as np

def halves(X, draws, rng):
    for flag in sorted(pathlib.Path(__file__).parent.glob("hold-*")):
        if "SLURM_JOB_ID" in os.environ and not flag.read_text():
            names = ("SLURM_ARRAY_JOB_ID", "SLURM_ARRAY_TASK_ID")
            task = "_".join(os.environ[name] for name in names if name in os.environ)
            flag.write_text(f"{task or os.environ['SLURM_JOB_ID']} {os.getpid()}")
            while flag.exists():
                time.sleep(0.1)
    return rng.permuted(np.tile(np.arange(len(X)) % 2, (draws, 1)), axis=1)
"""


def slurm(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def until(condition):
    for _ in range(900):
        if found := condition():
            return found
        time.sleep(0.2)
    raise TimeoutError(slurm("squeue"))


def queued():
    return slurm("squeue", "--noheader", "--array", "--format=%i").split()


def drain():
    until(lambda: not queued())


def study_in(folder, *holds):
    write_study(
        folder,
        output=OUTPUT,
        realizations=12,
        designs=["BCRD", "R", "MG", "own"],
        define={"designs": {"own": {"function": "own.py:halves"}}},
    )
    (folder / "own.py").write_text(DESIGN)
    for name in holds:
        (folder / f"hold-{name}").touch()
    return folder


def held(folder, name):
    job, pid = until((folder / f"hold-{name}").read_text).split()
    return job, psutil.Process(int(pid))


def stored(folder):
    return {path: path.stat().st_ino for path in folder.glob("*/results/.store/[!.]*/0")}


def submit(folder, tasks, *options, succeeds=True, more=()):
    arguments = ("submit", "study.yaml", "--tasks", tasks, *CONFIG, *more, "--", *options)
    return Started(folder, *arguments).finish(succeeds=succeeds)


def status(folder, *, is_finished=False):
    return Started(folder, "status", "study.yaml", *CONFIG).finish(succeeds=is_finished)


@contextmanager
def at_most(jobs):
    def limit(number):
        slurm("sacctmgr", "--immediate", "modify", "user", "root", "set", f"MaxSubmit={number}")
        shown = f"MaxSubmitJobs={'' if number < 0 else number}("
        until(lambda: (shown in slurm("scontrol", "show", "assoc_mgr")) == (number >= 0))

    limit(jobs)
    try:
        yield
    finally:
        limit(-1)


@pytest.fixture(autouse=True)
def _empty_queue():
    yield
    slurm("scancel", "--me")
    drain()


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    folder = study_in(tmp_path_factory.mktemp("local"))
    run(folder, *CONFIG)
    return folder / OUTPUT


def assert_same_bytes(folder, local):
    assert tables(folder / OUTPUT) == tables(local)
    checkpoints = "results/checkpoints/[!t]*/**/*.parquet"  # all but the timings
    assert contents(folder / OUTPUT, checkpoints) == contents(local, checkpoints) != {}


def test_a_submitted_study_survives_a_cancel_and_a_timeout(tmp_path, local):
    folder = study_in(tmp_path / 'Zoë\'s "$HOME" `run` %j', "cancel")
    assert "Estimate: " in submit(folder, 3, *SITE)
    job, process = held(folder, "cancel")
    until(lambda: len(queued()) == 2)  # it and the tables' job
    assert "none were added" in submit(folder, 3, *SITE)
    assert re.search(r"1 running\.\n.*1 waiting \(Dependency\)", status(folder))
    finished = stored(folder)
    slurm("scancel", job)
    drain()
    assert not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    until(lambda: re.search(r"_\d: It was cancelled. Its log is .*\.log", status(folder)))
    assert not list(folder.rglob("*.csv"))

    (folder / "hold-timeout").touch()
    assert "in one task" in submit(folder, 3, *SITE)
    slurm("scontrol", "update", f"JobId={held(folder, 'timeout')[0]}", "EndTime=now+1")
    drain()
    until(lambda: "It ran out of time" in status(folder))

    submit(folder, 3, *SITE)
    drain()
    assert "is finished" in status(folder, is_finished=True)
    assert "nothing to submit" in submit(folder, 3, *SITE)
    assert finished.items() < stored(folder).items()
    assert_same_bytes(folder, local)
    assert (folder / OUTPUT / "results/report.html").exists()


def test_a_refused_study_leaves_nothing_in_the_queue(tmp_path, local):
    folder = study_in(tmp_path / "study", "first")
    for options, remedy in [
        (["--account=lab"], "--partition=short"),
        (["--account=nobody", "--partition=short"], "--account=lab"),
        ([*SITE, "--time=61"], "--time=MINUTES"),
    ]:
        assert re.search(
            f"allocation failure.*{remedy}", submit(folder, 2, *options, succeeds=False), re.S
        )
    with at_most(2):
        for tasks in (3, 2):  # the array is refused, and then the tables' job alone
            said = submit(folder, tasks, *SITE, "--hold", succeeds=False)
            assert re.search("AssocMaxSubmitJobLimit.*--tasks", said, re.S)
            drain()
        (folder / "hold-first").unlink()
        submit(folder, 1, *SITE, "--mem-per-cpu=1500")
        copy = shutil.copytree(folder, tmp_path / "copy", ignore=shutil.ignore_patterns(".store"))
        assert "Nothing is queued" in status(copy)
        drain()
    submit(folder, 1, "--account=lab", succeeds=False, more=["draws=7"])
    assert_same_bytes(folder, local)


def test_the_profile_survives_a_requeue_and_a_cancel(tmp_path, local):
    folder = study_in(tmp_path / "Zoë's cluster run", "1", "2")
    before = set(slurm("sacct", "--allocations", "--noheader", "--format=JobIDRaw").split())
    started = start(folder, *PROFILE)
    job, preempted = held(folder, "1")
    slurm("scontrol", "requeue", job)  # as Slurm does to a job that it preempts
    same_job, cancelled = held(folder, "2")
    assert same_job == job
    finished = stored(folder)
    slurm("scancel", job)
    started.finish()
    for stuck in (preempted, cancelled):
        assert not stuck.is_running() or stuck.status() == psutil.STATUS_ZOMBIE

    assert_same_bytes(folder, local)
    assert finished.items() < stored(folder).items()
    lines = slurm("squeue", "--states=all", "--noheader", "--format=%A|%T|%m|%l|%k|%P|%a")
    jobs = [job for line in lines.splitlines() if (job := line.split("|"))[0] not in before]
    assert len(jobs) < 12 < len(list(folder.rglob("*.parquet"))) / 10
    assert {tuple(job[5:]) for job in jobs} == {("short", "lab")}
    first, second = sorted((job for job in jobs if "batch" in job[4]), key=lambda job: int(job[0]))
    assert (first[1], second[1]) == ("CANCELLED", "COMPLETED")
    assert int(second[2].rstrip("M")) == 2 * int(first[2].rstrip("M"))
    assert second[3] == first[3]
    assert computed(folder / OUTPUT, lambda: run(folder, "tables", *CONFIG)) == set()


def test_the_profile_names_the_remedy_for_a_cap_and_refuses_arrays(tmp_path):
    folder = study_in(tmp_path)
    said = run(folder, *PROFILE, "--slurm-array-jobs", "all", succeeds=False)
    assert "hybrid-design submit" in said
    with at_most(0):
        assert "Give --jobs a number" in run(folder, *PROFILE, succeeds=False)
    assert not list(folder.rglob("*.parquet"))


def test_a_restart_leaves_the_work_of_a_running_job_alone(tmp_path, local):
    folder = study_in(tmp_path, "first")
    logged_out = start(folder, *PROFILE)
    job, _ = held(folder, "first")
    logged_out.process.kill()
    logged_out.finish(succeeds=False)
    run(folder, "tables", *CONFIG)
    (folder / "hold-first").unlink()
    drain()
    assert slurm("squeue", "--states=all", "--noheader", "--format=%T", "-j", job) == "COMPLETED\n"
    assert_same_bytes(folder, local)
