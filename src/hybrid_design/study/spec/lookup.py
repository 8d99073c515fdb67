"""From a study's lists of names to the definitions that they select."""

from collections.abc import Mapping
from typing import Any, Generic, NamedTuple

from hybrid_design.analysis.estimators import ESTIMATORS
from hybrid_design.common.messages import about, suggest
from hybrid_design.designs.catalogue import DESIGNS
from hybrid_design.study.spec import built_in, sweeps
from hybrid_design.study.spec.define import CovariatesSpec, DesignSpec, EstimatorSpec, ModelSpec
from hybrid_design.study.spec.settings import Settings
from hybrid_design.study.spec.values import S, no_repeats, parse

LIMITS = {"covariates": 100, "models": 100, "designs": 50}


class Selected(NamedTuple, Generic[S]):
    variant: sweeps.Variant
    spec: S


def models(settings: Settings) -> dict[str, Selected[ModelSpec]]:
    observed = {built_in.OBSERVED: {"formula": built_in.OBSERVED, "noise_sd": "0"}}
    known = built_in.MODELS | observed | settings.define.models
    in_full = {name: _model_in_full(entry, settings) for name, entry in known.items()}
    return _select("models", settings.models, in_full, ModelSpec)


def covariates(settings: Settings) -> dict[str, Selected[CovariatesSpec]]:
    known = built_in.COVARIATES | settings.define.covariates
    return _select("covariates", settings.covariates, known, CovariatesSpec)


def designs(settings: Settings) -> dict[str, Selected[DesignSpec]]:
    known = {name: {"design": name} for name in DESIGNS} | settings.define.designs
    return _select("designs", settings.designs, known, DesignSpec)


def estimators(settings: Settings) -> dict[str, EstimatorSpec | None]:
    """The study's estimators, with None for a built-in one. The difference in means is first."""
    own = {}
    for name, entry in settings.define.estimators.items():
        if name in ESTIMATORS or not name.isidentifier():
            raise ValueError(
                f"define.estimators: {name!r} cannot name one. Use letters, digits and _, and "
                "leave difference and adjusted as they are."
            )
        own[name] = parse(EstimatorSpec, entry, f"define.estimators.{name}")
    for name in settings.estimators:
        if name not in own and name not in ESTIMATORS:
            hint = f"{suggest(name, [*ESTIMATORS, *own])} A new one goes under define.estimators."
            raise ValueError(f"estimators: {name!r} is unknown. {hint}")
    return {name: own.get(name) for name in ("difference", *settings.estimators)}


def _model_in_full(entry: Any, settings: Settings) -> dict[str, Any]:
    """A continuous model without a noise_sd or effect has the study's, even if that is a list."""
    model = dict(entry) if isinstance(entry, Mapping) else {"formula": entry}
    if model.get("outcome", "continuous") == "continuous":
        model.setdefault("noise_sd", settings.noise_sd)
        model.setdefault("treatment_effect", settings.treatment_effect)
    return model


def _select(
    key: str, wanted: list[str], known: Mapping[str, Any], section: type[S]
) -> dict[str, Selected[S]]:
    """A sweep's name selects all its variants, and a variant's name that one."""
    families: dict[str, dict[str, Selected[S]]] = {}
    for name, definition in known.items():
        with about(f"define.{key}.{name}"):
            entries = sweeps.expand(name, definition)
        families[name] = {
            each: Selected(entry.variant, parse(section, entry.keys, f"define.{key}.{name}"))
            for each, entry in entries.items()
        }
    singles = {name: {name: one} for family in families.values() for name, one in family.items()}
    choices = singles | families
    for name in wanted:
        if name not in choices:
            hint = f"{suggest(name, choices)} A new one goes under define.{key}."
            raise ValueError(f"{key}: {name!r} is unknown. {hint}")
    with about(key):
        names = no_repeats([each for name in wanted for each in choices[name]])
    if len(names) > LIMITS[key]:
        raise ValueError(f"{key}: there are {len(names)}, over the limit of {LIMITS[key]}")
    return {each: one for name in wanted for each, one in choices[name].items()}
