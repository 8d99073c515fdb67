"""Yes/no outcomes, for which no constant additive effect can exist."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hybrid_design.arrays import Allocations, Floats, Indices

FEWEST = 3


class Events(NamedTuple):
    events: int
    subjects: int

    @property
    def risk(self) -> float:
        return self.events / self.subjects

    @property
    def are_few(self) -> bool:
        """Whether too few have the event, or lack it, for a test of a shift to give an interval."""
        return min(self.events, self.subjects - self.events) < FEWEST


class RiskRatio(NamedTuple):
    estimate: float  # NaN without any event
    interval: tuple[float, float]


def event_code(outcomes: Floats) -> float | None:
    """The value that marks an event, if the outcomes are coded 0 and 1, or else 1 and 2."""
    for code in (1.0, 2.0):
        if np.isin(outcomes, (code - 1, code)).all():
            return code
    return None


def count_events(is_event: Floats, w: Allocations, arms: Iterable[int] = (1, 0)) -> list[Events]:
    return [Events(int(is_event[w == arm].sum()), int((w == arm).sum())) for arm in arms]


def risk_difference_interval(
    treated: Events, control: Events, confidence: float, alternative: str
) -> tuple[float, float]:
    """Newcombe's score interval. It takes no credit for the design's balance."""
    from statsmodels.stats.proportion import confint_proportions_2indep  # slow to load

    alpha = _two_sided_alpha(confidence, alternative)
    low, high = confint_proportions_2indep(*treated, *control, method="newcomb", alpha=alpha)
    return _one_sided(float(low), float(high), alternative)


def risk_ratio(treated: Events, control: Events, confidence: float, alternative: str) -> RiskRatio:
    """With a Wald interval for the log, after half an event is added to each arm."""
    from statsmodels.stats.proportion import confint_proportions_2indep  # slow to load

    alpha = _two_sided_alpha(confidence, alternative)
    how = {"compare": "ratio", "method": "log-adjusted", "alpha": alpha}
    low, high = confint_proportions_2indep(*treated, *control, **how)
    low = 0.0 if alternative == "less" or not treated.events else float(low)
    high = np.inf if alternative == "greater" or not control.events else float(high)
    with np.errstate(divide="ignore", invalid="ignore"):
        return RiskRatio(float(np.divide(treated.risk, control.risk)), (low, high))


def clustered_interval(
    is_event: Floats,
    allocation: Allocations,
    clusters: Indices,
    confidence: float,
    alternative: str,
) -> tuple[float, float]:
    """For the risk difference: a t interval from the jackknife over each arm's clusters.

    Where an arm has one cluster, or no variation shows in either, nothing can be ruled out.
    """
    from scipy import special  # slow to load

    risks, variances, counts = [], [], []
    for arm in (allocation == 1, allocation == 0):
        members = np.unique(clusters[arm], return_inverse=True)[1]
        events, sizes = np.bincount(members, is_event[arm]), np.bincount(members)
        if len(sizes) < 2:
            return -1.0, 1.0
        without_each = (events.sum() - events) / (sizes.sum() - sizes)
        risks.append(events.sum() / sizes.sum())
        variances.append((len(sizes) - 1) * without_each.var())
        counts.append(len(sizes))
    if sum(variances) < 1e-20:
        return -1.0, 1.0
    dof = sum(variances) ** 2 / (np.square(variances) / (np.array(counts) - 1)).sum()  # Welch's
    level = (1 + confidence) / 2 if alternative == "two-sided" else confidence
    margin, found = special.stdtrit(dof, level) * np.sqrt(sum(variances)), risks[0] - risks[1]
    return _one_sided(
        max(-1.0, float(found - margin)), min(1.0, float(found + margin)), alternative
    )


def over_levels(
    parts: list[tuple[list[Events], tuple[float, float]]], alternative: str
) -> tuple[tuple[float, float], RiskRatio]:
    """From each level's two arms and its interval, with the weights that a regression gives them.

    The distances to the ends add as standard errors do. The ratio gets no interval.
    """
    weights = np.array([1 / sum(1 / arm.subjects for arm in arms) for arms, _ in parts])
    weights /= weights.sum()
    by_arm = np.array([[arm.risk for arm in arms] for arms, _ in parts])
    distances = np.array([ends for _, ends in parts]) + np.diff(by_arm)
    (below, above), (treated, control) = np.sqrt(weights**2 @ distances**2), weights @ by_arm
    low, high = np.clip(treated - control + np.array([-below, above]), -1, 1).tolist()
    with np.errstate(divide="ignore", invalid="ignore"):
        return _one_sided(low, high, alternative), RiskRatio(float(treated / control), (0, np.inf))


def _two_sided_alpha(confidence: float, alternative: str) -> float:
    return 1 - confidence if alternative == "two-sided" else min(2 * (1 - confidence), 1)


def _one_sided(low: float, high: float, alternative: str) -> tuple[float, float]:
    return -1.0 if alternative == "less" else low, 1.0 if alternative == "greater" else high
