"""Inputs with one right reading or none: row numbers, formulas, options and returned values."""

import os
import shutil
import stat
import subprocess

import numpy as np
import pandas as pd
import pytest
from running import COMMAND, command, run, write_study
from steps import Stepped, studies_for

import hybrid_design as hd
from hybrid_design.api.running import _as_yaml
from hybrid_design.io.privacy import denied
from hybrid_design.io.study_file import parse
from hybrid_design.study.spec.layers import as_typed

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def schools(rng):
    """Their own numbers are 1 to 40 in another order, in a column that is not named as an id."""
    frame = pd.DataFrame({"score": rng.normal(size=40), "schid": rng.permutation(40) + 1})
    frame.to_csv("schools.csv", index=False)
    return frame


@pytest.mark.parametrize(("column", "asked"), [("schid", "schid"), ("schid", None), ("id", None)])
def test_row_numbers_are_never_joined_to_the_users_ids(schools, column, asked):
    trial = hd.assign("schools.csv", covariates="score", draws=100)
    outcomes = pd.DataFrame({column: schools.schid, "y": schools.score + 10 * trial.allocation})
    outcomes.to_csv("outcomes.csv", index=False)
    for given in ["outcomes.csv", *([outcomes] if asked or column == "id" else [])]:
        with pytest.raises(ValueError, match=r"only the row numbers.*column 'subject'"):
            trial.analyze(given, outcome="y", id=asked)
    outcomes.assign(subject=range(1, 41))[::-1].to_csv("outcomes.csv", index=False)
    assert trial.analyze("outcomes.csv", outcome="y").estimate == pytest.approx(10)
    by_text = outcomes.y.set_axis(schools.schid.astype(str).to_numpy(object))
    assert trial.analyze(by_text).estimate == pytest.approx(10)


def evaluated(tmp_path, people, formula, **keys):
    people.to_csv("people.csv", index=False)
    define = {"covariates": {"p": {"file": "people.csv"} | keys}, "models": {"m": formula}}
    study = studies_for(tmp_path, covariates=["p"], models=["m"], define=define)["main"]
    return study.roles["p"].evaluate(study.models["m"].formula, study.covariates["p"].x)


def test_a_formula_counts_covariates_and_not_their_columns(tmp_path, rng):
    people = pd.DataFrame({"sex": ["F", "M"] * 9, "age": rng.normal(size=18), "y": rng.random(18)})
    is_male = 1.0 * (people.sex == "M")
    for formula, expected in [
        ("2*x1 + x2", 2 * is_male + people.age),
        ("sum(x)", is_male + people.age),
    ]:
        assert evaluated(tmp_path, people, formula, outcome="y") == pytest.approx(expected)
    gaps = people.assign(age=people.age.mask(people.index == 3))
    assert evaluated(tmp_path, gaps, "x3", impute=True) == pytest.approx(people.y)
    sites = people.assign(sex=[*"abc"] * 6)
    assert evaluated(tmp_path, sites, "x2 + `sex=c`") == pytest.approx(
        people.age + (sites.sex == "c")
    )
    for formula in ("x1", "mean(x^2)"):
        with pytest.raises(ValueError, match=r"sex is a category with 3 levels.*`sex=c`"):
            evaluated(tmp_path, sites, formula)


TYPED = {
    "off": False,
    '"no"': "no",
    "~": None,
    ".inf": np.inf,
    "1e-3": 0.001,
    "'1e-3'": "1e-3",
    '"8"': "8",
    "010": 10,
    "2:1": "2:1",
    "2020-01-02": "2020-01-02",
    "[1, '1', yes]": [1, "1", True],
    "{a: null}": {"a": None},
}


@pytest.mark.parametrize(("text", "value"), TYPED.items())
def test_options_have_yamls_types_from_a_file_the_command_line_and_python(tmp_path, text, value):
    (tmp_path / "own.py").write_text("def f(X, draws, rng, a, b): pass")
    entry = f"{{function: 'own.py:f', options: {{a: {text}}}, sweep: {{b: [{text}, 0.5]}}}}"
    define = parse(f"define: {{designs: {{own: {entry}}}}}")["define"]
    assert as_typed({}, [f"define={{designs: {{own: {entry}}}}}"])["define"] == define
    assert parse(_as_yaml({"define": define}))["define"] == define
    first, _ = studies_for(tmp_path, designs=["own"], define=define)["main"].designs.values()
    assert repr(first.function.options) == repr({"a": value, "b": value})


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_r_gets_the_same_types(tmp_path):
    expected = (
        'list(a = "no", b = FALSE, c = NULL, i = Inf, e = list(1, "1"), f = "", g = c(1, 2.5))'
    )
    body = f"stopifnot(identical(list(...), {expected})); matrix(0:1, draws, nrow(X), TRUE)"
    (tmp_path / "own.R").write_text(f"f <- function(X, draws, ...) {{{body}}}")
    options = dict(zip("abciefg", ["no", False, None, np.inf, [1, "1"], "", [1, 2.5]], strict=True))
    define = {"designs": {"own": {"function": "own.R:f", "options": options}}}
    Stepped(tmp_path, designs=["own"], realizations=1, define=define)
    assert len(hd.load("allocations", tmp_path)) == 20


def with_estimator(tmp_path, returned, on_failure):
    body = f"d = y[w == 1].mean() - y[w == 0].mean(); return {returned}"
    (tmp_path / "own.py").write_text(f"def f(y, w, X):\n    {body}")
    define = {"estimators": {"own": {"function": "own.py:f", "on_failure": on_failure}}}
    return studies_for(tmp_path, estimators=["own"], treatment_effect=50, define=define)["main"]


@pytest.mark.parametrize("on_failure", ["stop", "skip"])
@pytest.mark.parametrize(
    ("returned", "cause"),
    [
        ("d, 0.3, 0.04", "at least 1, unlike a p-value"),
        ("d, d - 0.6, d + 0.6", "the limits of its interval"),
        ("d, d - 0.6, d + 0.9", "standard error cannot be negative"),
        ("d, 0.3, d / 0.3", "degrees of freedom are at least 1"),
        ("{'estimate': d}", "It returned {'estimate'"),
    ],
)
def test_a_broken_contract_is_refused_even_where_failures_are_skipped(
    tmp_path, returned, cause, on_failure
):
    with pytest.raises(ValueError, match=f"must return.*{cause}") as error:
        with_estimator(tmp_path, returned, on_failure)
    assert "on_failure" not in str(error.value)


@pytest.mark.parametrize("dof", ["1", "7.5", "float('inf')"])
def test_degrees_of_freedom_are_accepted(tmp_path, dof):
    assert with_estimator(tmp_path, f"d, 0.3, {dof}", "stop").estimators["own_"].tests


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


@pytest.mark.parametrize("entry", ["a:b=1", "seed", "=1"])
def test_a_malformed_config_entry_is_named(tmp_path, entry):
    write_study(tmp_path)
    output = run(tmp_path, "--config", entry, succeeds=False)
    assert (len(output.splitlines()), repr(entry) in output) == (1, True)


@pytest.mark.parametrize("words", ["run study.yaml", "assign schools.csv --out trial"])
def test_a_disabled_compiler_is_named(tmp_path, schools, words):
    write_study(tmp_path)
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(
        [*COMMAND, *words.split()], env=environment, capture_output=True, text=True
    )
    assert ("NUMBA_DISABLE_JIT turns off" in done.stderr, "Traceback" in done.stderr) == (
        True,
        False,
    )
