"""What changes with n: slopes against theory and a plain fit, crossovers, and their wording."""

import re
import subprocess

import numpy as np
import pandas as pd
import pytest
import yaml
from commands import ROOT
from hypothesis import given
from hypothesis import strategies as st
from steps import Stepped, studies_for

import hybrid_design as hd
from hybrid_design.analysis.convergence import crossover_table, excess_slope, over_the_floor, wins
from hybrid_design.paper import theory
from hybrid_design.paper.exhibits import exhibits
from hybrid_design.paper.grid import DESIGNS
from hybrid_design.report import latex
from hybrid_design.report.findings import across_n as words
from hybrid_design.report.tables.across_n import by_n_layout, by_n_rows
from hybrid_design.study.results import Goals
from hybrid_design.study.spec import built_in

GOALS = Goals("BCRD", 0.05, 0.8, realizations=20)


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sizes")
    study = {"models": ["Z", "L", "LNL"], "designs": DESIGNS, "block_size": 20}
    Stepped(folder, **study, sample_sizes=[40, 80, 160, 320], realizations=20).across_n()
    names = ("gain", "ratios", "convergence", "crossover")
    return {name: hd.load(name, folder).drop(columns="study") for name in names}


def test_slopes_are_those_of_a_plain_fit_and_near_the_theory(tables):
    found = tables["convergence"].set_index(["model", "design"])
    gain = tables["gain"].query("estimator == 'difference' and model != 'Z'")
    for key, rows in gain.groupby(["model", "design"]):
        slope = np.polyfit(np.log(rows.n), np.log(rows.mse - rows.floor), 1)[0]
        assert found.slope[key] == pytest.approx(slope, abs=1e-6)
    np.testing.assert_array_equal(found.theory["L"], [-1, -1, -4, -2, -2, np.nan])
    np.testing.assert_array_equal(found.theory["LNL"], [-1, -1, -1, -2, -2, -2])
    # The rates are limits, and matching's is still about 0.1 steeper at these sizes.
    assert not ((found.slope - found.theory).abs() > 0.15 + 4 * found.std_error).any()
    assert found.loc["Z", ["slope", "theory", "smallest_n"]].isna().all(axis=None)


def test_a_slopes_standard_error_is_its_spread_over_repeated_runs(rng):
    n = np.repeat([20, 50, 400], 40)
    runs = (
        pd.DataFrame({"n": n, "floor": 1 / n, "mse": 1 / n + rng.gamma(2, size=len(n)) / n**2})
        for _ in range(300)
    )
    fits = pd.DataFrame(map(excess_slope, runs))
    assert fits.slope.mean() == pytest.approx(-2, abs=0.01)
    assert fits.std_error.mean() == pytest.approx(fits.slope.std(), rel=0.12)


@pytest.mark.parametrize(
    ("formula", "covariates", "slopes"),
    [
        ("x1", {"distribution": "uniform", "dimensions": 1}, [-6, -3, -8]),
        ("x1/2 + w*x2", {"distribution": "uniform"}, [-4, -2, np.nan]),
        ("abs(x1) + sin(x2)", {"distribution": "uniform", "dimensions": 4}, [-1, -1.5, -1.5]),
        ("x1 > 0", {"distribution": "uniform"}, [-1, np.nan, np.nan]),
        ("1/x1", {"distribution": "uniform"}, [-1, np.nan, np.nan]),
        ("x1^2", {"distribution": "normal"}, [-1, np.nan, np.nan]),
        ("x1 + x2", {"distribution": "uniform", "hidden": ["x2"]}, [np.nan] * 3),
        ("x1 + arrival", {"distribution": "uniform"}, [np.nan] * 3),
        ("x1", {"distribution": "bernoulli", "parameters": {"p": 0.5}}, [np.nan] * 3),
    ],
)
def test_theory_is_given_only_where_it_holds(tmp_path, formula, covariates, slopes):
    define = {"models": {"m": formula}, "covariates": {"c": covariates}}
    study = studies_for(tmp_path, models=["m"], covariates=["c"], define=define)["main"]
    setting = theory.setting_of(study.covariates["c"], study.roles["c"], study.models["m"])
    found = [theory.slope_of_mse(design, setting) for design in ("G", "M", "MG")]
    np.testing.assert_array_equal(found, slopes)


def exact_errors(mse, mcse=0.001):
    case = {"covariates": "x", "n": 10, "model": "L", "floor": 1}
    return pd.DataFrame(case | {"design": ["A", "B"], "mse": mse, "mcse": mcse})


@pytest.mark.parametrize(
    ("mse", "mcse", "is_won"), [(3, 0.2, True), (3, 1, False), (1.04, 0, False)]
)
def test_a_wide_gap_in_the_exact_errors_is_a_win_though_noise_hides_it(mse, mcse, is_won):
    pair = {"covariates": "x", "n": 10, "model": "L", "design_a": "A", "design_b": "B"}
    ratios = pd.DataFrame([pair | {"ratio": 0.5, "p_value": 0.2}])
    gain = exact_errors([mse, 1], mcse)
    for floor, has_pilot in ((1, False), (0, False), (np.nan, False), (1, True)):
        found = wins(ratios, gain.assign(floor=floor), 0.05, 10, has_pilot)
        assert list(found.b_wins) == [is_won, False]
    assert not wins(ratios, gain.assign(floor=0), 0.05, 10, has_pilot=True).b_wins.any()


@pytest.mark.parametrize(("mse", "is_won"), [(1.01, True), (1 + 1e-15, False), (0.99, False)])
def test_the_paired_test_wins_nothing_that_the_exact_errors_deny(mse, is_won):
    pair = {"covariates": "x", "n": 10, "model": "L", "design_a": "A", "design_b": "B"}
    ratios = pd.DataFrame([pair | {"ratio": 0.9, "p_value": 0.01}])
    found = wins(ratios, exact_errors([mse, 1]), 0.05, 10, has_pilot=False)
    assert list(found.b_wins) == [is_won, False]


def test_designs_with_unlike_arms_are_divided_by_one_floor(tmp_path):
    define = {"designs": {"uneven": {"design": "BCRD", "ratio": "4:1"}}}
    study = {"models": ["Z", "L"], "designs": ["BCRD", "uneven"], "sample_sizes": [20]}
    Stepped(tmp_path, **study, define=define).gain()
    rows = over_the_floor(hd.load("gain", tmp_path)).query("model == 'Z'")
    assert list(rows.over_floor) == pytest.approx([1, (1 / 16 + 1 / 4) / (1 / 10 + 1 / 10)])
    assert rows.is_shown.all()
    studies = studies_for(tmp_path, **study, define=define)
    assert not any(each.null_models for each in exhibits(studies).values())


def test_the_order_of_the_sizes_does_not_matter(tmp_path):
    a, b = (studies_for(tmp_path, sample_sizes=n)["main"] for n in ([40, 20], [20, 40]))
    assert a.identity() == b.identity()


def test_rounding_is_not_taken_for_an_error(tmp_path):
    Stepped(tmp_path, models=["L"], noise_sd=0, estimators=["adjusted"]).gain()
    gain = hd.load("gain", tmp_path)
    assert list(gain.mse == 0) == list(gain.estimator == "adjusted")
    assert gain.ratio.isna().all()
    assert not hd.load("adjusted_squared_errors", tmp_path).squared_error.any()


@given(st.lists(st.tuples(st.sampled_from([0.5, 2.0]), st.booleans()), min_size=1, max_size=6))
def test_a_crossover_is_the_start_of_the_last_unbroken_run_of_wins(results):
    sizes = [10 * (k + 1) for k in range(len(results))]
    ratios = pd.DataFrame(results, columns=["ratio", "is_clear"]).assign(
        covariates="x", model="L", design_a="A", design_b="B", n=sizes
    )
    ratios["p_value"] = np.where(ratios.is_clear, 0.01, 0.2)
    gains = (exact_errors([1, row.ratio], mcse=9).assign(n=row.n) for row in ratios.itertuples())
    found = crossover_table(wins(ratios, pd.concat(gains), 0.05, 50, has_pilot=False))
    for winner, ratio in (("B", 0.5), ("A", 2.0)):
        starts = [n for k, n in enumerate(sizes) if set(results[k:]) == {(ratio, True)}]
        assert list(found.n_from[found.design_b == winner].dropna()) == starts[:1]


def test_the_hybrids_win_under_a_mixed_model_and_the_answer_says_so(tables):
    n_from = tables["crossover"].set_index(["model", "design_a", "design_b"]).n_from
    assert len(n_from) == 3 * 6 * 5
    assert n_from["LNL", "G", "MG"] == 40
    assert pd.isna(n_from["LNL", "MG", "G"])
    answer = words.answer(
        tables["gain"], tables["ratios"], tables["convergence"], GOALS, DESIGNS[4:]
    )
    assert "MR and MG are unbeaten at every n from 40 to 320" in answer.lead
    leader, last = re.search(r"(\w+) lowers.* fades to (\d+)% by n = 320", answer.lead).groups()
    mse = tables["gain"].query("estimator == 'difference' and model == 'LNL' and n == 320")
    mse = mse.set_index("design").mse
    assert int(last) == round(100 * (1 - mse[leader] / mse["M"]))
    assert all("BCRD with regression adjustment" in text for text in answer.by_model[:2])
    assert answer.by_model[2] == "Under model Z, every design is on the noise floor."


def test_the_table_by_n_is_one_float_for_a_dozen_sizes(tables):
    rows = by_n_rows(tables["gain"], tables["ratios"], tables["convergence"], GOALS)
    np.testing.assert_allclose(rows.over_floor, rows.mse / rows.floor)
    shifted = (rows.assign(n=rows.n * factor) for factor in (1, 17, 301))
    rows = pd.concat(shifted, ignore_index=True)
    more = (rows.replace({"model": {"L": a, "LNL": b}}) for a, b in (("L", "LNL"), ("NL", "LsNL")))
    (table,) = by_n_layout(pd.concat(more, ignore_index=True), "uniform covariates", GOALS)
    assert (len(table.rows), len(table.header)) == (24, 2 + 12 + 2)
    assert latex.fragment([table], "a", "").count(r"\begin{table}") == 1


def test_sizes_are_added_to_the_papers_four():
    command = ["make", "--dry-run", "--old-file=.venv/ready", "paper", "SIZES=50 500,100"]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    sizes = yaml.safe_load(re.search(r"sample_sizes=(\[.*\])", printed)[1])
    assert sorted(sizes) == [32, 50, 100, 132, 200, 500]


def test_no_companion_gives_a_built_in_name_another_meaning():
    for file in ROOT.glob("workflow/studies/*.yaml"):
        define = yaml.safe_load(file.read_text()).get("define", {})
        assert not define.get("covariates", {}).keys() & built_in.COVARIATES.keys(), file
        assert not define.get("models", {}).keys() & built_in.MODELS.keys(), file
