"""A small study through a real Slurm, which `with-slurm` provides."""

import subprocess

import psutil
import pytest
from running import computed, run, start, tables, write_study

pytestmark = pytest.mark.slurm

# Holds its first two attempts part-way through their bundle: one to requeue, and one to cancel.
DESIGN = """
import os, pathlib, time
import numpy as np

def halves(X, draws, rng):
    for name in ("first", "second"):
        flag = pathlib.Path(__file__).with_name(name)
        if "SLURM_JOB_ID" in os.environ and not flag.exists():
            flag.write_text(f"{os.environ['SLURM_JOB_ID']} {os.getpid()}")
            time.sleep(600)
    return rng.permuted(np.tile(np.arange(len(X)) % 2, (draws, 1)), axis=1)
"""


def slurm(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def test_requeued_and_cancelled_jobs_end_in_the_tables_of_a_local_run(tmp_path):
    local, cluster = tmp_path / "local", tmp_path / "Zoë's cluster run"
    for folder in (local, cluster):
        write_study(
            folder,
            output="my résults",
            realizations=12,
            designs=["BCRD", "R", "MG", "own"],
            define={"designs": {"own": {"function": "own.py:halves"}}},
        )
        (folder / "own.py").write_text(DESIGN)
    run(local, "--config", "seed=5", "sample_sizes=[12,16]")

    started = start(
        cluster,
        *("--profile", "slurm", "--slurm-status-command", "squeue"),
        *("--default-resources", "slurm_partition=short", "slurm_account=lab"),
        *("--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "2"),
        *("--config", "seed=5", "sample_sizes=[12,16]"),
    )

    def held(flag):
        job, pid = started.wait_for(lambda: flag.exists() and flag.read_text()).split()
        return job, psutil.Process(int(pid))

    job, preempted = held(cluster / "first")
    slurm("scontrol", "requeue", job)  # as Slurm does to a job that it preempts
    same_job, cancelled = held(cluster / "second")
    assert same_job == job
    finished = {path: path.stat().st_ino for path in cluster.glob("*/results/.store/[!.]*/0")}
    slurm("scancel", job)
    started.finish()
    for stuck in (preempted, cancelled):
        assert not stuck.is_running() or stuck.status() == psutil.STATUS_ZOMBIE

    assert tables(cluster / "my résults") == tables(local / "my résults")
    assert finished
    assert all(path.stat().st_ino == inode for path, inode in finished.items())
    jobs = [
        line.split("|")
        for line in slurm(
            "squeue", "--states=all", "--noheader", "--format=%i|%T|%m|%k|%P|%a"
        ).splitlines()
    ]
    assert len(jobs) < 12 < len(list(cluster.rglob("*.parquet"))) / 10
    assert {tuple(job[4:]) for job in jobs} == {("short", "lab")}
    first, second = sorted((job for job in jobs if "batch" in job[3]), key=lambda job: int(job[0]))
    assert (first[1], second[1]) == ("CANCELLED", "COMPLETED")
    assert int(second[2].rstrip("M")) == 2 * int(first[2].rstrip("M"))
    locally = ("--config", "seed=5", "sample_sizes=[12,16]")
    assert computed(cluster / "my résults", lambda: run(cluster, *locally)) == set()
