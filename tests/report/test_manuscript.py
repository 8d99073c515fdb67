"""Any study's exhibits and manuscript: labels, mathematics, and the published values beside it."""

import shutil

import numpy as np
import pandas as pd
import pytest
from commands import needs_latex, pdflatex, run, write_study
from steps import Stepped, studies_for

import hybrid_design as hd
from hybrid_design.paper import comparison
from hybrid_design.paper.grid import DESIGNS
from hybrid_design.paper.scope import not_compared
from hybrid_design.report import methods
from hybrid_design.report.mathematics import typeset

ODD = r"50% of $x_1$ & \more"


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    """One more design than the paper's, in another order, with a model and covariates besides."""
    folder = tmp_path_factory.mktemp("own")
    define = {
        "models": {"cubic": {"formula": "x1^3", "label": ODD}},
        "covariates": {"wide": {"distribution": "normal", "dimensions": 3, "label": "Three #s"}},
    }
    lists = {"designs": ["MG1", *DESIGNS[::-1]], "models": ["Z", "L", "cubic"]}
    sizes = {"sample_sizes": [100], "draws": 500, "block_size": 4}
    write_study(folder, **lists, **sizes, covariates=["uniform", "wide"], define=define)
    run(folder, "paper", "--config", "analyses=[densities]", "--config", "seed=7")
    return folder / "results"


def test_a_study_with_another_design_keeps_the_exhibits_and_the_published_values(own):
    assert {"figure_1", "figure_A1", "table_2", "table_A2"} <= {p.stem for p in own.glob("paper/*")}
    stars = pd.read_csv(own / "paper/table_2.csv")
    printed = comparison.published("tukey_stars").set_index(["model", "design_a", "design_b"]).stars
    for row in stars.itertuples():  # whose pairs are all the other way round
        theirs = printed.get((row.model, row.design_b, row.design_a), np.nan)
        np.testing.assert_equal(row.stars_published, theirs)
    assert stars.stars_published.count() == 30
    ols = pd.read_csv(own / "paper/table_A2.csv", index_col="term")
    assert ols.estimate_published["M:L"] == -0.6887
    assert ols.estimate_published[["MG1", "cubic"]].isna().all()
    assert "std_error_published" not in ols  # which pools other cells than ours


def test_a_caption_says_how_many_stars_differ(own):
    stars = pd.read_csv(own / "paper/table_2.csv").dropna(subset="stars_published")
    differing = (stars.stars != stars.stars_published).sum()
    assert (
        f"published ones for {differing} of the 30 pairs" in (own / "paper/table_2.md").read_text()
    )


def test_labels_are_in_print_and_names_in_the_data(own):
    assert set(hd.load("mse", own.parent).model) == {"Z", "L", "cubic"}
    text = (own / "tables/main/mse.md").read_text()
    assert "Three #s, n = 100" in text
    assert "cubic" not in text + (own / "paper/table_A2.md").read_text()
    assert "The seed was 7" in (own / "paper/paper.tex").read_text()


@needs_latex
def test_its_manuscript_compiles_and_has_its_parts_in_order(own, tmp_path):
    document = shutil.copytree(own / "paper", tmp_path / "paper") / "paper.tex"
    pdflatex(document)
    text = document.read_text()
    parts = ["{Verdict}", "{Methods}", "x_{1}^{3}", "{Results at", "depart", "10.1002/cjs.11685"]
    assert [text.index(part) for part in parts] == sorted(text.index(part) for part in parts)


@pytest.mark.parametrize(
    ("formula", "sentence"),
    [
        ("x1^3 + 2*x2", "In the models, x1 is age and x2 is the indicator of site=b."),
        ("x2", "In the models, x2 is the indicator of site=b."),
        ("age", None),
    ],
)
def test_the_methods_say_what_a_numbered_covariate_is(tmp_path, formula, sentence):
    variables = {"age": {"distribution": "normal"}, "site": {"levels": {"a": 0.6, "b": 0.4}}}
    define = {"models": {"m": formula}, "covariates": {"people": {"variables": variables}}}
    study = studies_for(tmp_path, models=["m"], covariates=["people"], define=define)["main"]
    text = methods.paragraphs(study.description(), {"hybrid-design": "1", "numpy": "2"})["data"]
    assert sentence in text if sentence else "In the models" not in text


def test_two_models_cannot_share_a_label(tmp_path):
    define = {"models": {"a": {"formula": "x1", "label": "L"}}}
    with pytest.raises(ValueError, match="models: two have the label 'L'"):
        studies_for(tmp_path, models=["L", "a"], define=define)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("3*x1 - (x2 - 1)", r"y = 3\,x_{1} - (x_{2} - 1) + w + 0.5\,\varepsilon"),
        ("(x1 + x2)^2 / 4", r"y = \frac{(x_{1} + x_{2})^{2}}{4} + w + 0.5\,\varepsilon"),
        ({"formula": "-2*x1*-x2", "noise_sd": 0}, r"y = -2\,x_{1}\,(-x_{2}) + w"),
        (
            {"formula": "(-x1)^2", "noise_sd": 1, "treatment_effect": -2},
            r"y = (-x_{1})^{2} - 2w + \varepsilon",
        ),
        (
            {"formula": "(x1^2)^3*2", "noise_sd": "1 + w"},
            r"y = (x_{1}^{2})^{3} \cdot 2 + w + (1 + w)\,\varepsilon",
        ),
        (
            {"formula": "expit(w*(x1 > 0))", "outcome": "binary"},
            r"y \sim \operatorname{Bernoulli}(\operatorname{expit}(w\,\mathbf{1}\{x_{1} > 0\}))",
        ),
    ],
)
def test_a_model_is_typeset_with_the_brackets_that_it_needs(tmp_path, model, expected):
    study = studies_for(tmp_path, models=["m"], define={"models": {"m": model}})["main"]
    assert typeset(study.models["m"]) == f"${expected}$"


def test_with_other_draws_the_mses_are_judged_and_the_stars_are_not(tmp_path):
    study = {"sample_sizes": [100], "designs": DESIGNS, "realizations": 30, "block_size": 30}
    stepped = Stepped(tmp_path, **study, draws=40).comparison()
    compared = hd.load("comparison", tmp_path)
    assert set(compared.table) == {"A2"}
    assert set(compared.verdict) == {"reproduced"}
    assert "40 draws in place of the paper's 500" in not_compared(stepped.study)[0]
    # The paper's realizations vary less than ours, by what 460 more draws average away.
    errors = hd.load("squared_errors", tmp_path, design="BCRD").query("model == 'Z'")
    groups = errors.groupby("realization").squared_error
    theirs = groups.mean().var() - groups.var().mean() * (1 / 40 - 1 / 500)
    error = np.sqrt(groups.mean().var() / 30 + theirs / 50 + 1e-8 / 12)
    z = compared.z[compared.item == "(Intercept)"].item()
    assert z == pytest.approx((errors.squared_error.mean() - 0.01) / error)


def test_a_study_with_other_noise_is_told_why_it_is_not_compared(tmp_path):
    study = studies_for(tmp_path, sample_sizes=[100], noise_sd=1)["main"]
    assert not_compared(study) == [
        "The settings of Z and LNL are not the paper's, so their results are not compared with it."
    ]
