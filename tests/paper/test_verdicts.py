"""Our numbers against the paper's and a separate implementation's, and the verdicts on them."""

import re

import numpy as np
import pandas as pd
import pytest
from commands import DATA, run, write_study
from scipy import stats
from steps import Stepped

import hybrid_design as hd
from hybrid_design.analysis.ratios import Estimate
from hybrid_design.paper import claims, comparison
from hybrid_design.report.findings import verdicts as findings
from hybrid_design.study.spec.settings import Settings

PAPER = Settings().model_dump(
    include={"sample_sizes", "models", "designs", "realizations", "draws", "block_size"}
)


def results(folder, name):
    return pd.read_csv(folder / "results" / f"{name}.csv", dtype={"table": str})


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    companions = ["intro", "rates", "randomness", "outliers", "variants"]
    write_study(folder, **PAPER, companions=companions)
    read = ["main/mse", "main/equation_3", "rates/slopes", "outliers/randomness"]
    laid_out = [f"results/paper/table_{number}.csv" for number in ("1", "2", "A1", "A2")]
    run(
        folder,
        "compare_with_paper",
        "judge_claims",
        *(f"results/tables/{t}.csv" for t in read),
        *laid_out,
    )
    return folder


def test_every_table_reproduces_except_a1(paper):
    compared = results(paper, "comparison")
    wholes = compared[compared.item == "whole table"].set_index("table").verdict
    assert wholes.to_dict() == dict.fromkeys(["1", "2", "A2", "A3", "A4"], "reproduced") | {
        "A1": "differs"
    }
    means = compared[(compared.kind == "cell mean") & (compared.table != "A1")]
    assert len(means) == 90
    assert means.z.abs().max() <= 4
    assert comparison.repeated_tables() == [("A1", "A2")]


def test_the_papers_folder_has_the_published_values_and_marks_only_what_differs(paper):
    for number in ("A1", "A2"):
        ours, theirs = results(paper, f"paper/table_{number}"), comparison.published("ols")
        for column in ("estimate", "std_error", "t_value", "p_value"):
            assert list(ours[f"{column}_published"]) == list(theirs[theirs.table == number][column])
    marks = {k: (paper / f"results/paper/table_{k}.md").read_text() for k in ("1", "2", "A1", "A2")}
    assert [number for number, text in marks.items() if "†" in text] == ["A1"]
    assert re.search(r"\(Intercept\) \| 0\.03\d\d† \| 0\.0100 \|", marks["A1"])  # truly 1/32
    assert re.search(r"Linear \| MG \| −4\.\d\d \| −4\.55 \| 0\.00\d+ \| 0\.00105 ", marks["1"])
    assert re.findall(r"model (\w+)\n", marks["2"]) == ["L", "LsNL", "LNL", "NL"]
    stars = results(paper, "paper/table_2").merge(
        comparison.published("tukey_stars"), on=["model", "design_a", "design_b"]
    )
    assert len(stars) == 75
    assert list(stars.stars_published) == list(stars.stars_y)


def test_z_follows_its_formula(paper):
    ours = results(paper, "tables/main/mse").query("covariates == 'uniform' and n == 100")
    ours = ours.set_index(["design", "model"]).loc["M", "L"]
    z = (ours.mse - (0.0100 + 0.7016 - 0.6887)) / np.sqrt(2 * ours.mcse**2 + 4e-8 / 12)
    row = results(paper, "comparison").set_index(["table", "item"]).loc["A2", "MSE of M under L"]
    assert row.z == pytest.approx(z)


def test_cells_that_the_paper_lacks_agree_with_a_separate_implementation(paper, tmp_path):
    Stepped(tmp_path, **PAPER | {"sample_sizes": [100], "covariates": ["normal"]}).results_tables()
    keys = ["covariates", "n", "model", "design"]
    ours = pd.concat(results(folder, "tables/main/mse") for folder in (paper, tmp_path))
    both = pd.read_csv(DATA / "expected_mse.csv").merge(ours, on=keys)
    z = (both.mse_y - both.mse_x) / np.sqrt(both.realization_sd**2 / 50 + both.mse_se**2)
    assert len(z) == 90
    assert z.abs().max() <= 4


def test_terms_are_spelt_and_ordered_as_printed(paper):
    printed = comparison.published("ols").query("table == 'A3'").term
    assert list(results(paper, "tables/main/ols").query("n == 132").term) == list(printed)


def test_slopes_and_equation_3_are_near_the_theory(paper):
    slopes = results(paper, "tables/rates/slopes").query("claimed")
    assert len(slopes) == 12
    np.testing.assert_allclose(slopes.slope, slopes.theory, atol=0.15)
    reduction = results(paper, "tables/main/equation_3").query("n >= 100")
    np.testing.assert_allclose(reduction.measured, reduction.predicted, atol=0.06)


def test_claims_are_judged_check_by_check(paper):
    judged = results(paper, "claims").query("covariates == 'uniform' and n == 100")
    verdicts = judged.drop_duplicates("check").set_index("check").verdict
    assert verdicts["MG equals G under L"] == verdicts["MG beats GM under LNL"] == "holds"
    assert verdicts["MG equals R under L"] == "fails"  # R leaves 1.37 times the MSE


@pytest.mark.parametrize(
    ("relation", "ratio", "verdict"),
    [
        ("equals", (1, 0.95, 1.05, 0.9), "holds"),
        ("equals", (1, 0.5, 2, 0.9), "inconclusive"),
        ("equals", (1.3, 1.2, 1.4, 0), "fails"),
        ("equals", (1,), "inconclusive"),
        ("beats", (0.8, 0.7, 0.9, 0.01), "holds"),
        ("beats", (0.8, 0.6, 1.1, 0.3), "inconclusive"),
        ("beats", (1, 0.98, 1.02, 1), "fails"),
        ("is no worse than", (0.5, 0.4, 0.6, 0), "holds"),
    ],
)
def test_a_large_p_value_is_not_equality(relation, ratio, verdict):
    assert claims.judge(relation, Estimate(*ratio)) == verdict


def test_a_broken_design_differs(paper):
    summary = hd.load("summaries", paper, study="main", covariates="uniform", n=100)
    summary = summary.query("model == 'L' and design in ('MR', 'M')").replace({"M": "MG"})
    compared = comparison.with_table_verdicts(list(comparison.compare_ols(summary, 100)))
    assert compared.set_index("item").verdict.to_dict() == {
        "whole table": "differs",
        "MSE of MR under L": "reproduced",
        "MSE of MG under L": "differs",
    }


def test_a_broken_design_gets_other_stars(paper):
    summary = hd.load("summaries", paper, study="main", covariates="uniform", n=100)
    broken = summary[summary.design == "G"].assign(design="MG")
    summary = pd.concat([summary[summary.design != "MG"], broken])
    verdicts = pd.DataFrame(comparison.compare_stars(summary.astype({"design": "category"})))
    differing = set(verdicts.item[verdicts.verdict == "differs"])
    assert "MR against MG under NL" in differing
    assert all("MG" in item for item in differing)


def test_the_randomness_claim_is_judged_on_its_companions_allocations(paper):
    judged = results(paper, "claims").query("claim == 'randomness'").set_index(["n", "check"])
    drawn = hd.load("allocations", paper, study="randomness", n=64, design="MG")
    covariances = [np.cov(2 * np.stack(w).T - 1) for _, w in drawn.groupby("realization").w]
    too_high = np.linalg.eigvalsh(covariances)[:, -1] / 2
    row = judged.loc[64, "MG equals M in accidental bias"]
    assert row.high == pytest.approx(stats.ttest_1samp(too_high, 0).confidence_interval().high)
    assert 1.1 < row.low < row.value < too_high.mean()
    assert row.verdict == "fails"
    assert judged.loc[32, "MG equals M in overlap"].verdict == "fails"
    assert judged.loc[256, "MG equals M in overlap"].verdict == "holds"


def test_outliers_cost_mg_its_randomness(paper):
    assert set(results(paper, "claims").query("claim == 'outliers'").verdict) == {"fails"}
    overlap = results(paper, "tables/outliers/randomness").set_index(["design", "n"]).overlap
    np.testing.assert_allclose(overlap["M"], 2, atol=0.03)
    assert overlap["MG", 200] > 10 * overlap["MR", 200]


def test_the_scripts_protocol_reproduces_too(tmp_path):
    Stepped(
        tmp_path, **PAPER | {"sample_sizes": [100], "realizations": 20}, protocol="script"
    ).comparison()
    assert set(results(tmp_path, "comparison").query("table == 'A2'").verdict) == {"reproduced"}


@pytest.mark.parametrize("realizations", [1, 3])
def test_few_realizations_are_inconclusive(tmp_path, realizations):
    Stepped(tmp_path, **PAPER | {"sample_sizes": [100], "realizations": realizations}).comparison()
    assert set(results(tmp_path, "comparison").verdict) == {"inconclusive"}


@pytest.mark.parametrize(
    "change",
    [
        {"noise_sd": 1},
        {"define": {"models": {"L": "x1"}}},
        {"define": {"covariates": {"uniform": {"distribution": "uniform", "dimensions": 3}}}},
        {"define": {"designs": {"R": {"design": "R", "keep": 0.1}}}},
    ],
)
def test_other_settings_are_not_compared(tmp_path, change):
    study = {"sample_sizes": [100], "models": ["L"], "designs": ["R"], "draws": 500}
    Stepped(tmp_path, **study | change).comparison()
    assert results(tmp_path, "comparison").empty


def test_the_page_counts_the_papers_claims_and_says_where_tukey_misses(paper):
    judged = findings.claim_findings(results(paper, "claims"))
    assert findings.plain_findings([], judged)[-1].startswith("Of the paper's 15 claims")
    cell = {"study": "main", "covariates": "uniform", "n": 100}
    tukey, ratios = (hd.load(name, paper, **cell) for name in ("tukey", "ratios"))
    missed = (tukey.p_value >= 0.05) & (ratios.p_value < 0.05)
    said = findings.on_stars(tukey)
    assert f"The paired test alone is significant for {missed.sum()} of those" in said
    key = ratios.query("model == 'LNL' and design_a == 'M' and design_b == 'MG'").p_value.item()
    assert key < 1e-6
    assert f"MG against M under model LNL: it gives p = 0.10, and the paired test {key:.1g}" in said
