"""The output folder's logic, on a made-up job and without Snakemake."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from running import contents
from steps import job

from hybrid_design.running.caller import restore_or_compute
from hybrid_design.running.cleaning import clean
from hybrid_design.running.folder import Folder


class Pipeline:
    """Two steps, of which the second reads the first. Both are called in every run."""

    def __init__(self, root):
        self.said = []
        self.folder = Folder(root / "results", self.said.append)
        self.first = self.folder.results / "checkpoints/step/first.txt"
        self.second = self.folder.results / "tables/second.csv"

    def run(self, a, b, forced=()):
        """The names of the files that had to be computed."""
        jobs = [
            job({}, {}, {"file": self.first}, {"text": a}),
            job({}, {"file": self.first}, {"file": self.second}, {"text": b}),
        ]
        self.folder.check_way([self.first, self.second])
        for path in forced:
            self.folder.receipts.forget_stamps(path)
        return [
            e.output.file.stem for e in jobs if not restore_or_compute(self.folder, e, self.step)
        ]

    @staticmethod
    def step(job):
        before = job.input.file.read_text() if vars(job.input) else ""
        job.output.file.write_text(before + job.params.text)


@given(st.lists(st.tuples(st.sampled_from("ab"), st.sampled_from("xy"), st.booleans()), max_size=8))
def test_any_history_is_current_and_computes_nothing_twice(tmp_path_factory, history):
    pipeline, seen = Pipeline(tmp_path_factory.mktemp("folder")), set()
    for a, b, is_deleted in history:
        computed = pipeline.run(a, b)
        assert computed == ["first"] * (a not in seen) + ["second"] * (a + b not in seen)
        assert pipeline.second.read_text() == a + b
        seen |= {a, a + b}
        if is_deleted:
            pipeline.second.unlink()
            seen.remove(a + b)


def test_a_forced_file_voids_all_its_versions_but_not_what_follows(tmp_path):
    pipeline = Pipeline(tmp_path)
    for a in "ab":
        pipeline.run(a, "x")
    assert pipeline.run("b", "x", forced=[pipeline.first]) == ["first"]
    assert pipeline.run("a", "x") == ["first"]


def test_a_users_file_stops_a_run_and_an_altered_table_steps_aside(tmp_path):
    pipeline = Pipeline(tmp_path)
    pipeline.run("a", "x")
    pipeline.second.write_text("mine")
    assert pipeline.run("a", "x") == ["second"]
    assert "Your version is" in pipeline.said[0]
    assert pipeline.second.with_stem("second.altered-1").read_text() == "mine"
    pipeline.first.write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=r"would replace .*first\.txt"):
        pipeline.run("b", "x")
    assert contents(tmp_path) == before


def test_a_step_that_fails_leaves_nothing(tmp_path):
    def failing(job):
        job.output.file.write_text("half")
        raise KeyError

    with pytest.raises(KeyError):
        restore_or_compute(Folder(tmp_path), job({}, {}, {"file": tmp_path / "a"}, {}), failing)
    assert not contents(tmp_path)


@pytest.mark.parametrize("linked", ["checkpoints", "checkpoints/step"])
def test_files_on_another_disk_are_set_aside_brought_back_and_cleaned(tmp_path, other_disk, linked):
    link, pipeline = tmp_path / "results" / linked, Pipeline(tmp_path)
    link.parent.mkdir(parents=True)
    link.symlink_to(other_disk)
    for a in "ab":
        pipeline.run(a, "x")
    assert pipeline.run("a", "x") == []
    assert pipeline.second.read_text() == "ax"
    assert bool(list(other_disk.glob(".superseded/*.*"))) == (linked == "checkpoints")
    clean(tmp_path / "results", True)
    assert link.is_symlink()
    assert not contents(other_disk)
