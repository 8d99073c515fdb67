"""Only what changed is computed, and nothing outdated survives."""

import os
import shutil
import time

import numpy as np
import pandas as pd
import pytest
from commands import (
    assert_as_if_fresh,
    computed,
    contents,
    own_design,
    run,
    simulate,
    tables,
    write_study,
)
from steps import SMALL, Stepped

import hybrid_design as hd

PARTS = {"rule": 0, "study": 1, "covariates": 2, "n": 3, "design": -2, "block": -1}


def simulated(jobs, key):
    """What the checkpoint jobs among ``jobs`` were for."""
    return {job[PARTS[key]] for job in jobs if "-" in job[-1]}


def test_additions_run_only_themselves_and_keep_earlier_bits(done):
    before = hd.load("squared_errors", done)
    more = {"sample_sizes": [16, 12], "designs": ["G", "MG", "R", "BCRD"], "realizations": 6}
    jobs = simulate(done, models=["L", "Z", "LNL"], **more)
    earlier = {job for job in jobs if not {"16", "G", "000004-000005"}.intersection(job)}
    assert simulated(earlier, "rule") == {"compute_squared_errors", "measure_gain"}
    assert len(before.merge(hd.load("squared_errors", done))) == len(before)


@pytest.mark.parametrize(
    "change",
    [
        {"protocol": "script"},
        {"block_size": 3},
        {"realizations": 2},
        {"designs": ["MG", "BCRD", "R"]},
        {"designs": ["R"], "sample_sizes": [8]},
    ],
)
def test_a_changed_study_equals_a_fresh_one(done, tmp_path, change):
    reused, fresh = done, tmp_path / "fresh"
    simulate(reused, **change)
    assert_as_if_fresh(reused, fresh, **change)
    found = pd.read_parquet(reused / "results/checkpoints/squared_errors").squared_error
    assert sorted(found) == sorted(hd.load("squared_errors", fresh).squared_error)


def test_work_comes_back_after_any_number_of_mistakes(done):
    before = contents(done, "results/[ct]*/**/*")
    for mistake in [{"seed": 1}, {"seed": 2}, {"sample_sizes": [8]}]:
        simulate(done, **mistake)
    assert simulate(done) == set()
    assert contents(done, "results/[ct]*/**/*") == before


def test_a_run_with_nothing_to_compute_removes_what_is_outdated(done):
    assert computed(done, lambda: run(done, "checkpoints", "--config", "designs=[R]")) == set()
    assert set(hd.load("summaries", done).design) == {"R"}
    assert not list(done.glob("results/checkpoints/**/design=BCRD"))
    assert not list(done.glob("results/tables/**/*.csv"))


def test_a_copy_computes_nothing_again(done, tmp_path):
    simulate(done, plots=True)
    for name, left_out in [("with records", []), ("without", [".snakemake"])]:
        ignore = shutil.ignore_patterns(*left_out)
        copy = shutil.copytree(done, tmp_path / name, copy_function=shutil.copy, ignore=ignore)
        assert simulate(copy, plots=True) == set()
        assert "Nothing to be done" in run(copy)


def test_a_new_seed_is_noticed_among_file_times_in_the_future(done):
    for path in done.rglob("*"):
        os.utime(path, (time.time() + 3600,) * 2)
    assert "draw_realizations" in run(done, "--dry-run", "--config", "seed=1")
    simulate(done, seed=1)
    assert_as_if_fresh(done, done / "fresh", seed=1)


@pytest.mark.parametrize("option", ["--drop-metadata", "--rerun-triggers=mtime"])
def test_a_new_seed_is_noticed_without_snakemakes_records(done, option):
    before = tables(done)
    run(done, "tables", option, "--config", "seed=1")
    assert tables(done) != before
    run(done, "tables")
    assert tables(done) == before


def test_two_settings_that_swap_their_values_are_noticed(tmp_path):
    simulate(tmp_path, noise_sd=1, treatment_effect=2)
    simulate(tmp_path, noise_sd=2, treatment_effect=1)
    assert_as_if_fresh(tmp_path, tmp_path / "fresh", noise_sd=2, treatment_effect=1)
    estimates = [hd.load("squared_errors", f).estimate for f in (tmp_path, tmp_path / "fresh")]
    assert list(estimates[0]) == list(estimates[1])


def test_a_new_seed_is_noticed_where_one_record_is_missing(done):
    path = next(done.glob("results/checkpoints/realizations/**/*.parquet")).relative_to(done)
    run(done, "--cleanup-metadata", path)
    simulate(done, seed=1)
    assert_as_if_fresh(done, done / "fresh", seed=1)


def test_forcing_one_file_and_all_before_it_spares_the_rest(done):
    path = next(done.glob("results/checkpoints/realizations/**/*.parquet")).relative_to(done)
    assert len(computed(done, lambda: run(done, path, "--forceall"))) == 1
    assert simulate(done) == set()


@pytest.mark.parametrize("change", [[], ["--config", "noise_sd=2"]])
def test_a_target_leaves_up_to_date_files_alone(done, change):
    simulate(done, plots=True)
    before = contents(done, "results/[!.l]*/**/*") | contents(done, "figures/**/*")
    run(done, "--force", "results/tables/main/mse.csv", *change)
    kept = {path for path, data in before.items() if (done / path).exists()}
    if "noise_sd=2" in change:  # which outdates all that follows the allocations
        steps = {path.parts[2] for path in kept if path.parts[1] == "checkpoints"}
        assert steps == {"realizations", "pairs", "allocations", "squared_errors", "summaries"}
        assert not (done / "results/report.html").exists()
    else:
        assert kept == set(before)
        assert (done / "results/report.html").exists()


@pytest.mark.parametrize("change", [{"seed": 1}, {"realizations": 6}])
def test_one_file_as_the_target_is_current_without_any_help_from_snakemake(done, change):
    """With no records of its own, and all file times equal, as after unzipping."""
    shutil.rmtree(done / ".snakemake")
    write_study(done, **change)
    run(done, "--dry-run")
    for path in done.rglob("*"):
        os.utime(path, (2e9, 2e9))
    run(done, table := "results/tables/main/mse.csv")
    Stepped(done / "fresh", **change).results_tables()
    assert tables(done)[table] == tables(done / "fresh")[table]


def test_touch_makes_nothing_current(done):
    run(done, "tables", "--touch", "--config", "seed=1")
    simulate(done, seed=1)
    assert_as_if_fresh(done, done / "fresh", seed=1)


def test_dropped_blocks_and_sizes_leave_the_checkpoints(done):
    simulate(done, sample_sizes=[8, 12], companions=["intro"])
    simulate(done, realizations=2)
    for step in ("realizations", "summaries"):
        rows = pd.read_parquet(done / "results/checkpoints" / step)
        assert (set(rows.study), set(rows.n), set(rows.realization)) == ({"main"}, {12}, {0, 1})


# It depends on something that leaves no trace, and only where the probe does not look.
HIDDEN = """
import os

def from_file(X, draws, rng):
    row = [0, 0, 1, 1] if draws > 5 and os.path.exists("other") else [0, 1, 0, 1]
    return [row * (len(X) // 4)] * draws
"""


def test_what_was_made_from_a_forced_jobs_old_result_goes_too(tmp_path, monkeypatch):
    folder, fresh = tmp_path / "forced", tmp_path / "fresh"
    study = own_design(folder, HIDDEN)
    for change in [{"noise_sd": 2}, {}]:
        simulate(folder, **study, **change)
    own_design(fresh, HIDDEN)
    for place in (folder, fresh):
        (place / "other").touch()
    run(folder, "checkpoints", "--forcerun", "draw_allocations")
    assert not (folder / "results/tables/main/mse.csv").exists()
    monkeypatch.chdir(fresh)
    for change in [{}, {"noise_sd": 2}]:
        simulate(folder, **study, **change)
        assert_as_if_fresh(folder, fresh, **study, **change)


def test_one_forced_file_is_computed_again(done):
    path = next(done.glob("results/checkpoints/pairs/**/*.parquet")).relative_to(done)
    jobs = computed(done, lambda: run(done, "tables", "--forcerun", path))
    assert simulated(jobs, "rule") == {"match_pairs"}  # the same pairs lead to the same draws


def test_a_damaged_checkpoint_is_rebuilt_and_a_deleted_one_restored(done):
    path = next(done.glob("results/checkpoints/allocations/**/*.parquet"))
    whole = path.read_bytes()
    for damaged in [whole[:200], whole[:250] + bytes(40) + whole[290:]]:
        run(done, "--force", path.relative_to(done))  # which links it to the store's file
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match=rf"{path.name} is damaged.*Delete it"):
            hd.load("allocations", done)
        assert [job[0] for job in simulate(done)] == ["draw_allocations"]
        assert path.read_bytes() == whole
    path.unlink()
    assert simulate(done) == set()
    assert path.read_bytes() == whole


def test_damage_that_the_digest_misses_does_not_come_back_from_the_store(tmp_path):
    write_study(tmp_path, draws=20_000, designs=["BCRD"], realizations=2)
    run(tmp_path, "checkpoints")
    (path,) = tmp_path.glob("results/checkpoints/squared_errors/**/*.parquet")
    whole = path.read_bytes()
    path.write_bytes(whole[:5000] + bytes(40) + whole[5040:])
    with pytest.raises(ValueError, match="Delete it"):
        hd.load("squared_errors", tmp_path)
    path.unlink()
    run(tmp_path, "checkpoints")
    assert path.read_bytes() == whole


def test_an_edited_data_file_or_design_reruns_its_own_cells(tmp_path, rng):
    data = pd.DataFrame(rng.normal(size=(30, 2)), columns=["a", "b"])
    data.to_csv(tmp_path / "data.csv", index=False)
    (tmp_path / "own_helper.py").write_text("STEP = 2\n")
    (tmp_path / "own.py").write_text(
        "import numpy as np\nfrom own_helper import STEP\n"
        "def f(X, draws, rng):\n    return np.tile(np.arange(len(X)) % STEP, (draws, 1))\n"
    )
    define = {
        "covariates": {"mine": {"file": "data.csv"}},
        "designs": {"own": {"function": "own.py:f"}},
    }
    study = {"covariates": ["uniform", "mine"], "designs": ["R", "own"], "define": define}
    simulate(tmp_path, **study)
    sampled = np.stack(
        hd.load("realizations", tmp_path, covariates="mine").query("realization == 0").x
    )
    assert len(set(sampled[:, 0]) & set(data.a)) == 12
    data[1:].to_csv(tmp_path / "data.csv", index=False)
    assert simulated(simulate(tmp_path, **study), "covariates") == {"mine"}
    for name in ("own.py", "own_helper.py"):
        with (tmp_path / name).open("a") as file:
            file.write("EDITED = True\n")
        assert simulated(simulate(tmp_path, **study), "design") == {"own"}


def test_studies_that_share_a_cell_share_its_data(tmp_path):
    Stepped(tmp_path / "a")
    Stepped(
        tmp_path / "b",
        designs=["MG"],
        sample_sizes=[8, 12],
        covariates=["normal", "uniform"],
        block_size=4,
    )
    a, b = (
        hd.load("squared_errors", tmp_path / f, design="MG", n=12, covariates="uniform")
        for f in "ab"
    )
    pd.testing.assert_frame_equal(a, b)
    assert len(a) == SMALL["realizations"] * SMALL["draws"] * 2


def test_what_a_kill_left_of_a_table_is_removed(tmp_path):
    write_study(tmp_path)
    run(tmp_path, "tables")
    table = tmp_path / "results/tables/main/gain.csv"
    left = table.rename(table.with_name(".gain.csv.0123abcd.partial"))
    run(tmp_path, "tables")
    assert table.exists()
    assert not left.exists()
