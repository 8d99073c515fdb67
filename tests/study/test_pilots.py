"""What a study makes of a pilot: the chance in its rows, and the rule that a trial would follow."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from steps import Stepped

import hybrid_design as hd
from hybrid_design.analysis.linear import weights_of
from hybrid_design.analysis.pilots import margin_of, other_pilots
from hybrid_design.designs.imbalance import whiten

PILOT = {
    "covariates": ["pilot"],
    "models": ["observed"],
    "define": {"covariates": {"pilot": {"file": "pilot.csv", "outcome": "y"}}},
}


def write_pilot(folder, x, y):
    pd.DataFrame({"a": x[:, 0], "b": x[:, 1], "y": y}).to_csv(folder / "pilot.csv", index=False)


def test_other_pilots_move_a_ratio_as_much_as_new_outcomes_do(rng):
    """With the covariates fixed, each MSE is a quadratic form in the outcomes."""
    x = rng.normal(size=(60, 2))
    basis = whiten(x)
    weights = [weights_of(hd.draw(x, name, rng=rng), basis) for name in ("M", "BCRD")]

    def spread(outcomes):
        ours, theirs = (((c @ outcomes.T) ** 2).mean(axis=0) for c in weights)
        return np.log(ours / theirs).var()

    new = x.sum(axis=1) + rng.normal(size=(4000, 60))
    made_up = [spread(other_pilots(y, basis, rng)) for y in new[:100]]
    assert np.mean(made_up) == pytest.approx(spread(new), rel=0.15)


def test_where_the_design_cannot_gain_a_small_pilot_seldom_says_that_it_does(tmp_path, rng):
    """Every realization has the same 40 subjects, so Monte Carlo error alone would be near 0."""
    covered = []
    for _ in range(6):
        write_pilot(tmp_path, rng.normal(size=(40, 2)), rng.normal(size=40))
        study = {"sample_sizes": [40], "designs": ["BCRD", "M"], "draws": 500, "realizations": 20}
        Stepped(tmp_path, **PILOT, **study, block_size=20).results_tables().efficiency().gain()
        rows = [hd.load(name, tmp_path).iloc[-1] for name in ("ratios", "efficiency", "gain")]
        assert all(np.log(row.high / row.low) > 8 * row.ratio_mcse / row.ratio for row in rows)
        covered.append(rows[0].low < 1 < rows[0].high)
    assert sum(covered) >= stats.binom.ppf(0.005, 6, 0.95)


def test_the_margin_is_from_the_residuals_kurtosis(rng):
    x = rng.normal(size=(80, 2))
    y = x.sum(axis=1) + rng.uniform(size=80)
    fit = sm.OLS(y, sm.add_constant(x)).fit()
    error = ((stats.kurtosis(fit.resid, fisher=False) - 77 / 80) / fit.df_resid) ** 0.5
    assert margin_of(y, whiten(x), True).factor == pytest.approx(np.exp(1.28 * error), rel=1e-5)


@pytest.mark.parametrize("is_skewed", [False, True])
def test_a_sample_size_has_its_margin_or_is_withheld(tmp_path, rng, is_skewed):
    x, noise = rng.normal(size=(100, 2)), rng.normal(size=100)
    write_pilot(tmp_path, x, np.exp(1.5 * noise) if is_skewed else noise)
    study = {"sample_sizes": [30], "designs": ["BCRD"], "analyses": ["power"], "draws": 200}
    Stepped(tmp_path, **PILOT, **study, treatment_effect=0.3, realizations=20).power()
    row = hd.load("sample_size", tmp_path).iloc[-1]
    text = (tmp_path / "results/tables/main/sample_size.md").read_text()
    if is_skewed:
        assert row[["n", "low", "high", "extrapolated_n"]].isna().all()
        assert row.pilot_rows_needed > 200
        assert f"at least {row.pilot_rows_needed:,.0f} rows" in text
    else:
        by_formula = 4 * noise.var(ddof=1) * (2.8016 / 0.3) ** 2
        assert row.extrapolated_n == pytest.approx(by_formula * row.pilot_margin, rel=0.1)
        assert 1.1 < row.pilot_margin < 1.3


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("n", "used"), [(10, "BCRD"), (20, "M"), (100, "MG")])
def test_the_design_named_default_draws_as_assign_does(rng, n, used):
    x = rng.uniform(size=(n, 2))
    trial, drawn = hd.assign(x, rng=1), hd.draw(x, "default", draws=2000, rng=1)
    assert trial.design == hd.assign(x, "default", rng=1).design == used
    whole = np.vstack([trial.allocation, trial.reference])
    assert {row.tobytes() for row in drawn} == {row.tobytes() for row in whole}


def test_the_default_has_power_at_an_n_where_mg_has_none(tmp_path):
    study = {"sample_sizes": [20], "models": ["Z"], "designs": ["MG", "default"], "draws": 400}
    Stepped(tmp_path, **study, analyses=["power"]).power()
    mg, default = hd.load("power", tmp_path).query("test == 'randomization'").power
    assert mg < 0.2 < 0.8 < default
