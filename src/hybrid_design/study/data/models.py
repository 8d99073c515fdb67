"""A response model: from a realization's covariates and unit noise to its potential outcomes.

Every kind of noise and outcome is a quantile transform of the one stored standard normal value a
subject. So all models share a realization and its allocations.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy

from hybrid_design.analysis.estimators import Outcomes
from hybrid_design.common.arrays import Floats
from hybrid_design.common.messages import about
from hybrid_design.study.data.distributions import freeze
from hybrid_design.study.data.formula import Formula
from hybrid_design.study.data.roles import Roles
from hybrid_design.study.spec.built_in import OBSERVED
from hybrid_design.study.spec.define import ModelSpec, NoiseSpec

MAX_COUNT = 1e9  # of a count's mean


class Moments(NamedTuple):
    """A response is that of ``means``, plus its arm's sd times a noise of mean 0 and variance 1."""

    means: Outcomes
    sds: tuple[Floats, Floats] | None  # in control and under treatment; None if not of that form


class Noise(NamedTuple):
    """The shape of the noise. It is shifted and scaled to mean 0 and sd 1."""

    family: str = "norm"
    parameters: tuple[tuple[str, float], ...] = ()

    def from_normal(self, z: Floats) -> Floats:
        if self.family == "norm":
            return z
        shape = freeze(self.family, **dict(self.parameters))
        noise: Floats = (_same_quantile(shape, z) - shape.mean()) / shape.std()
        return noise

    def describe(self) -> str:
        parameters = ", ".join(f"{key} = {value:g}" for key, value in self.parameters)
        shape = "normal" if self.family == "norm" else self.family
        return f"{shape}({parameters})" if parameters else shape


class Model(NamedTuple):
    formula: Formula
    noise_sd: Formula
    treatment_effect: float
    noise: Noise = Noise()
    outcome: str = "continuous"

    @property
    def is_observed(self) -> bool:
        """Whether it is a set of covariates' own ``outcome``, with nothing but the effect added."""
        adds_nothing = self.noise_sd.text == "0" and self.outcome == "continuous"
        return self.formula.text == OBSERVED and adds_nothing

    @property
    def is_null(self) -> bool:
        """Whether the covariates play no part in it, so that no design is better than another."""
        return {*self.formula.variables, *self.noise_sd.variables} <= {"w"}

    @property
    def has_noise(self) -> bool:
        return repr(self.noise_sd) != repr(Formula("0"))

    @property
    def has_effect(self) -> bool:
        return bool(self.treatment_effect) or self.formula.uses_treatment

    def outcomes(self, x: Floats, roles: Roles, unit_noise: Floats) -> Outcomes:
        means, sds = self.moments(x, roles, unit_noise)
        if sds is None:
            return means
        noise = self.noise.from_normal(unit_noise)
        extra = means.extra + (sds[1] - sds[0]) * noise
        return Outcomes(means.control + sds[0] * noise, means.common, extra)

    def moments(self, x: Floats, roles: Roles, unit_noise: Floats) -> Moments:
        """A yes/no outcome or a count has no noise apart, so its "means" are as simulated."""
        means = _in_both_arms(self.formula, x, roles)
        if self.is_observed and roles.risk is not None:
            changes = _changes(means[0], roles.risk, self.treatment_effect, unit_noise)
            return Moments(Outcomes(means[0], 0.0, changes), None)
        if self.outcome != "continuous":
            control, treated = (self._discrete(mean, unit_noise) for mean in means)
            return Moments(Outcomes(control, 0.0, treated - control), None)
        with about("noise_sd"):
            sds = _in_both_arms(self.noise_sd, x, roles)
            if (least := np.minimum(*sds).min()) < 0:
                raise ValueError(f"{self.noise_sd.text[:80]} gives {least:.3g}, which is negative")
        return Moments(Outcomes(means[0], self.treatment_effect, means[1] - means[0]), sds)

    def _discrete(self, mean: Floats, unit_noise: Floats) -> Floats:
        if self.outcome == "binary":
            _check_range(mean, 1, "a probability must be from 0 to 1. Wrap it in expit()")
            return np.asarray(unit_noise > -scipy.special.ndtri(mean), float)
        _check_range(mean, MAX_COUNT, f"a count's mean must be from 0 to {MAX_COUNT:g}. Use exp()")
        return _same_quantile(scipy.stats.poisson(mean), unit_noise)

    def describe(self) -> str:
        if self.is_observed:
            return f"the data's own outcome, with an effect of {self.treatment_effect:g}"
        if self.outcome != "continuous":
            return f"{self.outcome}, with mean {self.formula.text}"
        text = f"{self.formula.text}, plus {self.treatment_effect:g} if treated"
        if not self.has_noise:
            return text
        return f"{text}, plus {self.noise.describe()} noise with sd {self.noise_sd.text}"


def model(spec: ModelSpec) -> Model:
    """Check a model as a study file gives it."""
    with about("noise_sd"):
        noise_sd = Formula(spec.noise_sd)
    with about("noise"):
        noise = _noise(spec.noise)
    return Model(Formula(spec.formula), noise_sd, spec.treatment_effect, noise, spec.outcome)


def _noise(spec: NoiseSpec) -> Noise:
    if spec.parameters.keys() & {"loc", "scale"}:
        raise ValueError("its mean is 0 and noise_sd sets its sd, so leave out loc and scale")
    family = "norm" if spec.distribution == "normal" else spec.distribution
    if family == "norm" and not spec.parameters:
        return Noise()
    try:
        shape = freeze(family, **spec.parameters)
    except ValueError as error:
        raise ValueError(str(error).partition(", and may take loc")[0]) from None
    if not 0 < shape.std() < np.inf:
        raise ValueError(
            f"{spec.distribution} has no finite sd above 0 here, which noise_sd and the MSE need. "
            "For heavy tails, use t with df over 2."
        )
    return Noise(family, tuple(sorted(spec.parameters.items())))


def _changes(events: Floats, risk: float, effect: float, unit_noise: Floats) -> Floats:
    """What treatment adds to real 0s and 1s, so that their ``risk`` changes by ``effect``.

    For example, to go from 0.2 to 0.4, it turns a random quarter of the 0s into 1s.
    """
    if not 0 <= risk + effect <= 1:
        raise ValueError(
            f"its outcome is yes/no, so treatment_effect is a change in its risk of {risk:.3g}. "
            f"That must be from {-risk:.3g} to {1 - risk:.3g}, not {effect:g}."
        )
    share = effect / (1 - risk) if effect > 0 else -effect / risk
    can_change = events == (0 if effect > 0 else 1)
    is_changed = can_change & (scipy.special.ndtr(unit_noise) < share)
    return np.asarray(np.sign(effect) * is_changed, float)


def _in_both_arms(formula: Formula, x: Floats, roles: Roles) -> tuple[Floats, Floats]:
    control = roles.evaluate(formula, x)
    return control, roles.evaluate(formula, x, 1) if formula.uses_treatment else control


def _same_quantile(distribution: Any, z: Floats) -> Floats:
    """The values that are as far into ``distribution`` as ``z`` is into the standard normal."""
    values: Floats = distribution.ppf(scipy.special.ndtr(z).clip(1e-16, 1 - 1e-16))
    return values


def _check_range(mean: Floats, most: float, rule: str) -> None:
    outside = mean[(mean < 0) | (mean > most)]
    if len(outside):
        raise ValueError(f"its formula gives {outside[0]:.4g}, but {rule}.")
