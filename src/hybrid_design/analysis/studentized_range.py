"""The upper tail of the studentized range.

SciPy's, which statsmodels' Tukey test uses, takes 25 ms a value, and is off where we need it. With
six groups in SciPy 1.17, against ours and, for two groups, Student's t:

- It takes 1 minus an integral that is off by up to 1e-10. With 59,994 degrees of freedom, 2.97e-9
  comes out as 2.86e-9, and 2.3e-11 as 0.
- From 100,000 degrees of freedom on, it takes them as infinite. With the paper's 149,994, 0.005452
  comes out as 0.005450.
"""

import numpy as np
import scipy


def tail(q: float, groups: int, dof: float) -> float:
    """P(range of ``groups`` normals > q·s), with s² an independent χ²/dof.

    Both integrands are smooth and vanish fast, so the trapezoid rule keeps its relative precision
    far into the tail.
    """
    width = 1 / np.sqrt(2 * dof)  # about the sd of log s
    peak = -np.log1p(q**2 / (2 * dof)) / 2  # a large q is reached through a small s
    log_s = peak + np.linspace(-9 * width - 30 / dof, 9 * width, 40 + int(400 / dof))
    half = dof / 2
    log_density = np.log(2) + scipy.special.xlogy(half, half) - half - scipy.special.gammaln(half)
    log_density += half * (2 * log_s - np.expm1(2 * log_s))
    spread = q * np.exp(log_s)[:, None]
    top = spread / 2 + np.linspace(-9, 9, 91)  # the largest of the normals
    below = scipy.special.ndtr(top)
    with np.errstate(divide="ignore"):
        outside = -np.expm1((groups - 1) * np.log1p(-scipy.special.ndtr(top - spread) / below))
    ranges = (groups * np.exp(-(top**2) / 2) * below ** (groups - 1) * outside).sum(axis=1)
    total = (ranges * np.exp(log_density)).sum() * 0.2 * (log_s[1] - log_s[0]) / np.sqrt(2 * np.pi)
    return float(min(total, 1))


def critical_value(p_value: float, groups: int, dof: float) -> float:
    return float(scipy.optimize.brentq(lambda q: tail(q, groups, dof) - p_value, 1e-9, 1e5))
