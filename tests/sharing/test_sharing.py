"""An archive rebuilds its study and keeps data out, and compare tells two studies apart."""

import hashlib
import os
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
import yaml
from commands import Started, command, run, simulate, write_study

from hybrid_design.study.spec.settings import Settings

DESIGN = """
import pathlib
from helper import halves

def mine(X, draws, rng):
    assert pathlib.Path({!r}).read_text()
    return [rng.permutation(halves(len(X))) for _ in range(draws)]
"""
SECRET = "61.4159"


def own_study(folder, weights="weights.txt"):
    define = {
        "covariates": {"people": {"file": str(folder.parent / "data" / "pilot.csv")}},
        "designs": {"mine": {"function": "code/mine:mine"}},
    }
    write_study(
        folder, covariates=["people"], designs=["BCRD", "mine"], define=define, output="out"
    )
    for name in (folder / "code", folder.parent / "data"):
        name.mkdir()
    (folder / "code/mine.py").write_text(DESIGN.format(weights))
    (folder / "code/helper.py").write_text("def halves(n):\n    return [0, 1] * (n // 2)\n")
    (folder / "weights.txt").write_text(SECRET)
    ages = [float(SECRET), *np.linspace(20.5, 60, 29)]
    pilot = pd.DataFrame({"age": ages, "dose": np.sin(np.arange(30))})
    pilot.to_csv(folder.parent / "data/pilot.csv", index=False)
    run(folder, "paper", "--cores", "1")
    return folder


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return own_study(tmp_path_factory.mktemp("archived") / "study")


def test_an_archive_has_the_code_and_only_the_checksums_of_the_data(study):
    assert "only the checksums" in Started(study, "archive", "study.yaml").finish()
    with zipfile.ZipFile(study / "study.zip") as packed:
        files = {name: packed.read(name) for name in packed.namelist()}
    assert {"code/mine.py", "code/helper.py", "results/paper/paper.tex"} <= files.keys()
    for name, content in files.items():
        assert SECRET.encode() not in content, name
        assert str(study.parent).encode() not in content, name
    sums = dict(line.split("  ")[::-1] for line in files.pop("SHA256SUMS").decode().splitlines())
    assert sums == {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    digest = hashlib.sha256((study.parent / "data/pilot.csv").read_bytes()).hexdigest()
    assert f"{digest}  elsewhere/pilot.csv" in files["SHA256SUMS.data"].decode()
    assert f"numpy=={np.__version__}\n" in files["requirements.txt"].decode()
    assert set(Settings.model_fields) - set(yaml.safe_load(files["study.yaml"])) == {
        "reference",
        "store",
    }


def test_an_archive_with_its_data_rebuilds_the_same_tables_from_its_own_software(
    study, tmp_path, capsys
):
    Started(study, "archive", "study.yaml", "--with-data", "--out", tmp_path / "all.zip").finish()
    shutil.unpack_archive(tmp_path / "all.zip", tmp_path / "copy")
    assert "hybrid_design run study.yaml paper\n" in (tmp_path / "copy/README.md").read_text()
    subprocess.run(
        [sys.executable, "-m", "hybrid_design", "run", "study.yaml", "tables"],
        cwd=tmp_path / "copy",
        env=os.environ | {"PYTHONPATH": str(tmp_path / "copy/software")},
        capture_output=True,
        check=True,
    )
    said = command(capsys, "compare", tmp_path / "all.zip", tmp_path / "copy/again")
    assert "The settings are the same." in said
    assert "shared tables are identical" in said
    assert "differ" not in said


def test_a_study_that_could_not_run_elsewhere_is_not_archived(tmp_path):
    folder = own_study(tmp_path / "study", weights=str(tmp_path / "study/weights.txt"))
    said = Started(folder, "archive", "study.yaml").finish(succeeds=False)
    assert f"It still reads {folder / 'weights.txt'}" in said
    assert not list(folder.glob("*.zip*"))


def test_archive_refuses_outdated_results_and_a_file_of_the_users(study, tmp_path):
    other = Started(study, "archive", "study.yaml", "--out", "new.zip", "--config", "seed=1")
    assert "Its last run had seed=2020. Give archive" in other.finish(succeeds=False)
    assert "is a folder" in Started(study, "archive", "study.yaml", "--out", "out").finish(
        succeeds=False
    )
    shutil.make_archive(tmp_path / "mine", "zip", study / "code")
    before = (tmp_path / "mine.zip").read_bytes()
    said = Started(study, "archive", "study.yaml", "--out", tmp_path / "mine.zip").finish(
        succeeds=False
    )
    assert "is not an archive of ours" in said
    assert (tmp_path / "mine.zip").read_bytes() == before
    assert "Use: hybrid-design archive" in run(study, "--archive", "a.tar.gz", succeeds=False)


def test_archive_refuses_edited_or_deleted_results_until_a_run_restores_them(study, tmp_path):
    folder = shutil.copytree(study, tmp_path / "study")
    manuscript = folder / "out/results/paper/paper.tex"
    written = manuscript.read_text()
    manuscript.write_text(written.replace(r"\author{}", r"\author{Us}"))
    (folder / "out/results/tables/main/mse.md").unlink()
    said = Started(folder, "archive", "study.yaml", "--out", "new.zip").finish(succeeds=False)
    assert "deleted: results/paper/paper.tex, results/tables/main/mse.md. Run" in said
    assert not (folder / "new.zip").exists()
    run(folder, "paper", "--cores", "1")
    Started(folder, "archive", "study.yaml", "--out", "new.zip").finish()
    with zipfile.ZipFile(folder / "new.zip") as packed:
        assert packed.read("results/paper/paper.tex").decode() == written
        assert "results/tables/main/mse.md" in packed.namelist()


def test_compare_names_the_settings_and_gives_differences_in_standard_errors(
    small_study, done, capsys
):
    simulate(done, seed=7, sample_sizes=[12, 14])
    assert command(capsys, "compare", small_study, small_study).endswith("are identical.\n")
    said = Started(done, "compare", small_study, ".").finish(succeeds=False)
    assert "  seed: 2020 against 7\n  sample_sizes: [12] against [12, 14]\n" in said
    a, b = (
        pd.read_csv(each / "results/tables/main/mse.csv").query("n == 12")
        for each in (small_study, done)
    )
    z = (a.mse - b.mse).abs() / np.hypot(a.mcse, b.mcse)
    worst = a.loc[z.idxmax()]
    assert (
        f"{z.max():.1f}  main/mse (uniform, n = 12, {worst.model}, {worst.design}): mse is" in said
    )


def test_compare_takes_rounding_for_no_difference_and_refuses_what_is_not_whole(
    small_study, done, capsys
):
    table = done / "results/tables/main/mse.csv"
    rows = pd.read_csv(table)
    rows.assign(mse=rows.mse * (1 + 1e-14))[::-1].to_csv(table, index=False)
    assert "every row that both have is the same" in command(capsys, "compare", small_study, done)
    rows.assign(mse=rows.mse * (1 + 1e-6)).to_csv(table, index=False)
    assert "these differ: main/mse (mse)." in Started(done, "compare", small_study, ".").finish(
        succeeds=False
    )
    table.unlink()
    assert "Finish its run" in command(capsys, "compare", small_study, done, succeeds=False)
    assert "no output folder" in command(
        capsys, "compare", done / "study.yaml", done, succeeds=False
    )
