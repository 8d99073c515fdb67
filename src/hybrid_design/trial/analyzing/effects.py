"""The estimate, the test and the interval for one outcome."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hybrid_design.analysis import risks
from hybrid_design.analysis.curves import Curves, additive_test, plain_curves, ratio_interval
from hybrid_design.analysis.jackknife import cluster_means, jackknife
from hybrid_design.analysis.randomization import (
    RandomizationTest,
    basis_for,
    between_arms_test,
    exact_test,
    rounding_of,
    statistic_test,
)
from hybrid_design.analysis.studentizing import studentized_curves
from hybrid_design.common.arrays import Allocations, Floats, Indices, members_of, row_keys
from hybrid_design.designs.catalogue import DESIGNS
from hybrid_design.designs.imbalance import whiten
from hybrid_design.trial.analyzing.results import Arm, Effect, Question
from hybrid_design.trial.comparing import Compared
from hybrid_design.trial.data import TrialData
from hybrid_design.trial.specified import are_uneven, is_dominated


def with_products(x: Floats) -> Floats:
    """Append the columns' squares and products, unless there are over 20 columns."""
    if x.shape[1] > 20:
        return x
    first, second = np.triu_indices(x.shape[1])
    return np.column_stack([x, x[:, first] * x[:, second]])


@dataclass(frozen=True)
class Sample:
    """The subjects in one analysis, in the trial's order."""

    trial: TrialData
    compared: Compared
    rows: Indices  # their row numbers in the trial
    drawn: Allocations  # every allocation, with the trial's own first
    recorded: Floats  # the covariates in the record
    baselines: Floats | None  # the columns to adjust for

    @property
    def w(self) -> Allocations:
        own: Allocations = self.drawn[0]
        return own

    @property
    def units(self) -> Indices:
        return self.trial.roster.units.codes[self.rows]

    @cached_property
    def is_uneven(self) -> bool:
        return are_uneven(self.units)

    @property
    def is_studentized(self) -> bool:
        """Where arms or clusters differ in size, the plain test can miss an average effect."""
        return self.is_uneven or not self.compared.is_equal

    def as_tested(self, y: Floats) -> tuple["Sample", Floats]:
        """Return the sample and the outcomes that the test is run on.

        With uneven clusters, each subject's values are replaced by its cluster's means. If one
        cluster dominates, only one row of each is kept, so that they all count the same.
        """
        if not self.is_uneven:
            return self, y
        _, firsts, members = np.unique(self.units, return_index=True, return_inverse=True)
        kept = firsts if is_dominated(self.units) else np.arange(len(y))

        def means(values: Floats) -> Floats:
            return cluster_means(values, self.units)[members[kept]]

        baselines = None if self.baselines is None else means(self.baselines)
        parts = (self.rows[kept], self.drawn[:, kept], means(self.recorded), baselines)
        return Sample(self.trial, self.compared, *parts), means(y)

    @cached_property
    def basis(self) -> Floats | None:
        """A basis for the baselines and, in a factorial trial, the other factors' levels."""
        columns = [] if self.baselines is None else [self.baselines]
        if self.compared.levels is not None:
            columns.append(pd.get_dummies(self.compared.levels[self.rows]).to_numpy(float))
        return basis_for(np.hstack(columns), self.w) if columns else None

    def curves(self, y: Floats, u: Floats) -> Curves:
        basis = self.basis
        if not self.is_studentized:
            return plain_curves(self.drawn, y, u, basis)
        adjusted = known = np.empty((len(y), 0)) if basis is None else basis
        for terms in self._balanced():
            more = whiten(np.column_stack([adjusted, terms]))
            # Use the terms only if they leave enough degrees of freedom for the residuals.
            if 2 * more.shape[1] <= len(np.unique(self.units)):
                known = more
        groups = np.array(self.trial.pair_numbers)[self.rows]
        blocks = np.where(groups > 0, -groups, self.units)
        curves = studentized_curves(self.drawn, y, u, basis, known, blocks)
        if self.is_uneven:  # A few large clusters tell too little about the skewness.
            return curves._replace(skew=0, jackknife=jackknife(y, u, self.w, self.units, basis))
        return curves

    def _balanced(self) -> Iterator[Floats]:
        """Yield the terms that the designs balance: the covariates, then their products too."""
        designs = [DESIGNS[batch.design] for batch in self.trial.batches]
        if any(design.name != "BCRD" for design in designs):
            yield (x := whiten(self.recorded))
            if any("kernel" in design.options for design in designs):
                yield with_products(x)

    def effect(self, name: str, test: RandomizationTest, y: Floats | None) -> Effect:
        """Add the arms' summaries to a test. Rounding error, such as −2e-16, is given as 0."""
        arms, noise = [], 0 if y is None else 8 * rounding_of(y)

        def exact(value: float) -> float:
            return 0.0 if abs(value) <= noise else float(value)

        if len(self.compared.labels) == 2:
            low, high = map(exact, test.interval)
            test = replace(test, estimate=exact(test.estimate), interval=(low, high))
        for arm, label in self.compared.labels.items():
            values = np.full((self.w == arm).sum(), np.nan) if y is None else y[self.w == arm]
            sd = float(values.std(ddof=1)) if len(values) > 1 and y is not None else None
            clusters = len(np.unique(self.units[self.w == arm]))
            mean = exact(values.mean()) if len(values) else np.nan
            arms.append(Arm(label, len(values), mean, sd and exact(sd), clusters))
        count = sum(arm.clusters for arm in arms) if self.trial.roster.units.column else None
        return Effect(name, test, arms, count, test.p_value, is_exact=self.compared.is_exact)


def overall_effect(name: str, y: Floats, code: float | None, sample: Sample) -> Effect:
    """Test whether any of more than two arms differ."""
    basis = None if sample.baselines is None else whiten(sample.baselines)
    effect = sample.effect(name, between_arms_test(y, [sample.drawn], basis), y)
    if code is None:
        return effect
    events = risks.count_events(1.0 * (y == code), sample.w, sample.compared.labels)
    return replace(effect, events=events)


def effect_on(
    name: str, y: Floats, code: float | None, sample: Sample, question: Question
) -> Effect:
    """Compare one arm with another. In a yes/no outcome, ``code`` is the event's value."""
    level = (question.alternative, question.alpha)
    tested, values = sample.as_tested(y)
    if tested.is_studentized:
        test = additive_test(tested.curves(values, tested.w.astype(float)), *level)
    else:
        test = exact_test(values, tested.drawn[:1], tested.drawn[1:], tested.basis, *level)
    effect = replace(
        sample.effect(name, test, y),
        is_over_clusters=len(values) < len(y),
        has_jackknife=tested.is_uneven,
    )
    if code is not None:
        if code != 1:
            effect.notes.append(
                f"{name} is taken for a yes/no outcome, with {code:g} as the event."
            )
        return _as_risks(effect, 1.0 * (y == code), sample, question)
    if len(set(y)) <= 2:
        effect.notes.append(
            f"{name} has at most two values. If they mean yes and no, code them 1 and 0, or name "
            "the event."
        )
    return effect


def _as_risks(effect: Effect, is_event: Floats, sample: Sample, question: Question) -> Effect:
    """Add the risk difference and ratio. Their intervals invert the test, unless events are few."""
    events, level = risks.count_events(is_event, sample.w), (question.alternative, question.alpha)
    effect, (tested, values) = replace(effect, events=events), sample.as_tested(is_event)
    if not any(each.are_few for each in events):
        low, high = np.clip(effect.test.interval, -1, 1).tolist()
        curves = tested.curves(values, values * tested.w)
        # This value stays if adjustment makes a risk negative.
        ratio = risks.RiskRatio(np.nan, (0, np.inf))
        if curves.b[0] > 0 and curves.root < 1:
            ratio = risks.RiskRatio(1 / (1 - curves.root), ratio_interval(curves, *level))
        return replace(effect, test=replace(effect.test, interval=(low, high)), risk_ratio=ratio)

    how, (treated, control) = (question.confidence, question.alternative), events
    ratio, method = risks.risk_ratio(treated, control, *how), "Newcombe's"

    def interval_among(rows: Indices) -> tuple[float, float]:
        """A cluster trial's interval is never shorter than that of independent subjects."""
        treated, control = risks.count_events(is_event[rows], sample.w[rows])
        low, high = risks.risk_difference_interval(treated, control, *how)
        if not effect.clusters:
            return low, high
        among = np.isin(tested.units, sample.units[rows])
        ends = risks.clustered_interval(values[among], tested.w[among], tested.units[among], *how)
        return min(low, ends[0]), max(high, ends[1])

    if sample.compared.levels is None:
        interval = interval_among(np.arange(len(is_event)))
    else:
        levels = members_of(sample.compared.levels[sample.rows])
        both = [rows for rows in levels if np.ptp(sample.w[rows])]
        parts = [(risks.count_events(is_event[r], sample.w[r]), interval_among(r)) for r in both]
        interval, ratio = risks.over_levels(parts, question.alternative)
    if effect.clusters:
        ratio, method = ratio._replace(interval=(0, np.inf)), "jackknife over clusters"
    effect.notes.append(
        f"An arm has under {risks.FEWEST} subjects with the event, or without it. That is too few "
        "to get the intervals by inverting the test, so they can disagree with the p-value"
        + (". They and the risk ratio are not adjusted." if sample.baselines is not None else ".")
    )
    test = replace(effect.test, interval=interval)
    return replace(effect, test=test, risk_ratio=ratio, other_interval=method)


def effect_by(
    statistic: Callable[[Any, Any], float], y: pd.DataFrame, sample: Sample, question: Question
) -> Effect:
    """Test a user's statistic. It gets one outcome as an array, and several as a DataFrame."""
    given = y if y.shape[1] > 1 else y.iloc[:, 0].to_numpy()
    found = [statistic(given.copy(), w.astype(np.int64)) for w in sample.drawn]
    for value in found:
        if np.ndim(value) or np.asarray(value).dtype.kind not in "biuf" or not np.isfinite(value):
            raise ValueError(
                f"statistic must return one finite number for every allocation, not {value!r:.80}"
                + f". Here w runs from 0 to {sample.w.max()}." * int(sample.w.max() > 1)
            )
    test = statistic_test(np.array(found, float), question.alternative)
    effect = replace(sample.effect(", ".join(y), test, None), is_own_statistic=True)
    if len(effect.arms) > 2:
        effect.notes.append(
            "With more than two arms, a statistic of your own tests that no arm changes any "
            "outcome. It cannot test one comparison alone."
        )
    return effect


def on_the_floor(effect: Effect, sample: Sample, alternative: str) -> list[str]:
    """Return a note if the p-value is the smallest that the reference set can give.

    An allocation always ties with its repeats and, in a two-sided test, its mirror images.
    """
    is_two_sided = alternative == "two-sided" or len(effect.arms) > 2
    keys = row_keys(sample.drawn, is_two_sided and not effect.is_own_statistic)
    if effect.test.p_value > (ties := (keys == keys[0]).sum()) / len(keys) + 1e-12:
        return []
    why = "No other is as extreme as the trial's own, so report the p-value as an upper bound"
    if ties > 1:
        why = f"The trial's own allocation ties with its repeats or mirror images, {ties} in all"
    return [
        f"The p-value{' for any difference' * (len(effect.arms) > 2)} is the least that this set "
        f"of {len(keys)} allocations, the test's reference set, can give. {why}."
    ]
