"""What is made from a private file is as private as that file."""

import stat

import pytest
from commands import command, run, write_study

from hybrid_design.io.privacy import denied

pytestmark = pytest.mark.usefixtures("in_a_folder")


def modes(folder, pattern="**/*"):
    return {
        stat.S_IMODE(path.stat().st_mode) & 0o077 for path in folder.glob(pattern) if path.is_file()
    }


@pytest.mark.parametrize(("mode", "left"), [(0o600, 0), (0o640, 0o040), (0o644, 0o044)])
def test_a_trials_folder_is_no_more_readable_than_its_subjects(
    tmp_path, schools, capsys, mode, left
):
    schools[:20].to_csv("first.csv", index=False), schools[20:].to_csv("next.csv", index=False)
    (tmp_path / "first.csv").chmod(mode)
    options = ["--id", "schid", "--draws", 50]
    command(capsys, "assign", "first.csv", "--out", "one", *options)
    command(capsys, "assign", "next.csv", "--after", "one", "--out", "two", *options)
    usual = (tmp_path / "next.csv").stat().st_mode
    assert modes(tmp_path / "one") == modes(tmp_path / "two") == {left & usual}


def test_a_studys_results_become_as_private_as_its_pilot(tmp_path, schools):
    define = {"covariates": {"p": {"file": "schools.csv"}}}
    write_study(tmp_path, covariates=["p"], designs=["BCRD"], define=define)
    for seed in (1, 2):
        run(tmp_path, "checkpoints", "--config", f"seed={seed}")
    (tmp_path / "schools.csv").chmod(0o600)
    for target in ("checkpoints", "tables"):
        run(tmp_path, target, "--config", "seed=2")
        assert modes(tmp_path, "results/[ct]*/**/*") | modes(
            tmp_path, "results/.store/[!.]*/*"
        ) == {0}


def test_a_closed_folder_makes_its_files_private(tmp_path):
    (closed := tmp_path / "closed").mkdir(0o700)
    (closed / "data").touch(0o644)
    assert (
        denied([closed / "data"], tmp_path / "out"),
        denied([closed / "data"], closed / "out"),
    ) == (0o077, 0)
