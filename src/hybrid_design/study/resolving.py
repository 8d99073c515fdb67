"""Look up and try out all that a study names, so that a bad value stops it before any job."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hybrid_design.analysis.randomization import others_needed
from hybrid_design.designs import randomness
from hybrid_design.designs.catalogue import check_serves, find_design
from hybrid_design.messages import about, suggest
from hybrid_design.sources import source_of
from hybrid_design.study import selection
from hybrid_design.study.configured import ConfiguredDesign
from hybrid_design.study.covariates import Population, Source, distribution
from hybrid_design.study.definitions import CovariatesSpec, DesignSpec
from hybrid_design.study.models import model
from hybrid_design.study.own_design import own_design
from hybrid_design.study.populations import read_population
from hybrid_design.study.roles import roles
from hybrid_design.study.seeds import stream
from hybrid_design.study.settings import Settings
from hybrid_design.study.study import Study
from hybrid_design.study.sweeps import swept_keys

MAX_JOBS = 100_000
MAX_CELLS = 200
MAX_TERMS = 1_500  # models × designs, the side of the OLS matrix


def resolve(name: str, settings: Settings, folders: Sequence[Path] = (Path(),)) -> Study:
    """Files are sought in ``folders``."""
    sets, responses = selection.covariates(settings), selection.models(settings)
    chosen = selection.designs(settings)
    _check_size(settings, len(sets), len(responses), len(chosen))
    sources, their_roles, models, designs, labelled = {}, {}, {}, {}, {}
    for key, (variant, response) in responses.items():
        with about(f"define.models.{variant.base}"):
            models[key] = model(response)
    for key, (variant, source) in sets.items():
        with about(f"define.covariates.{variant.base}"):
            sources[key] = resolve_source(source, folders)
            their_roles[key] = roles(sources[key], source)
    for key, (variant, design) in chosen.items():
        with about(f"define.designs.{variant.base}"):
            designs[key] = _design(design, settings, folders)
        labelled[key] = variant._replace(base=" ".join((design.label or variant.base).split()))
    labels = {key: variant.describe() for key, variant in labelled.items()}
    swept = swept_keys(
        {
            "covariates": {key: each.variant for key, each in sets.items()},
            "model": {key: each.variant for key, each in responses.items()},
            "design": labelled,
        }
    )
    study = Study(name, settings, sources, their_roles, models, designs, labels, swept)
    _check_names(study)
    if study.needs("power"):
        _check_power(settings)
    for covariates, n in study.grid.cells:
        _try_out(study, covariates, n)
    return study


def _find(file: str, folders: Sequence[Path]) -> Path:
    for folder in folders:
        if (path := folder / Path(file).expanduser()).is_file():
            return path.resolve()
    raise ValueError(f"there is no file {file!r} beside the study file or in the current folder")


def resolve_source(spec: CovariatesSpec, folders: Sequence[Path] = ()) -> Source:
    if spec.distribution is not None:
        return distribution(spec.distribution, spec.parameters, spec.dimensions, spec.correlation)
    return read_population(spec, None if spec.file is None else _find(spec.file, folders))


def _design(spec: DesignSpec, settings: Settings, folders: Sequence[Path]) -> ConfiguredDesign:
    unique = settings.unique if spec.unique is None else spec.unique
    if spec.design is not None:
        design = find_design(spec.design)
        shared = {"protocol": spec.protocol or settings.protocol, "unique": unique}
        options = design.resolve(shared | spec.built_in_options)
        check_serves(design, options["ratio"])
        return ConfiguredDesign(design, options, source_of(design.draw))
    file, _, function = str(spec.function).rpartition(":")
    if not file:
        raise ValueError("function must be a file and a name, like my_designs.py:alternate")
    path = _find(file.removesuffix(".py") + ".py", folders)
    return own_design(
        path, function, spec.options | spec.sweep, unique=unique, equal_arms=spec.equal_arms
    )


def _check_size(settings: Settings, sets: int, models: int, designs: int) -> None:
    cells = sets * len(settings.sample_sizes)
    if cells > MAX_CELLS:
        raise ValueError(f"covariates × sample_sizes is {cells}, over the limit of {MAX_CELLS}")
    if models * designs > MAX_TERMS:
        raise ValueError(
            f"models × designs is {models * designs:,}, over the limit of {MAX_TERMS:,}"
        )
    extras = {"adjusted", "randomness", "power"} & {*settings.estimators, *settings.analyses}
    if "tradeoff" in settings.analyses:
        extras |= {"randomness", "power"}
    steps_a_design = 2 + len(extras)  # allocations and squared errors, and one for each of those
    blocks = math.ceil(settings.realizations / settings.block_size)
    jobs = cells * blocks * (2 + steps_a_design * designs)
    if jobs > MAX_JOBS:
        raise ValueError(
            f"block_size: the study would need {jobs:,} jobs, over the limit of {MAX_JOBS:,}. "
            "Raise block_size, or ask for fewer realizations."
        )


def _check_names(study: Study) -> None:
    if shared := study.models.keys() & study.designs.keys():
        raise ValueError(
            f"models: {min(shared)} is also a design, which would confuse the OLS terms"
        )
    if study.reference not in study.designs:
        hint = suggest(study.reference, study.designs)
        raise ValueError(f"reference: {study.reference!r} is not one of the designs. {hint}")
    labels = list(study.labels.values())
    if len(set(labels)) < len(labels):
        raise ValueError(f"designs: two have the label {max(labels, key=labels.count)!r}")


def _check_power(settings: Settings) -> None:
    if not others_needed(settings.alpha, settings.draws - 1):
        raise ValueError(
            f"draws: with {settings.draws}, no p-value can reach an alpha of {settings.alpha:g}. "
            f"Power needs at least {math.ceil(1 / settings.alpha - 1e-9):,}."
        )
    if settings.target_power <= settings.alpha:
        raise ValueError(f"target_power: must be above alpha, which is {settings.alpha:g}")


def _try_out(study: Study, covariates: str, n: int) -> None:
    """Check a cell's limits, and its models on the first realization."""
    settings, source = study.settings, study.covariates[covariates]
    with about(f"sample_sizes, draws and covariates ({covariates}, n = {n})"):
        for design, options, _ in study.designs.values():
            design.check_size(n, source.dimensions, settings.draws, options)
    seen = len(study.roles[covariates].seen)
    if "adjusted" in settings.estimators and n < seen + 2:
        raise ValueError(f"estimators: adjusted needs n of at least {seen + 2} for {covariates}")
    if study.needs("randomness") and (settings.draws < 2 or n > randomness.MAX_SUBJECTS):
        raise ValueError(
            f"analyses: randomness and tradeoff need 2 or more draws, and n up to "
            f"{randomness.MAX_SUBJECTS:,}"
        )
    with about(f"covariates {covariates}"):
        x = source.sample(n, stream(settings.seed, covariates, n, 0, "x"))
    if isinstance(source, Population):
        x = source.x  # any row may be sampled
    for name, each in study.models.items():
        with about(f"model {name} on covariates {covariates}"):
            each.outcomes(x, source.names, np.zeros(len(x)))
