"""Only what changed is computed, and nothing outdated survives."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from running import SMALL, plan_for, simulate, tables, times

import hybrid_design as hd
from hybrid_design.designs.catalogue import DESIGNS
from hybrid_design.io import checkpoints
from hybrid_design.jobs import batches, runner, sources


def simulated(jobs, *keys):
    """What the checkpoint jobs among ``jobs`` were for."""
    facts = [job.wildcards | {"rule": job.rule} for job in jobs if job.block]
    return {fact.get(key) for fact in facts for key in keys}


@pytest.fixture
def done(tmp_path):
    simulate(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    ("change", "key", "expected"),
    [
        ({}, "rule", set()),
        ({"sample_sizes": [16, 12]}, "n", {16}),
        ({"designs": ["G", "MG", "R", "BCRD"]}, "design", {"G"}),
        ({"realizations": 6}, "block", {"000004-000005"}),
        ({"models": ["L", "Z", "LNL"]}, "rule", {"compute_squared_errors"}),
        ({"estimators": ["difference", "adjusted"]}, "rule", {"compute_adjusted_errors"}),
        ({"define": {"models": {"LNL": "3*x1+3*x2+x1**2+x2**2+(x1*x2)"}}}, "rule", set()),
    ],
)
def test_an_addition_runs_only_itself_and_keeps_earlier_bits(done, change, key, expected):
    before = hd.load("squared_errors", done)
    assert simulated(simulate(done, **change), key) == expected
    assert len(before.merge(hd.load("squared_errors", done))) == len(before)


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"draws": 10},
        {"noise_sd": 2},
        {"protocol": "script"},
        {"block_size": 3},
        {"realizations": 3},
        {"designs": ["R"], "sample_sizes": [8]},
        {"define": {"models": {"LNL": "x1"}}},
    ],
)
def test_a_changed_study_equals_a_fresh_one(tmp_path, change):
    reused, fresh = tmp_path / "reused", tmp_path / "fresh"
    simulate(reused)
    simulate(reused, **change)
    simulate(fresh, **change)
    assert tables(reused) == tables(fresh)
    found = pd.read_parquet(reused / "results/checkpoints/squared_errors").squared_error
    assert sorted(found) == sorted(hd.load("squared_errors", fresh).squared_error)


@pytest.mark.parametrize("mistake", [{"sample_sizes": [8]}, {"seed": 1}, {"draws": 3}])
def test_checkpoints_that_were_set_aside_come_back(done, mistake):
    before = times(done)
    simulate(done, **mistake)
    simulate(done)
    assert times(done) == before


def test_a_damaged_table_is_made_again(done):
    before = tables(done)
    (done / "results/tables/main/mse.csv").write_text("covariates,n\n")
    simulate(done)
    assert tables(done) == before


def test_a_truncated_checkpoint_is_rebuilt_and_a_corrupt_one_named(done):
    path = next(done.glob("results/checkpoints/allocations/**/*.parquet"))
    whole = path.read_bytes()
    path.write_bytes(whole[:200])
    with pytest.raises(ValueError, match=r"damaged.*Delete it"):
        hd.load("allocations", done)
    assert [job.outputs for job in simulate(done)] == [[path]]
    assert path.read_bytes() == whole
    path.write_bytes(whole[:250] + bytes(40) + whole[290:])
    with pytest.raises(ValueError, match=f"{path.name} is damaged.*Delete it"):
        simulate(done, models=["L"])


def test_a_newer_format_is_left_alone(done, monkeypatch):
    before = times(done)
    monkeypatch.setattr(checkpoints, "FORMAT_VERSION", 0)
    with pytest.raises(ValueError, match="Upgrade"):
        simulate(done, seed=1)
    assert times(done) == before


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


@pytest.mark.parametrize(
    ("module", "designs"),
    [("designs/swaps", {"MG"}), ("designs/rerandomize", {"R"}), ("analysis/ols", set())],
)
def test_an_edited_module_reruns_what_uses_it(done, monkeypatch, module, designs):
    copy = shutil.copytree(
        sources.PACKAGE, done / "package", ignore=shutil.ignore_patterns("__pycache__")
    )
    (copy / f"{module}.py").write_text("edited")
    monkeypatch.setattr(sources, "PACKAGE", copy)
    monkeypatch.setattr(sources, "digest", sources.digest.__wrapped__)
    jobs = simulate(done)
    assert simulated(jobs, "design") == designs
    assert "tabulate_results" in {job.rule for job in jobs}


def test_every_file_that_a_job_runs_is_in_its_fingerprint(tmp_path, monkeypatch):
    perform, unlisted, rules = runner.perform, set(), set()

    def traced(plan, job, threads):
        entered = set()

        def note(frame, event, _):
            if event == "call" and frame.f_code.co_flags & 1:  # a function, not an import
                entered.add(frame.f_code.co_filename)

        sys.setprofile(note)
        try:
            perform(plan, job, threads)
        finally:
            sys.setprofile(None)
        ours = {Path(name) for name in entered if name.startswith(str(sources.PACKAGE))}
        plumbing = {path for path in ours if path.parent.name == "jobs" or path.stem == "atomic"}
        unlisted.update(
            (job.rule, path.name) for path in ours - plumbing - set(sources.files(job.modules))
        )
        rules.add(job.rule)

    monkeypatch.setattr(runner, "perform", traced)
    everything = {
        "companions": ["intro"],
        "estimators": ["adjusted"],
        "analyses": ["densities", "rates", "randomness"],
    }
    simulate(
        tmp_path,
        plots=True,
        designs=list(DESIGNS),
        sample_sizes=[32],
        draws=500,
        realizations=2,
        **everything,
    )
    assert rules == set(sources.MODULES)
    assert unlisted == set()


def test_studies_that_share_a_cell_share_its_data(tmp_path):
    simulate(tmp_path / "a")
    simulate(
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


def test_requests_follow_the_size_and_batches_are_few_and_even(tmp_path):
    plan = plan_for(
        tmp_path, realizations=10_000, block_size=100, draws=500, sample_sizes=[100, 10_000]
    )
    packed = batches.pack(plan, 10)
    assert sorted(id(job) for batch in packed for job in batch) == sorted(
        map(id, plan.select(lambda job: job.block))
    )
    seconds = [batches.cost(batch).seconds for batch in packed]
    assert len(seconds) == 10
    assert max(seconds) < 1.2 * min(seconds)
    costs = {
        job.wildcards["n"]: job.cost
        for job in plan.select(lambda job: job.rule == "draw_allocations")
    }
    assert (
        costs[100].memory_request(1)
        < costs[10_000].memory_request(1)
        < costs[10_000].memory_request(2)
    )
    assert (
        costs[100].minutes_request(1)
        < costs[10_000].minutes_request(1)
        < costs[10_000].minutes_request(2)
    )
