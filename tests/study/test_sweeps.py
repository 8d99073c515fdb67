"""Sweeps, kinds of noise and outcome, hidden covariates and strata, and studies from Python."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from commands import simulate
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from steps import SMALL, Stepped, studies_for

import hybrid_design as hd
from hybrid_design.study.spec.sweeps import expand


@given(st.lists(st.lists(st.floats(1e-9, 1e9), min_size=1, max_size=4, unique=True), max_size=3))
def test_lists_are_crossed_into_different_names(lists):
    entries = expand("a", {f"k{place}": values for place, values in enumerate(lists)})
    assert len(entries) == np.prod([len(values) for values in lists])
    assert len({tuple(entry.keys.values()) for entry in entries.values()}) == len(entries)


def test_a_sweep_equals_its_variants_written_out(tmp_path):
    wide = {"distribution": "normal", "dimensions": [1, 3]}
    define = {
        "designs": {"strictR": {"design": "R", "keep": [0.1, 0.001]}},
        "covariates": {"wide": wide},
        "models": {"all": "sum(x)"},
    }
    study = {"covariates": ["wide"], "models": ["all"], "designs": ["BCRD", "strictR"]}
    simulate(tmp_path / "swept", plots=True, define=define, noise_sd=[0.5, 2], **study)
    swept = hd.load("mse", tmp_path / "swept")
    assert list(swept)[-3:] == ["dimensions", "noise_sd", "keep"]
    assert len(swept) == 2 * 2 * 3
    assert {"keep_a", "keep_b"} < set(hd.load("ratios", tmp_path / "swept"))
    for key in ("dimensions", "noise_sd", "keep"):
        assert (tmp_path / f"swept/figures/main/sweep_mse_{key}_n12.png").exists()
    define = {
        "designs": {"strictR-keep0.001": {"design": "R", "keep": 0.001}},
        "covariates": {"wide-dimensions3": wide | {"dimensions": 3}},
        "models": {"all": "x1 + x2 + x3"},
    }
    names = {kind: list(entries) for kind, entries in define.items()}
    Stepped(tmp_path / "one", define=define, noise_sd=2, **names).results_tables()
    row = swept.query("dimensions == 3 and noise_sd == 2 and keep == 0.001")
    assert row.mse.item() == pytest.approx(hd.load("mse", tmp_path / "one").mse.item())


def test_a_sweep_of_noise_or_effect_draws_nothing_again(done):
    sweep = {"noise_sd": [0.5, 1], "treatment_effect": [0, 1]}
    jobs = simulate(done, **sweep)
    assert not {job[0] for job in jobs} & {"draw_realizations", "match_pairs", "draw_allocations"}
    mse = hd.load("mse", done, design="MG").query("model.str.startswith('Z')")
    assert list(mse.mse / mse.mse.min()) == pytest.approx(list(4 * mse.noise_sd**2))


def outcomes(folder, rng, **model):
    study = studies_for(folder, models=["m"], define={"models": {"m": model}})["main"]
    x = rng.uniform(-1, 1, (40_000, 2))
    control, common, extra = study.models["m"].outcomes(
        x, study.roles["uniform"], rng.normal(size=len(x))
    )
    return x, control, control + common + extra


def test_noise_has_its_shape_and_sd(tmp_path, rng):
    noise = {"distribution": "gamma", "parameters": {"a": 4}}
    x, control, treated = outcomes(tmp_path, rng, formula="x1", noise=noise, noise_sd="2 + x2 + w")
    for arm, y in enumerate((control, treated)):
        unit = (y - x[:, 0] - arm) / (2 + x[:, 1] + arm)
        assert stats.kstest(4 + 2 * unit, stats.gamma(4).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("outcome", "link", "family"),
    [("binary", "expit", sm.families.Binomial()), ("count", "exp", sm.families.Poisson())],
)
def test_a_glm_recovers_a_discrete_model(tmp_path, rng, outcome, link, family):
    x, *arms = outcomes(tmp_path, rng, formula=f"{link}(x1 - x2/2 + 0.8*w)", outcome=outcome)
    for arm, y in enumerate(arms):
        fit = sm.GLM(y, sm.add_constant(x), family).fit()
        assert (np.abs(fit.params - [0.8 * arm, 1, -0.5]) < 4 * fit.bse).all()
        assert fit.pearson_chi2 / len(y) == pytest.approx(1, abs=0.04)


def test_a_binary_error_is_against_the_realizations_average_effect(tmp_path):
    model = {"formula": "0.3 + 0.4*w", "outcome": "binary"}
    Stepped(tmp_path, models=["m"], define={"models": {"m": model}})
    noise = hd.load("realizations", tmp_path).query("realization == 3").unit_noise.to_numpy()
    y0, y1 = (1.0 * (stats.norm.sf(noise) < chance) for chance in (0.3, 0.7))
    w = hd.load("allocations", tmp_path, design="R").w.iloc[-1]
    error = y1[w == 1].mean() - y0[w == 0].mean() - (y1 - y0).mean()
    found = hd.load("squared_errors", tmp_path, design="R").squared_error.iloc[-1]
    assert found == pytest.approx(error**2)


NAMED = """
def f(X, draws, rng, column_names):
    assert column_names == ["age", "sex=f", "sex=m"] and X.shape[1] == 3
    return [[0, 1] * 6] * draws
"""


def test_hidden_columns_reach_only_formulas_and_strata_hold_pairs(tmp_path, rng):
    pilot = {"age": rng.normal(50, 9, 12), "sex": list("fm") * 6, "score": rng.normal(size=12)}
    pd.DataFrame(pilot).to_csv(tmp_path / "pilot.csv", index=False)
    (tmp_path / "own.py").write_text(NAMED)
    define = {
        "covariates": {"pilot": {"file": "pilot.csv", "hidden": ["score"], "strata": ["sex"]}},
        "models": {"real": "score"},
        "designs": {"own": {"function": "own.py:f"}},
    }
    study = {"covariates": ["pilot"], "models": ["real"], "designs": ["M", "own"], "noise_sd": 0}
    Stepped(tmp_path, define=define, estimators=["adjusted"], **study)
    x = np.stack(hd.load("realizations", tmp_path).query("realization == 3").x)
    pairs = hd.load("pairs", tmp_path).query("realization == 3")[["first", "second"]].to_numpy()
    by_age = np.lexsort((x[:, 0], x[:, 1])).reshape(-1, 2)
    assert set(map(frozenset, pairs)) == set(map(frozenset, by_age))
    w = hd.load("allocations", tmp_path, design="M").w.iloc[-1]
    expected = sm.OLS(x[:, 3] + w, np.column_stack([w, x[:, :3]])).fit().params[0]
    found = hd.load("adjusted_squared_errors", tmp_path, design="M").estimate.iloc[-1]
    assert found == pytest.approx(expected)


def test_a_study_runs_from_python(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = hd.run(SMALL | {"sample_sizes": np.array([12]), "output": tmp_path / "out"}, cores=1)
    assert folder == tmp_path / "out"
    by_hand = hd.load("squared_errors", folder).query("design == 'R' and model == 'Z'")
    table = hd.load("mse", folder, design="R")
    assert table.mse[0] == pytest.approx(by_hand.squared_error.mean())
    with pytest.raises(ValueError, match="Did you mean 'efficiency'"):
        hd.load("eficiency", folder)
    with pytest.raises(ValueError, match="designs: 'MGG' is unknown"):
        hd.run(SMALL | {"designs": ["MGG"]})
