"""Yes/no outcomes, for which no constant additive effect can exist."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy

from hybrid_design.analysis.jackknife import jackknife
from hybrid_design.common.arrays import Allocations, Floats, Indices

FEWEST = 3  # subjects with the event, and without it, that an arm needs; see ``are_few``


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
    """Estimate the ratio with Koopman's score interval, corrected by a quarter of an event an arm.

    The interval in statsmodels fails where an arm has no events, or only events.
    """
    (a, m), (b, n) = treated, control
    z = scipy.special.ndtri(1 - _two_sided_alpha(confidence, alternative) / 2)

    def excess(log_ratio: float, side: int) -> float:
        """Positive where the score test finds this ratio too low (side 1) or too high (−1)."""
        ratio = np.exp(log_ratio)
        middle = ratio * (m + b) + a + n
        root = np.sqrt(max(middle**2 - 4 * ratio * (m + n) * (a + b), 0))
        risk = 2 * (a + b) / (middle + root)  # the control's most likely, given the ratio
        variance = max(ratio * risk * ((1 - ratio * risk) / m + ratio * (1 - risk) / n), 0)
        gap = side * (a / m - ratio * b / n) - (1 / m + ratio / n) / 4
        return float(gap - z * np.sqrt(variance))

    def end(side: int) -> float:
        if excess(-25 * side, side) <= 0:
            return 0.0 if side > 0 else np.inf
        return float(np.exp(scipy.optimize.brentq(excess, -25, 25, args=(side,))))

    low = 0.0 if alternative == "less" else end(1)
    high = np.inf if alternative == "greater" else end(-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return RiskRatio(float(np.divide(treated.risk, control.risk)), (low, high))


def clustered_interval(
    risks: Floats, w: Allocations, clusters: Indices, confidence: float, alternative: str
) -> tuple[float, float]:
    """The jackknife's interval for the risk difference. Without any variation it is (−1, 1)."""
    found = jackknife(risks, risks, w, clusters, None)
    if found.covariance[0, 0] < 1e-20:
        return -1.0, 1.0
    t = scipy.special.stdtrit(found.dof, 1 - _two_sided_alpha(confidence, alternative) / 2)
    ends = found.estimates[0] + np.array([-t, t]) * np.sqrt(found.covariance[0, 0])
    low, high = ends.clip(-1, 1).tolist()
    return _one_sided(low, high, alternative)


def over_levels(
    parts: list[tuple[list[Events], tuple[float, float]]], alternative: str
) -> tuple[tuple[float, float], RiskRatio]:
    """Combine each level's two arms and interval, with the weights that a regression gives them.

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
