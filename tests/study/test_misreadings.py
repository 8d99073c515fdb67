"""Formulas, options and returned values have one right reading, or are refused."""

import shutil

import numpy as np
import pandas as pd
import pytest
from steps import Stepped, studies_for

import hybrid_design as hd
from hybrid_design.api.running import _as_yaml
from hybrid_design.io.study_file import parse
from hybrid_design.study.spec.layers import as_typed

pytestmark = pytest.mark.usefixtures("in_a_folder")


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
