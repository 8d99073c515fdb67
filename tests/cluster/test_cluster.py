"""Batches, and a run through cluster-generic. tests/slurm has a real Slurm."""

import os
import re
import shlex
import subprocess

import pytest
from commands import (
    COMMAND,
    ROOT,
    Started,
    computed,
    own_design,
    run,
    said_lines,
    simulate,
    start,
    tables,
    write_study,
)

from hybrid_design.cluster.shares import pack

# Like qsub, it passes on none of the submitter's variables, and starts in another folder. A choice
# of BLAS kernels stays, since other ones are like another processor, and change the last bits.
SUBMIT = """#!/bin/sh
echo "$*" >> submitted
for script; do :; done
blas=${OPENBLAS_CORETYPE:+OPENBLAS_CORETYPE=$OPENBLAS_CORETYPE}
cd / && env -i PATH="$PATH" HOME="$HOME" PYTHONPATH="$PYTHONPATH" $blas \\
  sh "$script" >/dev/null 2>&1 &
echo $$
"""
GENERIC = [
    *("--profile", "generic", "--seconds-between-status-checks", "1"),
    *("--cluster-generic-submit-cmd", "sh qsub {rule} {threads} {resources.mem_mb}"),
]


def on_cluster(folder, *arguments, succeeds=True):
    (folder / "qsub").write_text(SUBMIT)
    return start(folder, *arguments, *GENERIC).finish(succeeds=succeeds)


def submitted(folder):
    return [line.split()[:3] for line in (folder / "submitted").read_text().splitlines()]


def test_cluster_generic_runs_the_users_study_with_the_threads_asked_for(tmp_path):
    cluster, local = tmp_path / "Zoë's study", tmp_path / "local"
    write_study(cluster, **own_design(cluster), output="my résults")
    table = "my résults/results/tables/main/mse.csv"
    output = on_cluster(cluster, table, "--set-threads", "simulate_batch=64", "--config", "seed=5")
    assert "Warning" not in output
    write_study(local, **own_design(local), seed=5)
    start(local, "results/tables/main/mse.csv").finish()
    assert tables(cluster / "my résults") == tables(local)
    jobs = [job[:2] for job in submitted(cluster)]
    assert jobs == [["simulate_batch", "64"], ["tabulate_results", "1"]]
    logs = list(cluster.glob("my résults/results/logs/draw_*/*.log"))
    assert len(logs) == 6
    assert all("Reused" in log.read_text() for log in logs)  # the login node computed nothing
    locally = (table, "--config", "seed=5")
    assert computed(cluster / "my résults", lambda: run(cluster, *locally)) == set()


def test_a_failed_cluster_job_is_retried_and_shows_only_its_cause(tmp_path):
    failing = "def from_file(X, draws, rng):\n    raise KeyError('the cause')"
    write_study(tmp_path, **own_design(tmp_path, failing))
    output = on_cluster(tmp_path, "tables", "--retries", "1", succeeds=False)
    assert output.count("own.py, line 2: KeyError: 'the cause'") == 1
    assert len(said_lines(output)) < 40
    first, second = (int(job[2]) for job in submitted(tmp_path))
    assert second == 2 * first


def test_the_manuals_sge_line_runs_within_its_virtual_memory(tmp_path):
    """With nothing compiled, and a qsub that applies h_vmem as SGE does."""
    line = re.search(r"SGE \| `qsub (-terse.*?)`", (ROOT / "docs/cluster.md").read_text())[1]
    limit = 'ulimit -v $(($(echo "$*" | sed -E "s/.*h_vmem=([0-9]+)M.*/\\1/") * 1024))\ncd /'
    cold = f'NUMBA_CACHE_DIR="{tmp_path}" $blas'
    (tmp_path / "qsub").write_text(SUBMIT.replace("cd /", limit).replace("$blas", cold))
    write_study(tmp_path, designs=["BCRD", "G"])
    options = [*GENERIC[:-1], f"sh qsub {line}", "--retries", "0"]
    run(tmp_path, "figures/main/mse_by_n_uniform.png", *options)
    assert len(submitted(tmp_path)) == 3


def manuals_options():
    """Each command for Snakemake's executors, and each option that the manual adds to one."""
    page = (ROOT / "docs/cluster.md").read_text().partition("## With Snakemake's executors")[2]
    script = "".join(re.findall("```sh\n(.*?)```", page, re.DOTALL)).replace("\\\n", "")
    lines = [shlex.split(line, comments=True) for line in script.splitlines()]
    slurm = ["hybrid-design", "run", "study.yaml", "--profile", "slurm"]
    lines += [[*slurm, *shlex.split(added)] for added in re.findall(r"\| `(--.*?)`", page)]
    for submit, cancel in re.findall(r"\| (?:SGE|LSF) \| `(.*?)` \| `(.*?)`", page):
        commands = ["--cluster-generic-submit-cmd", submit, "--cluster-generic-cancel-cmd", cancel]
        lines.append([*slurm[:-1], "generic", *commands])
    return lines


@pytest.mark.parametrize("line", manuals_options(), ids=lambda line: " ".join(line[1:])[-50:])
def test_every_line_of_the_manual_plans_bundles(tmp_path, line):
    write_study(tmp_path)
    if line[0] == "snakemake":
        (tmp_path / "profiles").symlink_to(ROOT / "profiles")
        line = ["", *line, "--snakefile", ROOT / "Snakefile", "--configfile", "study.yaml"]
    assert "rule simulate_batch:" in Started(tmp_path, *line[1:], "--dry-run").finish()


@pytest.mark.parametrize("name", ["slurm", "site"])
def test_the_users_profile_wins_and_its_work_is_bundled(tmp_path, name):
    write_study(tmp_path)
    profile = tmp_path / "home/snakemake" / name
    profile.mkdir(parents=True)
    (tmp_path / "qsub").write_text('echo "$*" >> submitted; exit 1')
    (profile / "config.yaml").write_text(
        "executor: cluster-generic\njobs: 9\ncluster-generic-submit-cmd: sh qsub {rule} mine"
        "\nseconds-between-status-checks: 1"
    )
    command = [*COMMAND, "run", "study.yaml", "checkpoints", "--profile", name]
    environment = os.environ | {"XDG_CONFIG_HOME": str(tmp_path / "home")}
    subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
    assert [job[:2] for job in submitted(tmp_path)] == [["simulate_batch", "mine"]]


def test_a_local_dry_run_has_no_bundles(done):
    assert "Nothing to be done" in run(done, "tables", "--dry-run", "--jobs", "4")


def test_what_a_killed_run_left_of_a_bundle_is_made_again(tmp_path):
    write_study(tmp_path)
    (tmp_path / "results/.state").mkdir(parents=True)
    for name in ("batch-1.done", "batch-1.json"):
        (tmp_path / "results/.state" / name).write_text("[]")
    assert (
        computed(tmp_path, lambda: run(tmp_path, "checkpoints", "--set-scatter", "batches=1"))
        == set()
    )
    assert len(list(tmp_path.glob("results/checkpoints/allocations/**/*.parquet"))) == 6


def test_a_job_whose_study_was_edited_meanwhile_fails(tmp_path):
    write_study(tmp_path)
    (tmp_path / "qsub").write_text(
        SUBMIT.replace("cd /", "echo 'seed: 9' >> study.yaml; cd /").replace(
            ">/dev/null", '>"$OLDPWD/job"'
        )
    )
    run(tmp_path, "checkpoints", *GENERIC, "--retries", "0", succeeds=False)
    assert (
        "other settings, code or libraries than its run started with"
        in (tmp_path / "job").read_text()
    )
    assert not list(tmp_path.rglob("*.parquet"))


def test_a_folder_that_the_jobs_shell_would_misread_is_refused(tmp_path):
    write_study(tmp_path / "$HOME")
    assert "cannot use a path with $" in on_cluster(tmp_path / "$HOME", succeeds=False)


def test_batches_follow_a_change_a_deletion_and_a_forced_rule(tmp_path):
    folder, fresh = tmp_path / "batches", tmp_path / "fresh"
    batches = ("tables", "--set-scatter", "batches=3")
    write_study(folder, **own_design(folder), seed=1)
    assert "simulate_batch" in run(folder, *batches)
    assert "Nothing to be done" in run(folder, *batches)
    next(folder.glob("results/checkpoints/allocations/**/*.parquet")).unlink()
    assert computed(folder, lambda: run(folder, *batches)) == set()  # the batch made it
    assert len(list(folder.glob("results/checkpoints/allocations/**/*.parquet"))) == 4
    write_study(folder, **own_design(folder))
    run(folder, *batches)
    study = own_design(fresh)
    for place in (folder, fresh):
        (place / "row").write_text("0011")
    run(folder, *batches)
    run(folder, *batches, "--forcerun", "draw_allocations")
    simulate(fresh, **study)
    assert tables(folder) == tables(fresh)


def test_a_block_size_that_would_split_long_batches_is_named(tmp_path):
    def plan(block_size):
        write_study(
            tmp_path, sample_sizes=[100_000], realizations=50, draws=500, block_size=block_size
        )
        output = run(tmp_path, "--dry-run", *GENERIC)
        batches = re.findall(r"^rule simulate_batch:\n(?:    .*\n)+", output, re.MULTILINE)
        return output, [int(re.search(r"runtime=(\d+)", batch)[1]) for batch in batches]

    output, (long,) = plan(50)
    output, minutes = plan(int(re.search(r"With block_size: (\d+)", output)[1]))
    assert "With block_size" not in output
    assert max(minutes) < long / 2
    assert sum(minutes) == pytest.approx(long, rel=0.2)


def test_bundles_are_even(rng):
    seconds = dict(enumerate(rng.exponential(20, 200)))
    batch_of = pack(seconds, 10)
    loads = [sum(seconds[k] for k in seconds if batch_of[k] == batch) for batch in range(1, 11)]
    assert max(loads) < 1.05 * min(loads)
