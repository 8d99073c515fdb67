import numpy as np
import pytest
from commands import ROOT
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from steps import studies_for

from hybrid_design.designs.catalogue import DESIGNS
from hybrid_design.io.study_file import read_study_file
from hybrid_design.study.data.formula import Formula
from hybrid_design.study.spec.define import CovariatesSpec, DesignSpec, EstimatorSpec, ModelSpec
from hybrid_design.study.spec.settings import Settings, parse_settings


def test_config_yaml_spells_out_the_defaults():
    assert parse_settings(read_study_file(ROOT / "config.yaml")) == Settings()


def test_every_key_is_documented():
    page = (ROOT / "docs/config.md").read_text()
    keys = [
        key
        for section in (Settings, ModelSpec, CovariatesSpec, DesignSpec, EstimatorSpec)
        for key in section.model_fields
    ]
    keys += [option for design in DESIGNS.values() for option in design.options]
    assert [key for key in keys if f"`{key}`" not in page] == []


def test_text_from_the_command_line_is_understood():
    given = {
        "sample_sizes": ["50", "64"],
        "noise_sd": "1e-3",
        "unique": "false",
        "designs": "M, MG",
        "draws": "1e3",
    }
    found = parse_settings(given)
    assert (found.sample_sizes, found.noise_sd, found.unique) == ([50, 64], 0.001, False)
    assert (found.designs, found.draws) == (["M", "MG"], 1000)


def defining(kind, entry):
    return {kind: ["own"], "define": {kind: {"own": entry}}}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"realisations": 5}, "'realisations' is not a key. Did you mean 'realizations'"),
        ({"designs": ["MGG"]}, "designs: 'MGG' is unknown. Did you mean 'MG'"),
        ({"designs": []}, "designs: must list at least one"),
        ({"designs": ["M", "m"]}, "more than case"),
        ({"n": [50]}, "'n' is not a key. Did you mean 'sample_sizes'"),
        ({"sample_sizes": [10**7]}, "sample_sizes: must be less than or equal to 100000"),
        ({"draws": 0}, "draws: must be greater than or equal to 1, not 0"),
        ({"draws": True}, "draws: must be a number"),
        ({"draws": 10**6, "sample_sizes": [1000]}, "draws × subjects"),
        ({"noise_sd": "nan"}, "noise_sd"),
        ({"protocol": "scripts"}, "protocol: .*Did you mean 'script'"),
        ({"companions": ["rate"]}, "companions: .*Did you mean 'rates'"),
        ({"realizations": 10**6}, "block_size: .* over the limit"),
        ({"format_version": 2}, "Upgrade"),
        ({"output": "a{b}"}, "braces"),
        ({"define": {"models": {"../x": "x1"}}}, "cannot be a name"),
        (defining("models", "x3"), "model own on covariates uniform: x3 is not a covariate"),
        (defining("models", "log(x1)"), "model own .* NaN or infinity"),
        (defining("covariates", {"distribution": "normal", "dimension": 3}), "'dimensions'"),
        (defining("covariates", {"distribution": "gama"}), "Did you mean 'gamma'"),
        (defining("covariates", {"distribution": "multivariate_normal"}), "dimensions: 3, corr"),
        (defining("covariates", {"distribution": "t"}), "t needs df"),
        (defining("covariates", {"distribution": "t", "parameters": {"df": -1}}), "out of range"),
        (defining("covariates", {"distribution": "normal", "correlation": 2}), "positive definite"),
        (defining("covariates", {"file": "absent.csv"}), "no file 'absent.csv'"),
        (defining("covariates", {"file": "a.csv", "dimensions": 2}), "does not go with file"),
        (defining("covariates", {"dataset": "stackloss"}) | {"sample_sizes": [40]}, "21 rows"),
        (defining("designs", {"design": "R", "keep": 2}), "define.designs.own: keep must be"),
        (defining("designs", {"design": "R", "kep": 1}), "option of R. Did you mean 'keep'"),
        (defining("designs", {"function": "a.py:f", "keep": 1}), "keep does not go with function"),
        (defining("designs", {"function": "f"}), "my_designs.py:alternate"),
        ({"reference": "MR"}, "reference: 'MR' is not one of the designs"),
        ({"alpha": 5}, "alpha: must be less than or equal to 0.5"),
        ({"analyses": ["power"], "draws": 19}, "draws: .* at least 20"),
        ({"analyses": ["power"], "target_power": 0.01}, "target_power: must be above alpha"),
        ({"noise_sd": [1, -1]}, "noise_sd: must be greater than or equal to 0"),
        ({"noise_sd": [1, 1.0]}, "noise_sd: .* twice"),
        (defining("models", {"formula": "x1", "outcome": "binary"}), "model own .* probability"),
        (defining("models", {"formula": "x1", "outcome": "count"}), "model own .* count's mean"),
        (defining("models", {"formula": "0.5", "outcome": "binary", "noise_sd": 1}), "noise_sd"),
        (defining("models", {"formula": "0", "noise": "cauchy"}), "own: noise: .* no finite sd"),
        (defining("models", {"formula": "0", "noise_sd": "x1"}), "noise_sd: x1 gives -"),
        (defining("models", "x + 1"), r"belongs in sum\(\) or mean"),
        (defining("models", "sum(x1)"), "needs x"),
        (defining("covariates", {"distribution": "normal", "hidden": ["x3"]}), "hidden: 'x3'"),
        (defining("covariates", {"distribution": "normal", "hidden": "x1, x2"}), "leaves the des"),
        (defining("covariates", {"distribution": "normal", "strata": ["x1"]}), "discrete"),
        (defining("designs", {"design": "R", "keep": []}), "own: keep must list at least one"),
        (defining("designs", {"design": "R", "keep": [0.1, 7]}), "define.designs.own: keep must"),
        (defining("designs", {"design": "R", "keep": [0.1, "1e-1"]}), "keep lists 0.1 twice"),
    ],
)
def test_a_mistake_names_its_key_and_fix(tmp_path, settings, message):
    with pytest.raises(ValueError, match=message):
        studies_for(tmp_path, **settings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: 1\nmodels: [Z, L\ndraws: 2", r"not valid YAML at line 2 \(models"),
        ("seed: 1\nseed: 2", "seed is given again at line 2"),
        ("- 1", "key: value"),
        ("a: &a [*a]", "cannot be read"),
        ("#" * 2_000_000, "limit of 1 MB"),
    ],
    ids=range(5),
)
def test_a_broken_file_is_explained(tmp_path, text, message):
    (tmp_path / "study.yaml").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_study_file(tmp_path / "study.yaml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "s.yaml").write_bytes("output:\tcafé\r\nmodels: [null, no]\r\n".encode(encoding))
    assert read_study_file(tmp_path / "s.yaml") == {"output": "café", "models": ["null", "no"]}


def test_correlated_covariates_keep_their_margins(tmp_path, rng):
    entry = {"distribution": "expon", "dimensions": 3, "correlation": 0.6}
    x = (
        studies_for(tmp_path, **defining("covariates", entry))["main"]
        .covariates["own"]
        .sample(20_000, rng)
    )
    assert stats.kstest(x[:, 2], "expon").pvalue > 1e-3
    assert np.corrcoef(stats.norm.ppf(stats.expon.cdf(x.T)))[0, 2] == pytest.approx(0.6, abs=0.02)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("3*x1 + x2^3", 33),
        ("-x1^2 + 2**3^2", 508),
        ("x1^-1 * 1e1", 5),
        ("(x1 > 1) + (x2 > 1) - w*max(x1, x2)", -1),
        ("ifelse(x1 < 0, log(-x1), sqrt(8*x1))", 4),
        ("Age + `body mass`", 5),
        ("+".join(["x1"] * 500), 1000),
        ("sin(pi/2) × x1²", 4),
        ("3*sum(x) + mean(x^2)", 21.5),
    ],
    ids=range(9),
)
def test_formulas(text, expected):
    assert Formula(text)(np.array([[2.0, 3.0]]), ["age", "body mass"], 1) == pytest.approx(
        [expected]
    )


@pytest.mark.parametrize(
    "text",
    [
        *("9**9**9", "x1 + 9^9^9", "1/0", "1e999", "9" * 5000, "__import__('os')", "x1.real"),
        *("[x1][0]", "lambda: 1", "'a'", "3x1", "x1 if x2 else 0", "exp(x1, x2)", "", "x1 # + x2"),
        *(
            "(" * 500 + "1" + ")" * 500,
            "-" * 5000 + "x1",
            "x1+" * 5000 + "1",
            "abs(" * 60 + "1" + ")" * 60,
        ),
    ],
    ids=lambda text: text[:20],
)
def test_unsafe_or_oversized_formulas_are_refused(text):
    with pytest.raises(ValueError, match=r"formula|function|argument"):
        Formula(text)


@given(st.text("x12w+-*/^(),.e<`' ", max_size=12))
def test_any_text_is_a_finite_formula_or_a_value_error(text):
    try:
        values = Formula(text)(np.ones((3, 2)), [], 1)
    except ValueError:
        return
    assert np.isfinite(values).all()
