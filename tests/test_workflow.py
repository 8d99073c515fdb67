"""The real command, with real Snakemake."""

import os
import resource
import shutil
import signal
import subprocess
import sys

import pytest
from running import (
    COMMAND,
    ROOT,
    finish,
    run,
    simulate,
    start,
    tables,
    times,
    wait_for,
    write_study,
)

# Waits for as long as a file named "hold" is there, so that a test can catch a run in the middle.
HELD = """
import pathlib, time

def alternate(X, draws, rng):
    here = pathlib.Path(__file__).parent
    while (here / "hold").exists():
        (here / "waiting").touch()
        time.sleep(0.02)
    return [[0, 1] * (len(X) // 2)] * draws
"""
OWN = {"designs": ["BCRD", "own"], "define": {"designs": {"own": {"function": "own.py:alternate"}}}}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("étude with spaces")
    write_study(folder, analyses=["densities"])
    output = run(folder, "--cores", "2")
    assert len(output.splitlines()) < 60
    assert "(100%) done" in output
    return folder


def test_a_run_writes_everything_and_a_second_does_nothing(finished):
    for name in (
        "results/report.html",
        "figures/main/density_uniform_n12.pdf",
        "results/comparison.csv",
    ):
        assert (finished / name).stat().st_size
    shutil.rmtree(finished / ".snakemake")
    assert "Nothing to be done" in run(finished)


def test_cores_and_block_size_change_no_number(finished, tmp_path):
    write_study(tmp_path, block_size=3)
    run(tmp_path, "--cores", "1")
    assert tables(tmp_path) == tables(finished)


def test_bad_input_and_dry_runs_leave_results_alone(finished):
    before = times(finished, "results/**/*.*")
    output = run(finished, "--config", "sample_size=[50]", succeeds=False)
    assert "Did you mean 'sample_sizes'" in output
    assert "Traceback" not in output
    assert "--touch cannot" in run(finished, "--touch", "--config", "seed=1", succeeds=False)
    assert "draw_realizations" in run(finished, "--dry-run", "--config", "seed=1")
    assert times(finished, "results/**/*.*") == before


def test_a_changed_copy_computes_only_the_change(finished, tmp_path):
    folder = shutil.copytree(finished, tmp_path / "copy", copy_function=shutil.copy)
    before = times(folder, "results/checkpoints/allocations/**/*.parquet")
    next(folder.glob("results/checkpoints/summaries/**/*.parquet")).write_bytes(b"cut short")
    run(folder, "--config", "sample_sizes=[12,16]", "models=[L]", "analyses=[]")
    assert before.items() < times(folder).items()
    assert not list(folder.glob("figures/main/density*"))
    simulate(tmp_path / "fresh", sample_sizes=[12, 16], models=["L"])
    assert tables(folder) == tables(tmp_path / "fresh")


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_live_run_refuses_another_and_a_stopped_one_carries_on(tmp_path, stop):
    folder, fresh = tmp_path / "stopped", tmp_path / "fresh"
    for place in (folder, fresh):
        write_study(place, **OWN)
        (place / "own.py").write_text(HELD)
    (folder / "hold").touch()
    process = start(folder)
    try:
        wait_for((folder / "waiting").exists, process)
        assert "Another run is already working" in run(folder, succeeds=False)
    finally:
        os.kill(process.pid, stop)  # the parent alone: its workers must follow
    assert "Traceback" not in finish(process, succeeds=False)
    before = times(folder)
    (folder / "hold").unlink()
    run(folder)
    simulate(fresh, **OWN)
    assert tables(folder) == tables(fresh)
    assert before.items() < times(folder).items()
    assert not list(folder.rglob("*.partial"))


def test_a_forced_rerun_reaches_what_depends_on_it(tmp_path):
    write_study(tmp_path, **OWN)
    body = "return [list(map(int, open('row').read()))] * draws"
    (tmp_path / "own.py").write_text(f"def alternate(X, draws, rng):\n    {body}")
    (tmp_path / "row").write_text("01" * 6)
    run(tmp_path, "tables")
    before = tables(tmp_path)
    (tmp_path / "row").write_text("0011" * 3)
    run(tmp_path, "checkpoints", "--forcerun", "draw_allocations")
    run(tmp_path, "tables")
    assert tables(tmp_path) != before
    run(tmp_path, "checkpoints", "--config", "designs=[own]")
    assert not list(tmp_path.glob("results/checkpoints/**/design=BCRD"))


def test_batches_give_the_same_tables_and_follow_a_change(finished, tmp_path):
    write_study(tmp_path, seed=1)
    assert "simulate_batch" in run(tmp_path, "tables", "--set-scatter", "batches=3")
    write_study(tmp_path)
    run(tmp_path, "tables", "--set-scatter", "batches=3")
    assert tables(tmp_path) == tables(finished)


def test_a_later_config_file_replaces_a_definition_whole(tmp_path):
    write_study(
        tmp_path, define={"covariates": {"uniform": {"distribution": "normal", "dimensions": 3}}}
    )
    (tmp_path / "over.yaml").write_text(
        "seed: 010\ndefine: {covariates: {uniform: {distribution: uniform}}}"
    )
    arguments = ["run", "tables", "--configfile", "study.yaml", "over.yaml"]
    subprocess.run([*COMMAND, *arguments], cwd=tmp_path, check=True, capture_output=True)
    simulate(tmp_path / "fresh", seed=10)
    assert tables(tmp_path) == tables(tmp_path / "fresh")


def test_a_failed_job_shows_its_cause(tmp_path):
    write_study(tmp_path, **OWN)
    (tmp_path / "own.py").write_text(
        "def alternate(X, draws, rng):\n    raise KeyError('the cause')"
    )
    output = run(tmp_path, "--keep-going", succeeds=False)
    assert output.count("own.py, line 2: KeyError: 'the cause'") == 1
    assert 'File "' not in output
    assert not (tmp_path / "results/tables").exists()


def test_a_write_that_runs_out_of_room_leaves_nothing_partial(tmp_path):
    write_study(tmp_path, draws=5000, designs=["BCRD"])
    full = subprocess.run(
        [*COMMAND, "run", "study.yaml"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000)),
    )
    assert full.returncode
    assert "could not be made" in full.stderr
    assert not list(tmp_path.glob("results/checkpoints/squared_errors/**/*.*"))
    run(tmp_path)
    simulate(tmp_path / "fresh", draws=5000, designs=["BCRD"])
    assert tables(tmp_path) == tables(tmp_path / "fresh")


def test_a_built_wheel_runs_outside_the_checkout(finished, tmp_path):
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--target", tmp_path / "site", ROOT], check=True)
    write_study(tmp_path)
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run(
        [*COMMAND, "run", "study.yaml"],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert str(tmp_path / "site/hybrid_design/pipeline/Snakefile") in done.stderr
    assert tables(tmp_path) == tables(finished)


@pytest.mark.parametrize("writable", [True, False])
def test_many_cold_starts_share_a_cache_or_do_without(tmp_path, writable):
    site = tmp_path / "hybrid_design"
    shutil.copytree(ROOT / "src/hybrid_design", site, ignore=shutil.ignore_patterns("__pycache__"))
    (site / "designs/__pycache__").touch()  # a file, so not even root can cache in the package
    cache = tmp_path / "cache" if writable else site / "py.typed"
    environment = os.environ | {
        "PYTHONPATH": str(tmp_path),
        "XDG_CACHE_HOME": str(cache),
        "NUMBA_CACHE_DIR": "",
    }
    code = "import hybrid_design as hd; print(hd.draw(range(8), 'R', draws=3, rng=1))"
    processes = [
        subprocess.Popen([sys.executable, "-c", code], env=environment, stdout=subprocess.PIPE)
        for _ in range(4)
    ]
    assert len({finish(process) for process in processes}) == 1
    assert len(list(tmp_path.rglob("*.nbc"))) == 2 * writable
