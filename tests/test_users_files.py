"""A run touches only what we wrote, and only `clean` deletes."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest
from running import DATA, ROOT, Started, contents, run, simulate, tables, write_study

import hybrid_design as hd

CELL = "results/checkpoints/summaries/study=main/covariates=uniform/n=12/design=R"
THEIRS = [
    "results/checkpoints/mine.parquet",
    f"{CELL}/2024.parquet",
    "results/checkpoints/summaries/study=mine/covariates=a/n=4/design=b/000000-000001.parquet",
    "results/.notes.partial",
    "results/tables/main/.mse.csv.0123abcd.partial",
    "results/tables/main/mine.csv",
    "results/logs/mine.log",
    "results/.superseded/notes.txt",
    "figures/main/mine.png",
]


def plant(folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        pd.DataFrame({"mine": [name]}).to_parquet(folder / name)
    return {Path(name): (folder / name).read_bytes() for name in names}


def clean(folder, *options):
    return Started(folder, "clean", "study.yaml", *options).finish()


def test_runs_and_cleaning_leave_the_users_files(tmp_path):
    theirs = plant(tmp_path, THEIRS)
    simulate(tmp_path, plots=True)
    backup = tmp_path / CELL / "backup.parquet"
    shutil.copy(tmp_path / CELL / "000000-000001.parquet", backup)
    theirs[backup.relative_to(tmp_path)] = backup.read_bytes()
    simulate(tmp_path, seed=1, designs=["BCRD"])
    assert len(hd.load("summaries", tmp_path, study="main")) == 4 * 2
    clean(tmp_path, "--all")
    left = contents(tmp_path, "[rf]*/**/*")
    assert {path: data for path, data in left.items() if ".state" not in path.parts} == theirs


@pytest.mark.parametrize("name", ["results/report.html", f"{CELL}/000000-000001.parquet"])
@pytest.mark.parametrize("after_a_run", [False, True])
def test_a_users_file_in_the_way_is_refused(done, tmp_path, name, after_a_run):
    folder = done if after_a_run else tmp_path / "new"
    write_study(folder)
    if after_a_run and name.endswith(".html"):
        run(folder)
    plant(folder, [name])
    before = contents(folder, "results/[!.]*/**/*") | contents(folder, "results/*")
    output = run(folder, "--config", "seed=1", succeeds=False)
    assert f"This run would replace {name}" in output
    assert before.items() <= contents(folder).items()
    clean(folder, "--all")
    assert (folder / name).read_bytes() == before[Path(name)]


def test_a_users_file_does_not_pass_for_a_finished_output(done):
    run(done, "figures")
    plant(done, ["results/report.html"])
    assert "results/report.html" in run(done, succeeds=False)


def test_an_altered_table_is_made_again_and_kept(done):
    before, folder = tables(done), done / "results/tables/main"
    (folder / "mse.csv").write_text("mine")
    assert "Your version is results/tables/main/mse.altered-1.csv" in run(done, "tables")
    assert tables(done) == before | {"results/tables/main/mse.altered-1.csv": "mine"}


def test_a_touched_up_table_stays_until_it_is_outdated(done):
    (done / "results/tables/main/mse.tex").write_text("mine")
    assert "Nothing to be done" in run(done, "tables")
    assert "mse.tex" in run(done, "tables", "--config", "seed=1", succeeds=False)
    assert (done / "results/tables/main/mse.tex").read_text() == "mine"


def test_clean_frees_what_was_set_aside_and_keeps_the_results(tmp_path):
    simulate(tmp_path, seed=1)
    simulate(tmp_path)
    with next(tmp_path.glob("results/.superseded/*.*")).open("r+b") as sparse:
        sparse.truncate(2 * 10**9)
    assert "take 2.0 GB. To free it: hybrid-design clean" in run(
        tmp_path, "--force", "results/tables/main/latex/gain_n12.tex"
    )
    assert "frees 2.0 GB" in Started(tmp_path.parent, "clean", tmp_path.name).finish()
    assert not contents(tmp_path, "results/.superseded/**/*")
    assert "Nothing to be done" in run(tmp_path, "tables")
    assert simulate(tmp_path, seed=1)


def test_make_clean_is_that_command():
    listed = subprocess.run(["make", "-n", "clean"], cwd=ROOT, capture_output=True, text=True)
    assert "hybrid_design clean --all" in listed.stdout
    assert not re.search(r"\brm ", listed.stdout)


def test_a_released_folder_loses_nothing_until_it_is_cleaned(tmp_path):
    folder = shutil.copytree(DATA / "releases/b649f53", tmp_path / "release")
    theirs = plant(folder / "output", THEIRS)
    kept = ("checkpoints", ".superseded", "tables")
    released = {data for path, data in contents(folder / "output").items() if path.parts[1] in kept}
    run(folder, "checkpoints", "--config", "seed=1")
    assert released <= set(contents(folder).values())
    assert not (folder / "output/results/report.html").exists()
    clean(folder, "--all")
    left = contents(folder / "output")
    assert theirs.items() <= left.items()
    assert {path.parts[1] for path in left.keys() - theirs.keys()} == {".state", "logs"}


def test_newer_formats_are_left_alone(done):
    path = done / CELL / "000000-000001.parquet"
    table = pq.ParquetFile(path).read()
    pq.write_table(table.replace_schema_metadata({"hybrid_design.format_version": "2"}), path)
    before = contents(done, "results/[!.]*/**/*")
    assert "has format version 2" in run(done, "--config", "seed=1", succeeds=False)
    (done / "results/.state/folder.json").write_text(json.dumps({"format_version": 3}))
    assert "from a newer hybrid-design" in run(done, "--config", "seed=1", succeeds=False)
    assert contents(done, "results/[!.]*/**/*") == before


def test_checkpoints_can_be_on_another_disk(small_study, other_disk, tmp_path):
    """tests/test_folder.py has the rest, and a link to one step's folder."""
    (tmp_path / "results").mkdir()
    (tmp_path / "results/checkpoints").symlink_to(other_disk)
    simulate(tmp_path)
    run(tmp_path, "checkpoints", "--config", "seed=1")
    assert simulate(tmp_path) == set()
    assert tables(tmp_path) == tables(small_study)
    assert len(hd.load("allocations", tmp_path)) == 4 * 20 * 3
