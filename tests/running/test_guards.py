"""What a run must not lose, mix up or hang on. Each goes through the real workflow."""

import errno
import os
import shutil
import signal
import subprocess
import sys

import pandas as pd
import psutil
import pyarrow.parquet as pq
import pytest
from commands import COMMAND, Started, computed, own_design, run, simulate, start, write_study

import hybrid_design as hd

MSE = "results/tables/main/mse.csv"
HALVES = "[[0, 1] * (len(X) // 2)] * draws"


def python(folder, before, *arguments):
    """``hybrid-design`` in a new interpreter, after some lines that stand in for another system."""
    code = f"{before}\nimport sys; from hybrid_design.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", code, *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    return done.returncode, done.stdout + done.stderr


def held(folder, *arguments):
    """A run that waits in the user's design until the file "hold" is gone."""
    (folder / "hold").touch()
    started = start(folder, "tables", "--cores", "1", *arguments)
    started.wait_for((folder / "waiting").exists)
    return started


def imbalances(folder):
    return hd.load("allocations", folder, design="own").w.map(tuple).unique().tolist()


# The user's files


def test_a_table_that_is_saved_during_a_run_is_kept(tmp_path):
    study = own_design(tmp_path)
    simulate(tmp_path, **study)
    write_study(tmp_path, **study, seed=5)
    started = held(tmp_path)
    for name in (MSE, "results/tables/main/tukey.tex"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("mine")
    (tmp_path / "hold").unlink()
    assert "Your version is results/tables/main/mse.altered-1.csv" in started.finish()
    kept = tmp_path.glob("results/tables/main/*.altered-1.*")
    assert [path.read_text() for path in kept] == ["mine", "mine"]
    assert len(hd.load("mse", tmp_path)) == 4


def test_a_checkpoint_that_was_filtered_and_saved_in_place_is_kept(done):
    path = next(done.glob("results/checkpoints/summaries/**/*.parquet"))
    pq.write_table(pq.ParquetFile(path).read().slice(0, 1), path)  # with all our marks
    saved = path.read_bytes()
    with pytest.raises(ValueError, match="has been altered"):
        hd.load("summaries", done)
    assert f"{path.name} has been altered" in run(done, "tables")
    assert len(pd.read_parquet(done / "results/checkpoints/summaries")) == 4 * 2 * 3
    Started(done, "clean", "study.yaml", "--all").finish()
    assert path.with_name(f"_{path.name}.altered-1").read_bytes() == saved


def test_a_table_that_was_saved_again_does_not_outlive_its_settings(done):
    path = done / "results/tables/main/equation_3.csv"
    path.write_bytes(saved := path.read_bytes().replace(b"\n", b"\r\n"))
    simulate(done, designs=["BCRD", "MG"])
    with pytest.raises(ValueError, match="no such table"):
        hd.load("equation_3", done)
    assert path.with_stem("equation_3.altered-1").read_bytes() == saved


@pytest.mark.parametrize("is_direct", [False, True])
def test_two_outputs_cannot_share_their_checkpoints(done, tmp_path, is_direct):
    store, other = done / "results/checkpoints", tmp_path / "other"
    if not is_direct:
        (done / "results/checkpoints").symlink_to(store := store.rename(tmp_path / "store"))
        run(done, "--force", MSE)
    write_study(other, seed=5)
    (other / "results/.state").mkdir(parents=True)
    (other / "results/checkpoints").symlink_to(store)
    files = sorted(store.rglob("*.parquet"))
    assert f"holds the checkpoints of {done}" in run(other, "tables", succeeds=False)
    Started(other, "clean", "study.yaml", "--all").finish(succeeds=False)
    assert sorted(store.rglob("*.parquet")) == files
    assert computed(moved := done.rename(tmp_path / "moved"), lambda: run(moved, "tables")) == set()


def test_swept_text_cannot_run_in_a_spreadsheet(tmp_path):
    study = own_design(tmp_path, f"def from_file(X, draws, rng, note):\n    return {HALVES}")
    study["define"]["designs"]["own"]["sweep"] = {"note": ["=1+1", "'@a", -2]}
    simulate(tmp_path, **study)
    assert set(pd.read_csv(tmp_path / MSE).note.dropna()) == {"'=1+1", "''@a", "-2"}
    assert set(hd.load("mse", tmp_path).note.dropna()) == {"=1+1", "'@a", "-2"}


# The user's code

ON_THE_PATH = """
import pathlib, sys
sys.path.append(str(pathlib.Path(__file__).with_name("lib")))
import helper

def from_file(X, draws, rng):
    return [helper.ROW * (len(X) // 4)] * draws
"""
IN_THE_CALL = """
import pathlib, time

def from_file(X, draws, rng):
    while (hold := pathlib.Path(__file__).with_name("hold")).exists() and draws > 5:
        hold.with_name("waiting").touch()
        time.sleep(0.02)
    from lib import helper
    return [helper.ROW * (len(X) // 4)] * draws
"""


def write_helper(folder, row):
    (folder / "lib").mkdir(exist_ok=True)
    (folder / "lib/helper.py").write_text(f"ROW = {row}")


def test_an_edit_to_a_helper_on_the_search_path_is_noticed(tmp_path):
    study = own_design(tmp_path, ON_THE_PATH)
    for row in ([0, 1, 0, 1], [0, 0, 1, 1]):
        write_helper(tmp_path, row)
        simulate(tmp_path, **study)
        assert imbalances(tmp_path) == [tuple(row * 3)]
    assert simulate(tmp_path, **study) == set()


def test_a_helper_that_was_edited_during_a_run_and_restored_leaves_nothing_wrong(tmp_path):
    study = own_design(tmp_path, IN_THE_CALL)
    write_study(tmp_path, **study)
    write_helper(tmp_path, [0, 1, 0, 1])
    started = held(tmp_path)
    write_helper(tmp_path, [0, 0, 1, 1])
    (tmp_path / "hold").unlink()
    assert "edited after the run started" in started.finish(succeeds=False)
    write_helper(tmp_path, [0, 1, 0, 1])
    simulate(tmp_path, **study)
    assert imbalances(tmp_path) == [(0, 1, 0, 1) * 3]


def test_a_design_may_change_its_folder(tmp_path):
    source = """
import os
import numpy as np
os.chdir("elsewhere")

def from_file(X, draws, rng):
    assert os.path.basename(os.getcwd()) == "elsewhere"
    os.chdir("deeper")
    return rng.permuted(np.tile([0, 1], (draws, len(X) // 2)), axis=1)
"""
    (tmp_path / "elsewhere/deeper").mkdir(parents=True)
    write_study(tmp_path, **own_design(tmp_path, source))
    run(tmp_path, "tables")
    assert (tmp_path / MSE).exists()
    assert [path.name for path in (tmp_path / "elsewhere").rglob("*")] == ["deeper"]


# Processes

BUSY = """
import ctypes, os, pathlib, subprocess

def from_file(X, draws, rng):
    if draws <= 5:
        return [[0, 1] * 6] * draws
    child = subprocess.Popen(["sleep", "300"], start_new_session=True)
    pathlib.Path("pids.tmp").write_text(f"{os.getpid()} {child.pid}")
    os.rename("pids.tmp", "pids")
    while True:
        ctypes.PyDLL(None).sleep(300)  # which keeps the GIL, as compiled code may
"""


def have_ended(*processes):
    alive = psutil.wait_procs(processes, 3)[1]
    return all(each.status() == psutil.STATUS_ZOMBIE for each in alive)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_no_worker_outlives_its_run(tmp_path, how):
    write_study(tmp_path, **own_design(tmp_path, BUSY))
    started = start(tmp_path, "tables", "--cores", "1")
    pids = started.wait_for(
        lambda: (tmp_path / "pids").exists() and (tmp_path / "pids").read_text()
    )
    worker, child = (psutil.Process(int(pid)) for pid in pids.split())
    try:
        assert f"process {started.process.pid} on" in run(tmp_path, "tables", succeeds=False)
        os.kill(started.process.pid, how)
        assert have_ended(worker, *([child] if how == signal.SIGINT else []))
        simulate(tmp_path)
    finally:
        if child.is_running():
            child.kill()
        started.finish(succeeds=None)


def test_workers_that_are_not_forked_give_the_same_tables(tmp_path):
    """As on macOS."""
    for folder in (forked := tmp_path / "forked", spawned := tmp_path / "spawned"):
        write_study(folder, **own_design(folder, ON_THE_PATH))
        write_helper(folder, [0, 0, 1, 1])
    run(forked, MSE)
    unforked = "import os, hybrid_design.running.pool as p; p.can_fork = lambda: False; del os.fork"
    status, output = python(spawned, unforked, "run", "study.yaml", MSE)
    assert status == 0, output
    assert (spawned / MSE).read_text() == (forked / MSE).read_text()


@pytest.mark.parametrize("package", ["snakemake", "pandas", "seaborn"])
def test_a_missing_package_is_named_in_one_line(done, package):
    hiding = f"import sys; sys.modules[{package!r}] = None"
    status, output = python(done, hiding, "run", "study.yaml", "figures/main/mse_by_n_uniform.png")
    assert f"{package} is not installed. In the checkout, run: pip install ." in output
    assert (status, "Traceback" in output) == (1, False)


def test_windows_is_pointed_to_wsl(tmp_path):
    for command in ("run", "clean"):
        before = "import sys, hybrid_design.cli; sys.platform = 'win32'"
        status, output = python(tmp_path, before, command)
        assert (status, "under WSL" in output, "Traceback" in output) == (1, True, False)


@pytest.mark.parametrize("code", [errno.ENOSYS, 524])
def test_without_locks_a_run_warns(done, code):
    before = f"import fcntl\ndef flock(*_): raise OSError({code}, '')\nfcntl.flock = flock"
    status, output = python(done, before, "run", "study.yaml", "--force", MSE)
    assert (status, "has no locks" in output) == (0, True)


# Disks and limits


@pytest.fixture
def mounted(tmp_path):
    """Run a script in a folder on a small disk that only it can see."""

    def run_there(size, script):
        (tmp_path / "disk").mkdir()
        script = f"mount -t tmpfs -o size={size} none disk && cd disk || exit 99; {script}"
        command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, "sh", *COMMAND]
        if not shutil.which("unshare"):
            pytest.skip("there is no unshare")
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
        if done.returncode == 99 or done.stderr.startswith("unshare:"):
            pytest.skip("a disk cannot be mounted here")
        return done.returncode, done.stdout + done.stderr

    return run_there


@pytest.mark.parametrize("size", ["120k", "400k"])
def test_a_full_disk_gives_its_cause_and_no_traceback(tmp_path, mounted, size):
    write_study(tmp_path)
    status, output = mounted(size, '"$@" run ../study.yaml tables')
    assert (status, "No space left" in output, "Traceback" in output) == (1, True, False), output


def test_a_dry_run_in_a_read_only_folder_says_so(tmp_path, mounted):
    write_study(tmp_path)
    status, output = mounted("1m,ro", '"$@" run ../study.yaml --dry-run')
    assert (status, len(output.splitlines()), "Read-only" in output) == (1, 1, True)


@pytest.mark.parametrize("contents", ["", "{}", "[]"])
def test_emptied_state_is_no_harm(done, contents):
    before = (done / MSE).read_text()
    for path in [done / "results/.state/folder.json", *done.glob(".snakemake/metadata/*")]:
        path.write_text(contents if path.suffix == ".json" else "")
    assert "Traceback" not in run(done, "tables")
    assert (done / MSE).read_text() == before


def test_too_many_bundles_and_too_much_disk_are_refused_at_once(done):
    assert "from 0 to 10,000" in run(done, "--set-scatter", "batches=10000000", succeeds=False)
    huge = {"sample_sizes": [100_000], "draws": 2000, "realizations": 10**6, "block_size": 10**6}
    write_study(done, designs=["BCRD", "M"], **huge)
    assert "GB of disk, and" in run(done, "tables", succeeds=False)
    assert (done / MSE).exists()


# Speed


def test_a_run_with_nothing_to_do_loads_no_slow_library(done):
    run(done, "tables")
    slow = {"scipy.stats", "scipy.special", "statsmodels", "matplotlib", "seaborn", "numba"}
    before = (
        f"import atexit, sys; atexit.register(lambda: print('loaded', {slow} & set(sys.modules)))"
    )
    status, output = python(done, before, "run", "study.yaml", "tables")
    assert (status, "Nothing to be done" in output, "loaded set()" in output) == (0, True, True)


def test_the_papers_own_results_come_first_and_are_a_target(tmp_path):
    models, designs = ["Z", "L", "LsNL", "LNL", "NL"], ["BCRD", "R", "G", "M", "MR", "MG"]
    paper = {"sample_sizes": [100], "models": models, "designs": designs, "draws": 500}
    write_study(tmp_path, **paper, realizations=2, companions=["outliers"])
    planned = run(tmp_path, "paper", "--dry-run")
    for name in ("table_2.md", "table_A2.tex", "figure_1.pdf", "comparison.csv"):
        assert name in planned
    assert not any(name in planned for name in ("outliers", "claims", "report.html"))
    output = run(tmp_path, "paper", "checkpoints", "--cores", "1")
    assert output.count("The tables and figures are ready") == 1
    last = (tmp_path / "results/paper/paper.tex").stat().st_mtime
    later = tmp_path.glob("results/checkpoints/*/study=outliers/**/*.parquet")
    assert min(path.stat().st_mtime for path in later) > last
