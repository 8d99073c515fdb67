"""The randomization test, and the confidence interval from inverting it exactly."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from hybrid_design.analysis.linear import estimate
from hybrid_design.common.arguments import as_share
from hybrid_design.common.arrays import Allocations, Floats, row_slices
from hybrid_design.common.messages import suggest
from hybrid_design.designs.imbalance import whiten

ALTERNATIVES = ("two-sided", "greater", "less")


@dataclass(frozen=True)
class RandomizationTest:
    estimate: float
    p_value: float
    interval: tuple[float, float]  # for a constant effect; an unbounded end is infinite
    null_distribution: Floats = field(repr=False)  # the estimate under each reference allocation
    # A studentized test's statistics, with the trial's own first.
    t_values: Floats | None = field(default=None, repr=False)

    @property
    def statistics(self) -> Floats:
        """What the test compares, with the trial's own first."""
        plain = np.append(self.estimate, self.null_distribution)
        return plain if self.t_values is None else self.t_values


def alpha_for(alternative: str, confidence: float) -> float:
    if alternative not in ALTERNATIVES:
        raise ValueError(
            f"alternative cannot be {alternative!r}. {suggest(alternative, ALTERNATIVES)}"
        )
    return 1 - as_share(confidence, "confidence")


def basis_for(x: Floats, w: Allocations) -> Floats:
    if len(x) != len(w):
        raise ValueError(f"covariates has {len(x)} rows, but y has {len(w)}")
    basis = whiten(x)
    if whiten(np.column_stack([x, w])).shape == basis.shape:
        raise ValueError(
            "covariates explain the allocation fully, so no effect can be adjusted for them"
        )
    return basis


def exact_test(
    outcomes: Floats,
    observed: Allocations,
    others: Allocations,
    basis: Floats | None,
    alternative: str,
    alpha: float,
) -> RandomizationTest:
    """Compare the estimate under the one ``observed`` row with those under the ``others``."""
    responses = np.array([outcomes, observed[0]])
    found = float(estimate(observed, responses, basis)[0, 0])
    null, overlap = estimate(others, responses, basis)

    noise = float(rounding_of(outcomes))
    sign = -1 if alternative == "less" else 1
    lead = np.abs(null) - abs(found) if alternative == "two-sided" else sign * (null - found)
    extreme = int((lead >= -noise).sum())

    # If the effect is found + δ, our estimate less it is -δ, and another allocation's is
    # offset - δ·overlap.
    overlap = np.where(np.abs(np.abs(overlap) - 1) < 1e-9, np.sign(overlap), overlap)
    offset = null - found * overlap
    offset[np.abs(offset) <= noise] = 0
    needed = others_needed(alpha, len(null))
    spans = (
        _two_sided(offset, overlap)
        if alternative == "two-sided"
        else _rays(sign * offset, sign * (1 - overlap))
    )
    low, high = (found + end for end in _covered(spans, needed))
    if extreme >= needed:  # the test accepts 0, so an end that only rounding moved off 0 is 0
        low, high = 0.0 if low > -8 * noise else low, 0.0 if high < 8 * noise else high
    return RandomizationTest(found, (1 + extreme) / (1 + len(null)), (low, high), null)


def extremeness(statistics: Floats, alternative: str) -> Floats:
    """Transform statistics so that a larger one speaks more for the alternative."""
    if alternative == "two-sided":
        return np.abs(statistics)
    return -statistics if alternative == "less" else statistics


def statistic_test(values: Floats, alternative: str) -> RandomizationTest:
    """Test by any statistic's values, with the trial's own first. This gives no interval."""
    signed = extremeness(values, alternative)
    p_value = (signed >= signed[0] - 1e-9 * np.median(np.abs(values))).mean()
    return RandomizationTest(float(values[0]), float(p_value), (np.nan, np.nan), values[1:])


def between_arms_test(
    outcomes: Floats, drawn: Sequence[Allocations], basis: Floats | None = None
) -> RandomizationTest:
    """Test that no arms differ, by the variance of their means, weighted by their sizes.

    ``drawn`` has blocks of rows, with the trial's own first. With a ``basis`` of covariates, the
    means are of what those leave of the outcomes, which no allocation changes if the null holds.
    """
    y, arms = outcomes - np.median(outcomes), range(drawn[0][0].max() + 1)
    y = y - y.mean() - (0 if basis is None else basis @ (y @ basis) / (len(y) - 1))

    def variances(rows: Allocations) -> Floats:
        members = (rows == arm for arm in arms)
        squares = (np.einsum("dn,n->d", m, y) ** 2 / m.sum(axis=1).clip(min=1) for m in members)
        return np.asarray(sum(squares) / len(y))

    values = [variances(each[rows]) for each in drawn for rows in row_slices(*each.shape)]
    return statistic_test(np.concatenate(values), "greater")


def rounding_of(outcomes: Floats) -> Floats:
    """The distance within which two estimates tie, given the rounding of outcomes and sums."""
    low, high = outcomes.min(axis=-1), outcomes.max(axis=-1)
    return np.asarray(2 * np.finfo(float).eps * np.maximum(-low, high) + 1e-13 * (high - low))


def others_needed(alpha: float, others: int) -> int:
    """How many must be as extreme as the trial's own allocation, for a p-value over alpha."""
    return int(alpha * (1 + others) + 1e-9)


def _rays(value: Floats, slope: Floats) -> Floats:
    """Rows (start, end) of the δ with value + slope·δ ≥ 0, for those that have any."""
    some = (slope != 0) | (value >= 0)
    value, slope = value[some], slope[some]
    root = -value / np.where(slope == 0, 1, slope)
    return np.column_stack([np.where(slope > 0, root, -np.inf), np.where(slope < 0, root, np.inf)])


def _two_sided(offset: Floats, overlap: Floats) -> Floats:
    """Rows (start, end) of the δ with |offset − δ·overlap| ≥ |δ|: a span, a ray, or two rays."""
    level = np.abs(overlap) == 1
    rays = _rays(np.abs(offset[level]), -2 * np.sign(offset[level]) * overlap[level])
    offset, overlap = offset[~level], overlap[~level]
    roots = np.sort(np.column_stack([offset / (overlap + 1), offset / (overlap - 1)]), axis=1)
    outer = roots[np.abs(overlap) > 1]  # only an adjusted estimate gets here
    far = np.full(len(outer), np.inf)
    ends = [np.column_stack([-far, outer[:, 0]]), np.column_stack([outer[:, 1], far])]
    return np.concatenate([rays, roots[np.abs(overlap) < 1], *ends])


def _covered(spans: Floats, needed: int) -> tuple[float, float]:
    """The least and greatest δ that lie in ``needed`` of the spans."""
    if not needed:
        return -np.inf, np.inf
    starts, ends = np.sort(spans.T)
    edges = np.concatenate([starts, ends])
    edges = edges[np.searchsorted(starts, edges, "right") - np.searchsorted(ends, edges) >= needed]
    return (float(edges.min()), float(edges.max())) if len(edges) else (np.nan, np.nan)


def adjusted_p_values(tests: Sequence[RandomizationTest], alternative: str) -> list[float]:
    """Adjust for several outcomes on one set, by the largest statistic under each allocation.

    Each outcome's statistics are divided by their root mean square over the whole set, the trial's
    own included, which treats all allocations alike.
    """
    estimates = np.array([test.statistics for test in tests])
    scales = np.sqrt((estimates**2).mean(axis=1, keepdims=True))
    statistics = extremeness(estimates / np.where(scales > 0, scales, 1), alternative)
    shares = (statistics.max(axis=0) >= statistics[:, :1] - 1e-9).mean(axis=1)
    return [max(float(share), test.p_value) for share, test in zip(shares, tests, strict=True)]


def holm(p_values: ArrayLike) -> Floats:
    """Holm's adjusted p-values. statsmodels' version collects garbage, for 0.1 s on each call."""
    given = np.asarray(p_values, float)
    order, adjusted = np.argsort(given), np.empty(len(given))
    adjusted[order] = np.maximum.accumulate(given[order] * np.arange(len(given), 0, -1))
    return adjusted.clip(max=1)
