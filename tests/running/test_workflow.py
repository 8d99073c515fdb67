"""The workflow as Snakemake's users meet it."""

import json
import os
import re
import resource
import shutil
import signal
import subprocess
import sys
import time
import zipfile

import pytest
from commands import (
    COMMAND,
    ROOT,
    Started,
    assert_as_if_fresh,
    computed,
    own_design,
    run,
    said_lines,
    simulate,
    start,
    tables,
    times,
    write_study,
)
from steps import SMALL


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("étude with spaces")
    write_study(folder, analyses=["densities"])
    output = run(folder, "--cores", "2")
    assert len(said_lines(output)) < 40
    assert "(100%) done" in output
    return folder


def test_a_run_writes_everything_and_a_second_does_nothing(finished):
    for name in (
        "results/report.html",
        "figures/main/density_uniform_n12.pdf",
        "results/comparison.csv",
    ):
        assert (finished / name).stat().st_size
    assert "Nothing to be done" in run(finished)


def test_cores_and_block_size_change_no_number(finished, tmp_path):
    simulate(tmp_path, block_size=3)
    assert tables(tmp_path) == tables(finished)


def test_bad_input_and_dry_runs_leave_results_alone(finished):
    before = times(finished, "results/**/*.*")
    output = run(finished, "--config", "sample_size=[50]", succeeds=False)
    assert "Did you mean 'sample_sizes'" in output
    assert "Traceback" not in output
    unknown = "results/checkpoints/pairs/study=main/covariates=uniform/n=12/000000-000002.parquet"
    assert "no such cell or block" in run(finished, unknown, succeeds=False)
    listed = run(finished, "--dry-run", "--config", "noise_sd=1")
    assert "compute_squared_errors" in listed
    assert "rule draw_allocations" not in listed
    assert times(finished, "results/**/*.*") == before


def test_a_long_study_gets_an_estimate_first(tmp_path):
    write_study(tmp_path, realizations=40_000, block_size=10_000, draws=500, sample_sizes=[100])
    found = re.search(r"Estimate: \d+ minutes of CPU time and (.*) GB", run(tmp_path, "--dry-run"))
    rows = 40_000 * 500 * len(SMALL["designs"])
    assert float(found[1]) > rows * (100 / 8 + 2 * 16) / 1e9  # bits of w, and two floats a model
    assert not (tmp_path / "results").exists()


def test_snakemakes_report_has_the_tables_and_figures(finished, tmp_path):
    run(finished, "--report", tmp_path / "report.zip")
    names = {
        name.rpartition("/")[2] for name in zipfile.ZipFile(tmp_path / "report.zip").namelist()
    }
    assert names >= {"mse.csv", "tukey.csv", "density_uniform_n12.png", "claims.csv"}


@pytest.mark.parametrize(
    ("placing", "place"),
    [("", "mine"), ('    prefix: "other"\n', "other/mine")],
    ids=["plain", "prefix"],
)
def test_a_module_follows_its_importers_config(finished, tmp_path, placing, place):
    (tmp_path / "Snakefile").write_text(
        f"study = {json.dumps(SMALL | {'output': 'mine'})} | config\n"
        f"module hybrid:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n    config: study\n{placing}"
        "use rule * from hybrid as hybrid_*\n"
        "use rule plot_mse from hybrid as hybrid_plot_mse with:\n    priority: 1\n"
        "rule copy:\n"
        f"    input: '{place}/results/tables/main/mse.csv', rules.hybrid_tables.input\n"
        "    output: 'copy.csv'\n    shell: 'cp {input[0]} {output}'\n"
        "onstart:\n    print('The importer starts')\n"
    )

    def snakemake(*arguments, succeeds=True):
        arguments = ("snakemake", "copy", "--cores", "1", "--force-use-threads", *arguments)
        return Started(tmp_path, *arguments).finish(succeeds=succeeds)

    theirs = tmp_path / place / "results/tables/main/ols.md"
    theirs.parent.mkdir(parents=True)
    theirs.write_text("mine")
    assert "would replace" in snakemake(succeeds=False)
    theirs.unlink()
    assert "The importer starts" in snakemake()
    assert tables(tmp_path / place) == tables(finished)
    snakemake("--config", "seed=1")
    assert tables(tmp_path / place) != tables(finished)
    assert computed(tmp_path / place, snakemake) == set()
    assert (tmp_path / "copy.csv").read_text() == tables(finished)["results/tables/main/mse.csv"]


def test_a_module_without_threads_drops_a_cells_rows(done):
    study = json.dumps(SMALL | {"designs": ["R"]})
    (done / "Snakefile").write_text(
        f"module hybrid:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n    config: {study}\n"
        "use rule * from hybrid as hybrid_*\n"
    )
    Started(done, "snakemake", "hybrid_checkpoints", "--cores", "2").finish()
    assert {path.name for path in done.glob("results/checkpoints/**/design=*")} == {"design=R"}


def test_plain_snakemake_uses_the_profile_and_all_cores(finished, tmp_path):
    write_study(tmp_path)
    arguments = ["snakemake", "tables", "-s", ROOT / "Snakefile", "--configfile", "study.yaml"]
    output = Started(tmp_path, *arguments).finish()
    assert f"Provided cores: {len(os.sched_getaffinity(0))}" in output
    assert tables(tmp_path) == tables(finished)


def test_other_profiles_set_their_cores_but_do_not_displace_ours(tmp_path):
    write_study(tmp_path)
    (tmp_path / "default").mkdir()
    for name, text in [("profiles/default", "config: [seed=oops]"), ("site", "cores: 7")]:
        (tmp_path / name).mkdir(parents=True)
        (tmp_path / name / "config.yaml").write_text(text)
    output = run(tmp_path, "checkpoints", "--profile", "site")
    assert f"workflow specific profile {ROOT / 'profiles/default'}" in output
    assert "Provided cores: 7" in output


def test_an_output_that_looks_like_a_number_stays_text(tmp_path):
    write_study(tmp_path)
    run(tmp_path, "checkpoints", "--config", "output=2025_01_10")
    assert [path.name for path in tmp_path.glob("2*")] == ["2025_01_10"]


def test_a_later_config_file_replaces_a_definition_whole(tmp_path):
    write_study(
        tmp_path, define={"covariates": {"uniform": {"distribution": "normal", "dimensions": 3}}}
    )
    (tmp_path / "over.yaml").write_text(
        "seed: 010\ndefine: {covariates: {uniform: {distribution: uniform}}}"
    )
    Started(tmp_path, "run", "tables", "--configfile", "study.yaml", "over.yaml").finish()
    assert_as_if_fresh(tmp_path, tmp_path / "fresh", seed=10)


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_live_run_refuses_another_and_a_stopped_one_carries_on(tmp_path, stop):
    folder, fresh = tmp_path / "stopped", tmp_path / "fresh"
    write_study(folder, **own_design(folder))
    (folder / "hold").touch()
    started = start(folder, "tables", "--quiet", "rules")
    try:
        started.wait_for((folder / "waiting").exists)
        assert "Another run is already working" in run(folder, succeeds=False)
    finally:
        os.kill(started.process.pid, stop)  # the parent alone: its workers must follow
    output = started.finish(succeeds=False)
    assert "Traceback" not in output
    assert bool(re.search(r"while running.*draw_allocations \(.*design=own", output)) == (
        stop == signal.SIGINT
    )
    (folder / "hold").unlink()
    again = computed(folder, lambda: run(folder, "tables"))
    assert 0 < len(again) < len(simulate(fresh, **own_design(fresh))) - 2
    assert tables(folder) == tables(fresh)
    assert not list(folder.rglob("*.partial"))


@pytest.mark.parametrize("seconds", [0, 0.5, 1.5])
def test_ctrl_c_at_start_up_prints_no_traceback(tmp_path, seconds):
    (tmp_path / "study.yaml").touch()
    process = subprocess.Popen(
        [*COMMAND, "run"], cwd=tmp_path, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )
    assert process.stdout.readline().startswith("This is the paper's study")
    time.sleep(seconds)
    process.send_signal(signal.SIGINT)
    assert "Traceback" not in process.communicate()[0]
    assert process.returncode


def test_many_jobs_start_no_threads_of_their_own(tmp_path):
    body = "import os\n\ndef from_file(X, draws, rng):\n"
    body += "    print('threads', len(os.listdir(f'/proc/{os.getppid()}/task')), flush=True)\n"
    body += "    return [[0, 1] * 6] * draws\n"
    settings = own_design(tmp_path, body) | {"designs": ["own"]}
    write_study(tmp_path, **settings, realizations=60, block_size=1)
    output = run(tmp_path, "checkpoints", "--cores", "2")
    counts = list(map(int, re.findall(r"threads (\d+)", output)))
    assert len(counts) == 63  # of which three are the probe's
    assert max(counts) <= counts[3] + 10  # Snakemake's own pool has cores + 5


def test_a_failed_job_shows_its_cause(tmp_path):
    failing = "def from_file(X, draws, rng):\n    raise KeyError('the cause')"
    write_study(tmp_path, **own_design(tmp_path, failing))
    output = run(tmp_path, "--keep-going", succeeds=False)
    (line,) = [line for line in output.splitlines() if "KeyError" in line]
    where = r"covariates uniform, n = 12, design own: realization [02]"
    log = re.fullmatch(
        rf"Error: {where}: .*own.py, line 2: KeyError: 'the cause' \(log: (.*)\)", line
    )
    assert "Traceback" in (tmp_path / log[1]).read_text()
    assert 'File "' not in output
    assert not (tmp_path / "results/tables").exists()


def test_a_failed_estimator_is_named_with_its_model(tmp_path):
    (tmp_path / "own.py").write_text("def picky(y, w, X):\n    return 1 / int(abs(y).max() < 4)")
    define = {"estimators": {"picky": {"function": "own.py:picky"}}}
    write_study(tmp_path, designs=["BCRD"], estimators=["picky"], define=define)
    where = r"covariates uniform, n = 12, design BCRD: realization \d, model LNL: estimator picky"
    assert re.search(where, run(tmp_path, "tables", succeeds=False))


def test_a_workers_death_is_explained_and_the_next_run_carries_on(tmp_path):
    dying = "import os\n\ndef from_file(X, draws, rng):\n    os.kill(os.getpid(), 9)"
    write_study(tmp_path, **own_design(tmp_path, dying))
    assert "design own: A worker crashed" in run(tmp_path, "tables", succeeds=False)
    dying = dying.replace("os.kill(os.getpid(), 9)", "os.kill(os.getpid(), 9 * (draws > 5))")
    write_study(tmp_path, **own_design(tmp_path, dying))
    output = run(tmp_path, "tables", succeeds=False)
    assert "A worker crashed or ran out of memory" in output
    assert "design own: A worker" in output
    assert 'File "' not in output
    again = simulate(tmp_path, **own_design(tmp_path))
    assert ("draw_allocations", "main", "uniform", "12", "own", "000000-000001") in again
    assert len(again) < len(simulate(tmp_path / "fresh", **own_design(tmp_path / "fresh")))
    assert tables(tmp_path) == tables(tmp_path / "fresh")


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
    run(tmp_path, "tables")
    assert_as_if_fresh(tmp_path, tmp_path / "fresh", draws=5000, designs=["BCRD"])


def test_a_built_wheel_runs_outside_the_checkout(tmp_path):
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--target", tmp_path / "site", ROOT], check=True)
    write_study(tmp_path, designs=["BCRD"])  # which leaves little to compile
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run(
        [*COMMAND, "run", "study.yaml"],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert str(tmp_path / "site/hybrid_design/pipeline/Snakefile") in done.stderr
    assert done.returncode == 0, done.stderr
    assert_as_if_fresh(tmp_path, tmp_path / "fresh", designs=["BCRD"])


@pytest.mark.parametrize("writable", [True, False])
def test_many_cold_starts_share_a_cache_or_do_without(tmp_path, writable):
    site = tmp_path / "hybrid_design"
    shutil.copytree(ROOT / "src/hybrid_design", site, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in site.glob("designs/**/"):
        (folder / "__pycache__").touch()  # a file, so not even root can cache there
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
    assert len({process.communicate()[0] for process in processes}) == 1
    assert not any(process.returncode for process in processes)
    assert len(list(tmp_path.rglob("*.nbc"))) == 2 * writable
