"""The chance in a pilot's own rows, which no number of realizations averages out.

For ratios of MSEs, we make up other pilots that could as well have been drawn, and see how far each
method's MSE moves. Sample sizes get a margin for the uncertain variance of the outcome.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

from hybrid_design.common.arrays import Floats

OTHER_PILOTS = 100
_ASSURANCE = 1.28  # with a margin of this many errors, nine pilots in ten ask for enough subjects
_MOST_ERROR = 0.25  # past this, an estimated error is itself too unreliable to plan by


def _split(y: Floats, basis: Floats) -> tuple[Floats, Floats]:
    """The centred fit of a regression on the whitened covariates, and its residuals."""
    y = y - y.mean()
    fitted = basis @ (y @ basis) / (len(y) - 1)
    return fitted, y - fitted


def other_pilots(y: Floats, basis: Floats, rng: Generator) -> Floats:
    """Make up other pilots, and return a row of outcomes for each.

    The residuals get random signs, as in a wild bootstrap, since a design wins or loses by which of
    them it happens to set against each other. The sizes of the fit and of the residuals vary as
    they do in a bootstrap of the rows.
    """
    parts, shape = _split(y, basis), (OTHER_PILOTS, len(y))
    signs, rows = rng.choice([-1.0, 1.0], shape), rng.integers(len(y), size=shape)
    fitted, residuals = (
        part[rows].std(axis=1)[:, None] / (part.std() or 1) * part for part in parts
    )
    made: Floats = fitted + signs * residuals
    return made


def luck_of(errors: pd.DataFrame) -> Floats:
    """One method's relative MSE in the made-up pilots, from the even and the odd realizations.

    The two rows' Monte Carlo errors are independent, so their covariance is the pilot's alone.
    Random signs also scramble any curvature that a design would have balanced. Against the made-up
    MSE the spread is then too small, and against the real one far too large, so we take the
    geometric mean of the two. benchmarks/calibration.py checks the coverage.
    """
    each = np.stack(errors.other_pilots)
    halves = np.array([each[start % len(each) :: 2].mean(axis=0) for start in (0, 1)])
    relative: Floats = halves / (np.sqrt(each.mean() * errors.mse.mean()) or 1)
    return relative


class Margin(NamedTuple):
    """How unsure a pilot leaves its outcome's variance, to which a sample size is proportional."""

    error: float  # the standard error of its logarithm
    rows: int

    @property
    def factor(self) -> float:
        return math.exp(_ASSURANCE * self.error)

    @property
    def rows_needed(self) -> int | None:
        """The rows that the pilot would need, or None if it has enough.

        A small pilot understates this number for a skewed outcome.
        """
        if self.error <= _MOST_ERROR:
            return None
        return 10 * math.ceil(self.rows * (self.error / _MOST_ERROR) ** 2 / 10)


def margin_of(y: Floats, basis: Floats, is_adjusted: bool) -> Margin:
    """Estimate how uncertain the variance of the pilot's outcome is.

    Without adjustment, the variance that counts lies between the residuals' and the outcome's,
    depending on the design. So we take the larger error.
    """
    n, dof = len(y), max(1, len(y) - basis.shape[1] - 1)

    def error(values: Floats) -> float:
        scaled = values / (values.std() or 1)
        # A small sample lacks the far tail of a skewed outcome, but still shows its skewness.
        kurtosis = max(np.mean(scaled**4), 3 * np.mean(scaled**3) ** 2)
        return math.sqrt(max(0, kurtosis - (n - 3) / n) / dof)

    fitted, residuals = _split(y, basis)
    largest = max(error(residuals), 0 if is_adjusted else error(fitted + residuals))
    return Margin(round(largest, 6), n)  # it is in a key, and its last bits vary by processor
