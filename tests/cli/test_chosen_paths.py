"""A file that a command is told to read or write is checked, and none of the user's is replaced."""

import zipfile
from pathlib import Path

import pandas as pd
import pytest
from commands import command

import hybrid_design as hd
from hybrid_design.io.study_file import read_study_file

pytestmark = [
    pytest.mark.usefixtures("in_a_folder"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]


@pytest.fixture
def analyzed(people, rng, capsys):
    hd.assign(people, draws=50, rng=1).save("trial")
    outcomes = pd.DataFrame(rng.normal(size=(48, 11)), people.id).add_prefix("y")
    outcomes.to_csv("y.csv")
    return lambda *flags, **how: command(capsys, "analyze", "trial", "y.csv", *flags, **how)


@pytest.mark.parametrize("kind", ["png", "pdf", "svg"])
def test_a_plot_replaces_only_a_plot_of_ours(analyzed, kind):
    Path(f"fig_y1.{kind}").write_text("mine")
    for flags in [("y1", "--plot", f"fig_y1.{kind}"), ("y0,y1", "--plot", f"fig.{kind}")]:
        assert f"fig_y1.{kind} exists" in analyzed("--outcome", *flags, succeeds=False)
    assert [path.read_text() for path in Path().glob("fig*")] == ["mine"]
    for _ in range(2):
        assert f"is in new.{kind}" in analyzed("--outcome", "y0", "--plot", f"new.{kind}")


def test_plots_that_nobody_asked_for_are_few_and_overwrite_nothing(analyzed):
    Path("trial/null_y0.png").write_text("mine")
    assert "another file is there" in analyzed("--outcome", "y0")
    assert "only --plot draws" in analyzed("--outcome", *(f"y{k}" for k in range(11)))
    assert [path.read_text() for path in Path("trial").glob("null*")] == ["mine"]


@pytest.mark.parametrize("flags", [["--report", "mine.zip"], ["--report=mine.zip"], ["--report"]])
def test_snakemakes_report_replaces_no_file_of_the_users(flags, capsys):
    Path("report.html").write_text("mine")
    with zipfile.ZipFile("mine.zip", "w") as archive:
        archive.write("report.html", "a/report.html")
    assert "exists, and is not" in command(capsys, "run", *flags, succeeds=False)


@pytest.mark.parametrize("text", ["", "# to be filled in\n", "---\n", "\ufeff\r\n"])
def test_an_empty_study_file_says_so(text):
    Path("study.yaml").write_text(text)
    with pytest.raises(ValueError, match="sets nothing"):
        read_study_file(Path("study.yaml"))
