"""What a key covers, and what a run says when one has changed."""

import os
import shutil
import subprocess
import sys
from importlib.metadata import version
from importlib.util import spec_from_file_location

import pytest
from commands import COMMAND, computed, keys, own_design, run, search_path, simulate, write_study
from steps import studies_for

import hybrid_design as hd
from hybrid_design.provenance.sources import libraries_in
from hybrid_design.study.own.probe import Probe, find_dependencies, own_methods

needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
HALVES = "[[0, 1] * (len(X) // 2)] * draws"


def probes(folder, function, kind="designs"):
    """What goes into the keys of a function's jobs, by n."""
    define = {kind: {"own": {"function": function}}}
    study = studies_for(folder, sample_sizes=[8, 12], define=define, **{kind: ["own"]})["main"]
    ((name, method),) = own_methods(study).items()
    found = find_dependencies(study, name)
    return {n: repr(Probe(method.function, found, f"uniform {n}")) for n in (8, 12)}


@pytest.mark.parametrize(
    "line",
    [
        "with open('data') as file: file.read()",
        "np.loadtxt('data')",
        "pd.read_csv('data')",
        "len(X) == 12 and Path('data').read_text()",
        "[path.read_text() for path in Path().glob('d*')]",
        "subprocess.run(['cat', 'data'], capture_output=True)",
        "runpy.run_path('data')",
        "__import__('pyarrow').OSFile('data').close()",
    ],
)
def test_a_file_that_is_read_counts_even_if_the_answer_stays(tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    header = "import runpy, subprocess, numpy as np, pandas as pd\nfrom pathlib import Path\n"
    (tmp_path / "own.py").write_text(f"{header}def f(y, w, X):\n    {line}\n    return y @ w")
    found = []
    for text in "121":
        (tmp_path / "data").write_text(text)
        found.append(probes(tmp_path, "own.py:f", "estimators"))
    assert found[0] == found[2]
    assert found[0][12] != found[1][12]


def test_what_leaves_no_trace_counts_in_the_cell_whose_answer_it_changes(tmp_path, monkeypatch):
    source = "import os\ndef f(X, draws, rng):\n    first = int(os.environ['N'] == str(len(X)))\n"
    (tmp_path / "own.py").write_text(
        f"{source}    return [[first, 1 - first] * (len(X) // 2)] * draws"
    )
    monkeypatch.setenv("N", "0")
    before = probes(tmp_path, "own.py:f")
    monkeypatch.setenv("N", "12")
    after = probes(tmp_path, "own.py:f")
    assert [before[n] == after[n] for n in (8, 12)] == [True, False]


def test_an_editable_package_and_a_librarys_version_count(tmp_path, monkeypatch):
    """Setuptools finds an editable package through a finder of its own, and not by the path."""
    (package := tmp_path / "elsewhere/mine.py").parent.mkdir()

    class Finder:
        @staticmethod
        def find_spec(name, path=None, target=None):
            return spec_from_file_location(name, package) if name == "mine" else None

    monkeypatch.setattr(sys, "meta_path", [*sys.meta_path, Finder])
    (tmp_path / "own.py").write_text(f"import mine\ndef f(X, draws, rng):\n    return {HALVES}")
    found = []
    for text in ("import yaml", "import yaml as y"):
        package.write_text(text)
        found.append(probes(tmp_path, "own.py:f")[8])
    assert found[0] != found[1]
    assert f"'yaml': '{version('PyYAML')}'" in found[0]


@needs_r
@pytest.mark.parametrize(
    "line",
    [
        "source(file.path('R', 'data'))",
        "read.csv(paste0('R/', 'data'))",
        "if (nrow(X) == 12) scan('R/data', quiet = TRUE)",
        "sys.source(normalizePath('R/data'), new.env())",
    ],
)
def test_a_file_that_r_reads_counts(tmp_path, line):
    body = f"{line}; cat(1, file = 'log', append = TRUE); matrix(0:1, draws, nrow(X), TRUE)"
    (tmp_path / "own.R").write_text(f"f <- function(X, draws) {{{body}}}")
    (tmp_path / "R").mkdir()
    found = []
    for text in "121":
        (tmp_path / "R/data").write_text(f"{text}\n")
        found.append(probes(tmp_path, "own.R:f")[12])
    assert found[0] == found[2] != found[1]


@pytest.mark.parametrize(
    ("kind", "source"),
    [
        (
            "designs",
            "def f(X, draws, rng):\n    return OWN.integers(2, size=(draws, len(X)))",
        ),
        ("estimators", "def f(y, w, X):\n    return OWN.normal()"),
    ],
)
def test_a_function_that_does_not_repeat_itself_is_refused(tmp_path, kind, source):
    (tmp_path / "own.py").write_text(
        f"import numpy as np\nOWN = np.random.default_rng(1)\n{source}"
    )
    with pytest.raises(ValueError, match="no seed could repeat its results"):
        probes(tmp_path, "own.py:f", kind)


def test_a_cache_that_a_function_builds_gives_the_same_key_as_one_that_it_finds(tmp_path):
    building = (
        "if not (c := Path(__file__).with_name('c')).exists(): c.write_text('1')\nc.read_text()"
    )
    (tmp_path / "own.py").write_text(
        f"from pathlib import Path\n{building}\ndef f(X, draws, rng): return {HALVES}"
    )
    assert probes(tmp_path, "own.py:f") == probes(tmp_path, "own.py:f")


def test_a_package_that_was_installed_again_from_its_folder_counts(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    found = []
    for name, digest in [("lab_a", "A"), ("lab_b", "B"), ("lab_c", "A")]:
        (info := tmp_path / f"{name}-1.dist-info").mkdir()
        (info / "METADATA").write_text(f"Name: {name}\nVersion: 1\n")
        (info / "direct_url.json").write_text("{}")
        (info / "RECORD").write_text(
            f"lab.py,sha256={digest},1\n{info.name}/METADATA,sha256={name},1\n"
        )
        (tmp_path / "lab.py").touch(), (info / "own.py").write_text(f"import {name}")
        found.append(libraries_in(info / "own.py")[name])
    assert found[0] == found[2] != found[1]


LATE = """
import pathlib

def from_file(X, draws, rng):
    row = list(map(int, pathlib.Path("wor"[::-1]).read_text())) if draws > 5 else [0, 1]
    return [row * (len(X) // len(row))] * draws
"""


def test_a_file_that_only_a_job_reads_is_noticed(tmp_path):
    study = own_design(tmp_path, LATE)
    simulate(tmp_path, **study)
    assert "Nothing to be done" in run(tmp_path, "tables")
    (tmp_path / "row").write_text("0011")
    assert "To compute: own at n = 12: row changed" in run(tmp_path, "tables")
    assert {tuple(w) for w in hd.load("allocations", tmp_path, design="own").w} == {
        (0, 0, 1, 1) * 3
    }


SCRATCH = f"""
import pathlib, subprocess, tempfile

def from_file(X, draws, rng):
    pathlib.Path("in").write_text(str(rng.random()))
    subprocess.run("sleep 0.02; cp in out", shell=True)
    with tempfile.NamedTemporaryFile() as file:
        pathlib.Path("out").read_text(), pathlib.Path(file.name).read_text()
    return {HALVES}
"""


def test_a_functions_own_scratch_files_do_not_count(tmp_path):
    simulate(tmp_path, **own_design(tmp_path, SCRATCH))
    assert "Nothing to be done" in run(tmp_path, "tables")


@pytest.fixture(scope="module")
def usual_keys(tmp_path_factory):
    return keys(tmp_path_factory.mktemp("keys"))


DRAWN = {"realizations", "pairs", "allocations"}
ERRORS = {"squared_errors", "exact_errors"}


@pytest.mark.parametrize(
    ("change", "steps", "part"),
    [
        ({"seed": 1}, DRAWN | ERRORS, ""),
        ({"draws": 10}, {"allocations"} | ERRORS, ""),
        ({"noise_sd": 2}, ERRORS, ""),
        ({"treatment_effect": 2}, ERRORS, ""),
        ({"models": ["L", "Z", "LNL"]}, ERRORS, ""),
        ({"define": {"models": {"LNL": "x1"}}}, ERRORS, ""),
        ({"sample_sizes": [16, 12]}, DRAWN | ERRORS, "n=16"),
        ({"designs": ["G", "MG", "R", "BCRD"]}, {"allocations"} | ERRORS, "design=G"),
        ({"realizations": 6}, DRAWN | ERRORS, "000004-000005"),
        ({"estimators": ["difference", "adjusted"]}, {"adjusted_squared_errors"}, ""),
        ({"define": {"models": {"LNL": "3*x1+3*x2+x1**2+x2**2+(x1*x2)"}}}, set(), ""),
        ({"designs": ["MG", "BCRD", "R"], "target_mcse": 0.1}, set(), ""),
        ({"versions": {"numpy": "99"}}, DRAWN | ERRORS, ""),
        ({"versions": {"matplotlib": "99"}}, set(), ""),
    ],
)
def test_a_change_is_noticed_by_the_steps_that_it_affects(
    usual_keys, tmp_path, change, steps, part
):
    found = {path: key for path, key in keys(tmp_path, **change).items() if "checkpoints" in path}
    new = {path for path, key in found.items() if usual_keys.get(path) != key}
    assert new == {path for path in found if path.split("/")[2] in steps and part in path}
    assert {path.split("/")[2] for path in new} == steps


def test_an_upgrade_of_matplotlib_redraws_the_figures_alone(done, tmp_path):
    figure = "figures/main/mse_by_n_uniform.png"
    run(done, figure)
    (record := tmp_path / "site/matplotlib-99.dist-info/METADATA").parent.mkdir(parents=True)
    record.write_text("Name: matplotlib\nVersion: 99\n")
    command = [*COMMAND, "run", "study.yaml", figure]
    environment, printed = os.environ | search_path(tmp_path / "site"), []

    def upgraded():
        ended = subprocess.run(command, cwd=done, env=environment, capture_output=True, text=True)
        printed.append(ended.stderr)

    assert {job[0] for job in computed(done, upgraded)} == {"plot_mse"}
    assert f"matplotlib changed from {version('matplotlib')} to 99" in printed[0]


@pytest.mark.parametrize(
    ("change", "lines"),
    [
        ({"draws": 10}, ["BCRD, MG, R at n = 12: draws changed from 20 to 10"]),
        ({"seed": 1}, ["Every design at n = 12: seed changed from 2020 to 1"]),
        ({"noise_sd": 2}, ["BCRD, MG, R at n = 12: noise_sd changed from 0.5 to 2.0"]),
        (
            {"models": ["Z", "L"]},
            ["BCRD, MG, R at n = 12: L added to models, LNL removed from models"],
        ),
        ({"sample_sizes": [12, 16]}, ["Every design at n = 16: not computed yet"]),
        (
            {"define": {"designs": {"R": {"design": "R", "keep": 0.5}}}},
            ["R at n = 12: keep changed from 0.01 to 0.5"],
        ),
        ({"draws": "20", "seed": "2020"}, []),
    ],
)
def test_a_run_says_why_it_computes(done, change, lines):
    write_study(done, **change)
    said = run(done, "checkpoints", "--dry-run").splitlines()
    assert [line.removeprefix("To compute: ") for line in said if "To compute" in line] == lines
