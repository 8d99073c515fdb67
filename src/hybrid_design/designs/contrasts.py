"""What is compared where there are more than two arms."""

from typing import NamedTuple

import numpy as np

from hybrid_design.common.arrays import Indices
from hybrid_design.designs.ratios import Ratio

LEFT_OUT = -1


class Contrast(NamedTuple):
    """Two sides, and how to test them while the other effects are unknown.

    The arms are drawn again with each subject held to its class of arms. Within a class, the only
    effect is the one under test, so the null hypothesis gives every outcome.
    """

    sides: Indices  # of each arm: 1, 0 or LEFT_OUT
    classes: Indices  # of each arm


def against_control(ratio: Ratio, arm: int) -> Contrast:
    sides, classes = np.full(len(ratio), LEFT_OUT), np.arange(len(ratio))
    sides[[0, arm]], classes[arm] = (0, 1), 0
    return Contrast(sides, np.unique(classes, return_inverse=True)[1])


def main_effect(ratio: Ratio, factor: int) -> Contrast:
    """Factor j is bit j of the arm. A class is a level of all the other factors."""
    arms = np.arange(len(ratio))
    return Contrast(arms >> factor & 1, np.unique(arms & ~(1 << factor), return_inverse=True)[1])
