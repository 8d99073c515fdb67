"""A run touches only what we wrote, and only `clean` deletes."""

import json
import re
import shutil
import subprocess
import zipfile
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest
from commands import DATA, ROOT, Started, computed, contents, run, simulate, tables, write_study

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
def test_a_users_file_in_the_way_is_refused(tmp_path, name):
    write_study(folder := tmp_path / "new")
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


@pytest.mark.parametrize("change", [[], ["--config", "seed=1"]])
def test_every_altered_output_is_kept_and_written_again(done, change):
    run(done)
    names = ["tables/main/mse.csv", "tables/main/mse.tex", "report.html", "methods.md"]
    paths = [*(done / "results" / name for name in names), *done.glob("figures/main/mse_*.png")]
    ours = [path.read_bytes() for path in paths]
    for path in paths:
        path.write_text("" if path.suffix == ".html" else "mine")
    output = run(done, *change)
    for path in paths:
        kept = path.with_stem(f"{path.stem}.altered-1")
        assert f"Your version is {kept.relative_to(done)}" in output
        assert kept.read_text() == ("" if path.suffix == ".html" else "mine")
    assert computed(done, lambda: run(done)) == set()
    assert [path.read_bytes() for path in paths] == ours


@pytest.mark.parametrize("flag", ["--delete-all-output", "--delete-all"])
def test_snakemakes_own_way_to_delete_is_refused(done, flag):
    before = contents(done)
    assert "clean --all" in run(done, flag, succeeds=False)
    assert contents(done) == before


def test_snakemakes_report_has_the_numbers_of_the_settings_that_it_is_given(done):
    old = (done / "results/tables/main/mse.csv").read_bytes()
    options = ["tables", "--report", "report.zip", "--config", "seed=1"]
    assert "without --dry-run" in run(done, "-np", *options, succeeds=False)
    run(done, *options)
    with zipfile.ZipFile(done / "report.zip") as archive:
        (name,) = (name for name in archive.namelist() if name.endswith("/mse.csv"))
        assert archive.read(name) == (done / "results/tables/main/mse.csv").read_bytes() != old


def test_clean_frees_what_is_outdated_and_keeps_the_results(tmp_path):
    simulate(tmp_path, seed=1)
    outdated = set(tmp_path.glob("results/.store/[!.]*"))
    simulate(tmp_path)
    with (min(outdated) / "0").open("r+b") as sparse:
        sparse.truncate(2 * 10**9)
    assert "take 2.0 GB. To free it: hybrid-design clean" in run(
        tmp_path, "--force", "results/tables/main/latex/gain_n12.tex"
    )
    assert "Freed 2.0 GB" in Started(tmp_path.parent, "clean", tmp_path.name).finish()
    assert not any(map(Path.exists, outdated))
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
    assert "has format version 2" in run(done, succeeds=False)
    (done / "results/.state/folder.json").write_text(json.dumps({"format_version": 4}))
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
