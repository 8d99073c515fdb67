"""Try out a study, so that a bad value stops it before any job."""

import math

import numpy as np

from hybrid_design.analysis import randomness
from hybrid_design.analysis.randomization import others_needed
from hybrid_design.common.messages import about, suggest
from hybrid_design.designs.catalogue import check_caliper
from hybrid_design.designs.limits import check_limit
from hybrid_design.designs.options import Options
from hybrid_design.study.data.covariates import Population
from hybrid_design.study.data.seeds import stream
from hybrid_design.study.spec.built_in import OBSERVED
from hybrid_design.study.spec.settings import Settings
from hybrid_design.study.study import Study

MAX_PARTS = 50_000  # cells × designs × blocks
MAX_CELLS = 200
MAX_TERMS = 1_500  # models × designs, the side of the OLS matrix


def check_study(study: Study) -> None:
    _check_names(study)
    if study.asks_for("power", "tradeoff"):
        _check_power(study.settings)
    _check_arms(study)
    for covariates, n in study.grid.cells:
        _check_limits(study, covariates, n)
        if isinstance(study.covariates[covariates], Population):
            _try_models(study, covariates, n)


def try_out(study: Study) -> None:
    """The checks that sample from distributions. They need SciPy's, which are slow to load."""
    for name, source in study.covariates.items():
        if not isinstance(source, Population):
            with about(f"define.covariates.{name}"):
                source.sample(1, np.random.default_rng(0))
            for n in study.settings.sample_sizes:
                _try_models(study, name, n)


def check_size(settings: Settings, sets: int, models: int, designs: int) -> None:
    cells = sets * len(settings.sample_sizes)
    check_limit("covariates × sample_sizes", cells, MAX_CELLS)
    check_limit("models × designs", models * designs, MAX_TERMS)
    parts = cells * designs * math.ceil(settings.realizations / settings.block_size)
    if parts > MAX_PARTS:
        raise ValueError(
            f"block_size: cells × designs × blocks is {parts:,}, over the limit of {MAX_PARTS:,}. "
            "Each takes several jobs. Raise block_size, or ask for fewer realizations."
        )


def _check_names(study: Study) -> None:
    if shared := study.models.keys() & study.designs.keys():
        raise ValueError(
            f"models: {min(shared)} is also a design, which would confuse the OLS terms"
        )
    if study.reference not in study.designs:
        hint = suggest(study.reference, study.designs)
        raise ValueError(f"reference: {study.reference!r} is not one of the designs. {hint}")
    for key, labels in study.labels._asdict().items():
        texts = list(labels.values())
        if len(set(texts)) < len(texts):
            raise ValueError(f"{key}: two have the label {max(texts, key=texts.count)!r}")


def _check_arms(study: Study) -> None:
    more = [name for name, each in study.designs.items() if each.has_more_arms]
    if more and study.asks_for("randomness", "tradeoff"):
        raise ValueError(
            f"analyses: randomness and tradeoff are defined for two arms, and {more[0]} has more. "
            "The other analyses, such as power, gain and rates, take any number of arms."
        )
    has_strata = any(roles.strata for roles in study.roles.values())
    for name, each in study.designs.items():
        with about(f"design {name}"):
            check_caliper(Options(**each.options), has_strata)


def _check_power(settings: Settings) -> None:
    if not others_needed(settings.alpha, settings.draws - 1):
        raise ValueError(
            f"draws: with {settings.draws}, no p-value can reach an alpha of {settings.alpha:g}. "
            f"Power needs at least {math.ceil(1 / settings.alpha - 1e-9):,}."
        )
    if settings.target_power <= settings.alpha:
        raise ValueError(f"target_power: must be above alpha, which is {settings.alpha:g}")


def _check_limits(study: Study, covariates: str, n: int) -> None:
    settings, source = study.settings, study.covariates[covariates]
    with about(f"sample_sizes, draws and covariates ({covariates}, n = {n})"):
        for each in study.designs.values():
            each.design.check_size(n, source.dimensions, settings.draws, each.options)
    seen = len(study.roles[covariates].seen)
    if "adjusted" in settings.estimators and n < seen + 2:
        raise ValueError(f"estimators: adjusted needs n of at least {seen + 2} for {covariates}")
    if study.asks_for("randomness", "tradeoff") and (
        settings.draws < 2 or n > randomness.MAX_SUBJECTS
    ):
        raise ValueError(
            f"analyses: randomness and tradeoff need 2 or more draws, and n up to "
            f"{randomness.MAX_SUBJECTS:,}"
        )


def _try_models(study: Study, covariates: str, n: int) -> None:
    """Evaluate every model on the cell's first realization."""
    settings, source = study.settings, study.covariates[covariates]
    with about(f"covariates {covariates}"):
        x = source.sample(n, stream(settings.seed, covariates, n, 0, "x"))
    if isinstance(source, Population):
        x = source.x  # any row may be sampled
    for name, model in study.models.items():
        with about(f"model {name} on covariates {covariates}"):
            if model.is_observed and OBSERVED not in source.names:
                raise ValueError("it needs their outcome, as in {file: pilot.csv, outcome: score}")
            model.outcomes(x, study.roles[covariates], np.zeros(len(x)))
