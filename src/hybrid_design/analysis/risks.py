"""Yes/no outcomes, for which no constant additive effect can exist."""

from typing import NamedTuple

import numpy as np

from hybrid_design.arrays import Allocations, Floats


class Events(NamedTuple):
    events: int
    subjects: int


def event_code(outcomes: Floats) -> float | None:
    """The value that marks an event, if the outcomes are coded 0 and 1, or else 1 and 2."""
    for code in (1.0, 2.0):
        if np.isin(outcomes, (code - 1, code)).all():
            return code
    return None


def count_events(is_event: Floats, allocation: Allocations) -> tuple[Events, Events]:
    """In the treatment arm, and in the control arm."""
    treated, control = is_event[allocation == 1], is_event[allocation == 0]
    return Events(int(treated.sum()), len(treated)), Events(int(control.sum()), len(control))


def risk_difference_interval(
    treated: Events, control: Events, confidence: float, alternative: str
) -> tuple[float, float]:
    """Newcombe's score interval. It takes no credit for the design's balance."""
    from statsmodels.stats.proportion import confint_proportions_2indep  # slow to load

    alpha = 1 - confidence if alternative == "two-sided" else min(2 * (1 - confidence), 1)
    low, high = confint_proportions_2indep(*treated, *control, method="newcomb", alpha=alpha)
    return -1.0 if alternative == "less" else float(
        low
    ), 1.0 if alternative == "greater" else float(high)
