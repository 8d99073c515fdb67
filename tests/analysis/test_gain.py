"""The table ``gain``, the headline that rests on it, and studies of real outcomes."""

import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
from commands import ROOT, simulate
from statsmodels.datasets import anes96, star98
from steps import Stepped, studies_for

import hybrid_design as hd
from hybrid_design.analysis.gain import gain_table, has_heavy_tail
from hybrid_design.report.findings import best as headline
from hybrid_design.report.tables.gain import notes_on
from hybrid_design.study.results import Goals

GOALS = Goals("BCRD", 0.05, 0.8)


@pytest.mark.parametrize(
    ("model", "mean", "sd"),
    [
        ({"formula": "x1^2", "noise_sd": 2}, lambda x, w: x[:, 0] ** 2, lambda x, w: 2),
        (
            {"formula": "x1 + w*x2^2", "noise_sd": "1 + abs(x1) + w*abs(x2)"},
            lambda x, w: x[:, 0] + w * x[:, 1] ** 2,
            lambda x, w: 1 + abs(x[:, 0]) + w * abs(x[:, 1]),
        ),
    ],
)
def test_the_mse_is_the_average_over_every_sign_of_the_noise(tmp_path, model, mean, sd):
    """Noise of ±1 has the two moments that matter, and 2⁸ values."""
    define = {"models": {"m": model}, "designs": {"B": {"design": "BCRD", "ratio": "3:1"}}}
    Stepped(
        tmp_path, sample_sizes=[8], models=["m"], designs=["B"], realizations=1, define=define
    ).gain()
    x, noise = (
        np.stack(hd.load("realizations", tmp_path).x),
        np.array(list(product([-1, 1], repeat=8))),
    )
    y0, y1 = (mean(x, w) + sd(x, w) * noise for w in (0, 1))
    found = hd.load("gain", tmp_path).set_index("estimator")
    for estimator, columns in [("difference", []), ("adjusted", x.T)]:
        errors = [
            np.linalg.lstsq(np.array([w, np.ones(8), *columns]).T, np.where(w, y1, y0).T)[0][0]
            - (y1 - y0).mean(axis=1)
            for w in hd.load("allocations", tmp_path).w
        ]
        assert found.mse[estimator] == pytest.approx(np.mean(np.square(errors)))
        if estimator == "difference":  # the variance over the noise alone
            assert list(found.floor) == pytest.approx([np.var(errors, axis=1).mean()] * 2)


def test_adjusted_complete_randomization_ties_with_mg_under_a_linear_model(tmp_path):
    study = {"sample_sizes": [100], "models": ["L", "LNL"], "designs": ["BCRD", "MG"]}
    Stepped(tmp_path, realizations=20, block_size=20, draws=200, **study).gain()
    gain = hd.load("gain", tmp_path).set_index(["model", "design", "estimator"])
    np.testing.assert_allclose(gain.floor, 4 * 0.25 / 100)
    assert gain.mse["L", "BCRD", "adjusted"] == pytest.approx(0.01 * (1 + 2 / 95), rel=0.003)
    assert gain.high["L", "MG", "difference"] < 1  # a real difference, but of only 2%
    assert list(gain.best) == [False, True, True, True, False, False, True, True]
    assert gain.ratio["LNL", "BCRD", "adjusted"] == 1
    assert not gain.heavy_tailed.any()


def test_a_yes_no_outcome_keeps_its_simulated_mse(tmp_path):
    define = {"models": {"m": {"formula": "expit(x1 + w)", "outcome": "binary"}}}
    Stepped(tmp_path, models=["m"], define=define).results_tables().gain()
    gain = hd.load("gain", tmp_path).query("estimator == 'difference'")
    np.testing.assert_allclose(gain.mse, hd.load("mse", tmp_path).mse)
    assert gain.floor.isna().all()


def gain_of(**mse):
    rows = [
        {"design": name.split("_")[0], "estimator": name.split("_")[1], "mse": value}
        for name, values in mse.items()
        for value in values
    ]
    errors = pd.DataFrame(rows).assign(model="m", floor=1.0)
    return gain_table(errors, "BCRD", 0.05).assign(covariates="c", n=20)


def test_the_headline_goes_by_power_where_there_is_any():
    shape = np.linspace(0.9, 1.1, 10)
    gain = gain_of(BCRD_difference=9 * shape, BCRD_adjusted=4 * shape, MG_difference=2 * shape)
    by_mse = headline.answer(gain, None, GOALS, 10)
    assert by_mse.lead.startswith("MG without adjustment is best")
    assert "0.50 times that of BCRD with adjustment" in by_mse.details[0]
    assert "2.00 times the floor" in by_mse.details[1]
    power = gain[["covariates", "n", "model", "design", "estimator"]].assign(
        test="randomization", power=[0.4, 0.22, 0.0], power_mcse=0.01, size=0.05, size_mcse=0.01
    )
    by_power = headline.answer(gain, power, GOALS, 10)
    assert by_power.lead.startswith("Nothing clearly gains on BCRD with adjustment")
    assert any("MG without adjustment has a power of 0.00" in each for each in by_power.details)
    invalid = power.assign(
        test=["randomization", "randomization", "t"], power=[0.4, 0.2, 0.9], size=0.3
    )
    assert not headline.answer(gain, invalid, GOALS, 10).lead.startswith("MG")


def test_a_few_realizations_that_dominate_are_named(rng):
    assert np.mean([has_heavy_tail(rng.gamma(2, size=50)) for _ in range(200)]) == 0
    gain = gain_of(BCRD_adjusted=[1] * 9 + [20], MG_difference=[1] * 10)
    assert gain.heavy_tailed.all()
    assert "A tenth of the realizations hold over half" in notes_on(gain, GOALS)


def test_a_page_names_its_designs_and_keeps_companions_apart(tmp_path):
    define = {"designs": {"R": {"design": "R", "label": "Best 1%"}}}
    simulate(tmp_path, plots=True, sample_sizes=[12, 16], companions=["outliers"], define=define)
    page = (tmp_path / "results/report.html").read_text()
    top, rest = page.split("<h2", 1)
    assert "<dt>BCRD</dt><dd>complete randomization" in top
    assert "Krieger" not in top
    assert (
        "companion outliers, at its own n = 50, 100, 200" in rest.split("Companion studies</h2>")[1]
    )
    fragment = (tmp_path / "results/tables/main/latex/mse_by_n.tex").read_text()
    assert "Model & Design & n = 12 & n = 16" in fragment
    assert "average treatment effect among the n subjects, estimated by the difference" in fragment
    mse = hd.load("mse", tmp_path)
    cells = mse.query("model == 'LNL' and design == 'R'")
    (row,) = re.findall(r"^LNL & Best 1\\% & (.*)", fragment, re.MULTILINE)
    shown = re.findall(r"\d+\.\d+", row)
    (places,) = {len(text.split(".")[1]) for text in shown}
    expected = cells[["mse", "mcse"]].to_numpy().ravel()
    assert list(map(float, shown)) == pytest.approx(expected, abs=0.51 * 10**-places)


@pytest.fixture
def pilot(tmp_path, rng):
    frame = pd.DataFrame({"pre": rng.normal(size=40), "age": rng.normal(size=40)})
    frame = frame.assign(post=frame.pre + rng.normal(size=40), cured=["Yes", "no", "no", "no"] * 10)
    frame.loc[3, "post"] = np.nan
    frame.to_csv(tmp_path / "pilot.csv", index=False)
    return frame


def observed(**keys):
    define = {"covariates": {"pilot": {"file": "pilot.csv"} | keys}}
    return {"covariates": ["pilot"], "models": ["observed"], "define": define}


@pytest.mark.parametrize(
    ("keys", "seen"),
    [
        ({"outcome": "POST"}, ("pre", "age", "cured=no", "cured=yes")),
        ({"outcome": "post - pre"}, ("age", "cured=no", "cured=yes")),
        ({"outcome": "post - pre", "columns": ["pre"], "impute": True}, ("pre",)),
    ],
)
def test_an_outcome_is_hidden_from_the_designs_and_gets_no_noise(tmp_path, pilot, rng, keys, seen):
    study = studies_for(tmp_path, **observed(**keys))["main"]
    assert study.roles["pilot"].seen_names == seen
    assert "Left out 1 rows that have no outcome." in study.notes("pilot")
    x = study.covariates["pilot"].x
    control, common, _ = study.models["observed"].outcomes(
        x, study.roles["pilot"], rng.normal(size=39)
    )
    np.testing.assert_allclose(control, pilot.eval(keys["outcome"].lower()).dropna())
    assert common == 1


@pytest.mark.parametrize("effect", [0.3, -0.15])
def test_a_yes_no_outcome_stays_yes_no(tmp_path, pilot, rng, effect):
    settings = observed(outcome="cured", columns=["age"])
    study = studies_for(tmp_path, treatment_effect=effect, **settings)["main"]
    x = np.tile(study.covariates["pilot"].x, (1000, 1))
    found = study.models["observed"].outcomes(x, study.roles["pilot"], rng.normal(size=len(x)))
    assert set(found.under(np.ones(len(x)))) == {0, 1}
    assert found.effect == pytest.approx(effect, abs=0.01)
    with pytest.raises(
        ValueError, match=r"change in its risk of 0\.25.* from -0\.25 to 0\.75, not 1"
    ):
        studies_for(tmp_path, **settings)


def test_an_effect_that_is_added_to_a_yes_no_column_gets_a_note(tmp_path, pilot):
    settings = observed(columns=["age"], hidden=["cured"]) | {"models": ["m"], "noise_sd": 0}
    settings["define"]["models"] = {"m": "`cured=yes`"}
    assert "has only two values" in studies_for(tmp_path, **settings)["main"].notes("pilot")[-1]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (observed(outcome="psot"), "outcome: .*Did you mean 'post'"),
        (observed(outcome="post", columns=["post"]), "cannot be a covariate as well"),
        (observed(outcome="3"), "uses none of the columns"),
        (observed(outcome="log(age)"), "NaN or infinity"),
        (observed(columns=["age"]), "needs their outcome"),
        (observed(outcome="post") | {"sample_sizes": [40]}, "39 rows.* extrapolates"),
    ],
)
def test_a_mistake_about_the_outcome_is_named(tmp_path, pilot, settings, message):
    with pytest.raises(ValueError, match=message):
        studies_for(tmp_path, **settings)


def test_the_real_companion_has_the_datas_own_outcomes():
    real = studies_for(ROOT, companions=["real"])["real"]
    schools, voters = star98.load_pandas().data, anes96.load_pandas().data
    assert len(real.covariates) == 10
    expected = schools.NABOVE / (schools.NABOVE + schools.NBELOW)
    np.testing.assert_allclose(real.covariates["schools"].x[:, -1], expected)
    assert real.roles["vote"].risk == pytest.approx(voters.vote.mean())
    assert real.roles["party"].seen_names == ("selfLR", "ClinLR", "DoleLR", "age", "educ", "income")
