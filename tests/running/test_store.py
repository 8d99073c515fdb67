"""The store and the output folder: first on made-up jobs, and then shared by real runs."""

import os
import platform
import shutil
import signal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from commands import (
    Started,
    computed,
    contents,
    own_design,
    run,
    simulate,
    start,
    tables,
    write_study,
)
from hypothesis import given
from hypothesis import strategies as st
from steps import job

import hybrid_design as hd
from hybrid_design.provenance.sources import source_of
from hybrid_design.running.caller import make
from hybrid_design.running.cleaning import clean
from hybrid_design.running.folder import Folder


def append(job):
    before = job.input.file.read_text() if vars(job.input) else ""
    job.output.file.write_text(before + job.params.text)
    return {}


class Pipeline:
    """Two steps, of which the second reads the first. Both are called in every run."""

    def __init__(self, root, store=None):
        self.said = []
        self.folder = Folder(root / "results", store, self.said.append)
        self.first = self.folder.results / "checkpoints/step/first.parquet"
        self.second = self.folder.results / "tables/second.csv"

    def run(self, a, b, run_step=lambda step, job: step(job)):
        """The names of the files that had to be computed."""
        code = source_of(append)
        jobs = [
            job({}, {}, {"file": self.first}, {"text": a, "code": code}),
            job({}, {"file": self.first}, {"file": self.second}, {"text": b, "code": code}),
        ]
        self.folder.check_way([self.first, self.second])
        return [each.output.file.stem for each in jobs if make(self.folder, each, run_step)[0]]


STEPS = st.tuples(
    st.sampled_from("AB"), st.sampled_from("ab"), st.sampled_from("xy"), st.booleans()
)


@given(st.lists(STEPS, max_size=8))
def test_two_folders_are_always_current_and_compute_nothing_twice(tmp_path_factory, history):
    root, seen = tmp_path_factory.mktemp("folders"), set()
    for name, a, b, is_deleted in history:
        pipeline = Pipeline(root / name, root / "store")
        computed = pipeline.run(a, b)
        assert computed == ["first"] * (a not in seen) + ["second"] * (a + b not in seen)
        assert pipeline.second.read_text() == a + b
        seen |= {a, a + b}
        if is_deleted:
            pipeline.second.unlink()


def test_no_edit_reaches_another_folder_or_comes_back(tmp_path):
    one, other = (Pipeline(tmp_path / name, tmp_path / "store") for name in "AB")
    one.run("a", "x"), other.run("a", "x")
    assert [path.stat().st_nlink for path in (one.first, one.second, other.first)] == [2, 1, 1]
    one.first.write_text("mine"), one.second.write_text("mine")
    assert other.first.read_text() == "a"
    assert one.run("a", "x") == ["first"]
    assert (one.first.read_text(), one.second.read_text()) == ("a", "ax")
    assert [path.read_text() for path in tmp_path.glob("A/**/*.altered-1*")] == ["mine"] * 2


def test_of_two_runs_that_compute_one_result_the_first_to_finish_wins(tmp_path):
    one, other = (Pipeline(tmp_path / name, tmp_path / "store") for name in "AB")

    def overtaken(step, job):
        other.run("a", "x")
        job.output.file.write_text("other bits")
        return {}

    one.run("a", "x", overtaken)
    assert one.second.read_text() == "ax"


def test_a_step_that_fails_leaves_nothing(tmp_path):
    def failing(step, job):
        job.output.file.write_text("half")
        raise KeyError

    with pytest.raises(KeyError):
        Pipeline(tmp_path).run("a", "x", failing)
    assert not contents(tmp_path)


def test_without_links_a_checkpoint_is_copied(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    pipeline = Pipeline(tmp_path)
    assert [pipeline.run(a, "x") for a in "aba"][-1] == []
    assert (pipeline.first.read_text(), pipeline.first.stat().st_nlink) == ("a", 1)


@pytest.mark.parametrize("linked", ["checkpoints", "checkpoints/step"])
def test_checkpoints_on_another_disk_are_stored_and_cleaned(tmp_path, other_disk, linked):
    link = tmp_path / "results" / linked
    link.parent.mkdir(parents=True)
    link.symlink_to(other_disk)
    pipeline = Pipeline(tmp_path)
    assert [pipeline.run(a, "x") for a in "aba"][-1] == []
    assert pipeline.second.read_text() == "ax"
    assert pipeline.first.stat().st_nlink == (2 if linked == "checkpoints" else 1)
    clean(tmp_path / "results", True)
    assert link.is_symlink()
    assert not contents(other_disk)


def test_only_the_drafts_of_dead_processes_are_deleted(tmp_path):
    folder, here = Folder(tmp_path / "results"), platform.node()
    live = {f"{here}.{os.getpid()}.00", "another.node.99999999.00"}
    for name in [*live, f"{here}.99999999.00"]:
        (folder.store.place / ".drafts" / name).mkdir(parents=True)
    folder.open()
    assert {path.name for path in folder.store.place.glob(".drafts/*")} == live


# Real runs


def simulations(jobs):
    return {(job[0], *job[3:-1]) for job in jobs if "-" in job[-1]}


def test_a_second_study_computes_what_the_first_lacks_and_clean_spares_both(done, tmp_path):
    other, store = tmp_path / "other", str(tmp_path / "store")
    before = contents(done, "results/[ct]*/**/*")
    assert simulate(done, store=store) == set()  # which hands its results to the new store
    jobs = simulate(other, store=store, designs=["BCRD", "G"])
    assert {job[-1] for job in simulations(jobs)} == {"G"}
    simulate(other, store=store, designs=["BCRD", "G"], seed=5)
    for folder in (other, done):
        Started(folder, "clean", "study.yaml").finish()
    assert not list(done.glob("results/.store/[!.]*"))
    assert "Nothing to be done" in run(done, "tables")
    assert contents(done, "results/[ct]*/**/*") == before
    assert simulate(tmp_path / "third", store=store) == set()
    assert {job[-1] for job in simulations(simulate(other, store=store, designs=["G"]))} == {"G"}

    shutil.rmtree(other), shutil.rmtree(tmp_path / "third")
    Started(done, "clean", "study.yaml", "--all").finish()
    assert not list(tmp_path.glob("store/[!.]*"))


def test_results_that_the_store_has_lost_go_back_into_it_before_they_are_removed(done):
    shutil.rmtree(done / "results/.store")
    simulate(done, seed=1)
    assert simulate(done) == set()


def test_clean_leaves_a_folder_of_the_users_that_is_named_like_a_key(done):
    (theirs := done / "results/.store" / ("0" * 32) / "notes.txt").parent.mkdir()
    theirs.write_text("mine")
    (done / "results/tables/main/mse.tex").write_text("mine")
    Started(done, "clean", "study.yaml", "--all").finish()
    assert theirs.read_text() == "mine"
    assert "Your version is results/tables/main/mse.altered-1.tex" in run(done, "tables")


def test_two_runs_share_a_store_at_once(small_study, tmp_path):
    for name in "ab":
        write_study(tmp_path / name, store="../store")
    for started in [start(tmp_path / name, "tables") for name in "ab"]:
        started.finish()
    assert tables(tmp_path / "a") == tables(tmp_path / "b") == tables(small_study)
    assert all("Nothing to be done" in run(tmp_path / name, "tables") for name in "ab")


def test_clean_keeps_the_last_runs_results_and_those_of_the_study_file(done):
    for seed in (1, 2):
        run(done, "checkpoints", "--config", f"seed={seed}")
    shutil.rmtree(done / "results/checkpoints")
    Started(done, "clean", "study.yaml").finish()
    assert computed(done, lambda: run(done, "checkpoints", "--config", "seed=2")) == set()
    assert simulate(done) == set()
    assert simulate(done, seed=1)


def test_a_bundles_work_survives_a_kill_and_clean_and_is_not_loaded_in_part(tmp_path):
    write_study(tmp_path, **own_design(tmp_path))
    (tmp_path / "hold").touch()
    started = start(tmp_path, "tables", "--set-scatter", "batches=1")
    started.wait_for((tmp_path / "waiting").exists)
    os.killpg(started.process.pid, signal.SIGKILL)
    started.finish(succeeds=False)
    finished = set(tmp_path.glob("results/.store/[!.]*"))
    Started(tmp_path, "clean", ".").finish()
    assert set(tmp_path.glob("results/.store/[!.]*")) == finished != set()
    for step in ("summaries", "mse"):
        with pytest.raises(ValueError, match=f"{step} is incomplete.*Run the study again"):
            hd.load(step, tmp_path)


def test_load_refuses_part_of_a_step_and_names_the_rest(tmp_path):
    write_study(tmp_path)
    cell = "results/checkpoints/summaries/study=main/covariates=uniform/n=12/design=R"
    run(tmp_path, f"{cell}/000000-000001.parquet", f"{cell}/000002-000003.parquet")
    missing = r"lacks 4 of its 6 files: BCRD at n = 12 \(main, uniform\), MG at n = 12"
    with pytest.raises(ValueError, match=missing):
        hd.load("summaries", tmp_path)
    assert len(hd.load("summaries", tmp_path, design="R")) == 4 * 2


@pytest.mark.parametrize("error", [pa.ArrowMemoryError("malloc"), OSError("std::bad_alloc")])
def test_a_lack_of_memory_is_not_taken_for_damage(small_study, monkeypatch, error):
    def read(*_, **__):
        raise error

    monkeypatch.setattr(pq.ParquetFile, "read", read)
    with pytest.raises(MemoryError):
        hd.load("summaries", small_study)
