"""From a trial and its outcomes to the result, for Python and the command alike."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hybrid_design.analysis import risks
from hybrid_design.analysis.randomization import adjusted_p_values, checked_test
from hybrid_design.arrays import Allocations, Floats, Indices
from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.io.spreadsheets.table import Table, split_names
from hybrid_design.messages import Remark, listing, option, suggest
from hybrid_design.subjects.answers import as_numbers, coding_note
from hybrid_design.subjects.tables import Reading
from hybrid_design.subjects.units import Clusters
from hybrid_design.trial import outcomes
from hybrid_design.trial.assignment_list import list_mismatch
from hybrid_design.trial.plan import as_names
from hybrid_design.trial.results import Analysis, Arm, Effect
from hybrid_design.trial.trial import Trial


class Question(NamedTuple):
    """The options of ``Trial.analyze``."""

    outcome: str | Sequence[str] | None
    alternative: str
    confidence: float
    adjusted: bool
    adjust_for: str | Sequence[str] | None
    allow_missing: bool


def analyze(trial: Trial, y: Any, reading: Reading, question: Question) -> Analysis:
    table = outcomes.outcome_table(y, reading, trial)
    shared = _Outcomes(trial, table, reading.id, question)
    effects = list(map(shared.effect_on, shared.values))
    if len(effects) > 1:
        adjusted = adjusted_p_values([effect.test for effect in effects], question.alternative)
        effects = [replace(e, adjusted_p_value=p) for e, p in zip(effects, adjusted, strict=True)]
    doubts = list(filter(None, [list_mismatch(trial)]))
    if shared.joined.column is None and not pd.Index(table.rows).is_monotonic_increasing:
        doubts.append(
            "y has no ids, so its rows are taken in the trial's order, though its index is not "
            f"sorted. If they were moved, give it the column {trial.roster.ids.column!r}."
        )
    for text in doubts:
        warnings.warn(text, Remark, stacklevel=3)
    return Analysis(
        effects=effects,
        alternative=question.alternative,
        confidence=question.confidence,
        adjusted_for=shared.adjust_for,
        joined_by=shared.joined.column,
        account=table.account,
        design=trial.design,
        batches=len(trial.batches),
        warnings=doubts,
    )


class _Outcomes:
    """What a call's outcomes share: their rows, their reference set and their covariates."""

    def __init__(self, trial: Trial, table: Table, id_: str | None, question: Question) -> None:
        self.trial, self.table, self.question, self.units = (
            trial,
            table,
            question,
            trial.roster.units,
        )
        self.joined = outcomes.join(table, id_, trial)
        self.values = {name: np.array(as_numbers(table, name)) for name in self._names()}
        self.left_out = {name: self._left_out(name) for name in self.values}
        self.adjust_for = _covariates_to_adjust_for(question, trial)
        # Without the dropouts, an allocation may have an empty arm, and then has no estimate.
        self.is_usable = np.ones(len(trial.reference), bool)
        for y in self.values.values():
            others = trial.reference[:, self.joined.rows[~np.isnan(y)]]
            self.is_usable &= others.min(axis=1) < others.max(axis=1)

    def _names(self) -> list[str]:
        if self.question.outcome is None:
            ours = {self.joined.column, self.units.column, "arm", "pair", "batch"}
            names = [n for n in self.table.cells if fold(n) not in {fold(o) for o in ours if o}]
        else:
            names = self.table.find_all(as_names(self.question.outcome))
        if not names:
            raise ValueError(f"{option('--outcome')} needs a column's name")
        if self.joined.column in names:
            raise ValueError(f"{option('--outcome')} names {self.joined.column!r}, which is the id")
        return names

    def _left_out(self, name: str) -> Indices:
        y, lacks = self.values[name], f"{self.table.name} has no {name!r}"
        absent = self.joined.absent(y, self.trial)
        remedy = option("--allow-missing", "allow_missing=True")
        if len(absent) and not self.question.allow_missing:
            what = "clusters" if self.joined.is_by_cluster else "ids"
            raise ValueError(
                f"{lacks} for {len(absent)} of the trial's {what}: "
                f"{listing(self.joined.names(absent, self.trial), 20)}. If they dropped out, use "
                f"{remedy}."
            )
        if np.isnan(y).any() and not self.question.allow_missing:
            rows = listing(np.array(self.table.rows)[np.isnan(y)], 20)
            raise ValueError(f"{lacks} in row {rows}. To go on, use {remedy}.")
        if len(set(self.trial.allocation[self.joined.rows[~np.isnan(y)]])) < len(
            self.trial.plan.ratio
        ):
            raise ValueError(f"{lacks} for anyone in one of the arms")
        return absent

    def effect_on(self, name: str) -> Effect:
        present = np.flatnonzero(~np.isnan(self.values[name]))
        present = present[np.argsort(self.joined.rows[present], kind="stable")]
        y, rows = self.values[name][present], self.joined.rows[present]
        w, reference = self.trial.allocation[rows], self.trial.reference[:, rows]
        if not self.is_usable.all():
            reference = reference[self.is_usable]
        level = (self.question.alternative, self.question.confidence)
        test = checked_test(y, w, reference, *level, self._covariates(rows))
        effect = Effect(
            outcome=name,
            test=test,
            arms=_arms(y, w, self.trial),
            events=None,
            clusters=len(np.unique(self.units.codes[rows])) if self.units.column else None,
            left_out=self.joined.names(self.left_out[name], self.trial),
            notes=self._dropout_notes(name),
            adjusted_p_value=test.p_value,
        )
        if (code := risks.event_code(y)) is not None:
            effect = self._as_risks(effect, 1.0 * (y == code), rows, code)
        elif len(set(y)) <= 2:
            effect.notes.append(
                f"{name} has at most two values. If they mean yes and no, the interval is wrong: "
                "code them 1 and 0."
            )
        effect.notes.extend(filter(None, [coding_note(self.table, name)]))
        return effect

    def _covariates(self, rows: Indices) -> Floats | None:
        if not self.adjust_for:
            return None
        encoded = self.trial.roster.covariates
        x = encoded.x[:, np.isin(encoded.sources, self.adjust_for)]
        if isinstance(self.units, Clusters) and self.joined.is_by_cluster:
            x = self.units.means(x)[self.units.codes]
        return x[rows]

    def _dropout_notes(self, name: str) -> list[str]:
        absent, notes = self.left_out[name], []
        if len(absent):
            by_arm = self.trial.plan.counted(self.trial.allocation[absent])
            notes.append(
                f"Left out {len(absent)} without an outcome ({by_arm}): "
                f"{listing(self.joined.names(absent, self.trial), 20)}. This assumes that the same "
                "subjects would have dropped out in either arm."
            )
        if self.joined.is_by_cluster:
            blank = np.isnan(self.values[name]).sum()
            notes.append(
                "Rows are joined by cluster, so a subject who is missing or listed twice cannot be "
                "noticed." + (f" {blank} rows have no outcome." if blank else "")
            )
        elif len(absent) and not self.adjust_for:
            notes.append(
                "Dropouts undo part of the design's balance, which lengthens the interval. "
                f"{option('--adjusted', 'adjusted=True')}, or {option('--adjust-for')} a few "
                "strong covariates, wins most of that back."
            )
        return notes

    def _as_risks(self, effect: Effect, is_event: Floats, rows: Indices, code: float) -> Effect:
        """A yes/no outcome gets an interval for the risk difference, and its counts of events."""
        w, level = (
            self.trial.allocation[rows],
            (self.question.confidence, self.question.alternative),
        )
        events = risks.count_events(is_event, w)
        if effect.clusters:
            interval = risks.clustered_interval(is_event, w, self.units.codes[rows], *level)
        else:
            interval = risks.risk_difference_interval(*events, *level)
        if code != 1:
            effect.notes.append(
                f"{effect.outcome} is taken for a yes/no outcome, with {code:g} as the event."
            )
        if self.adjust_for:
            effect.notes.append(
                "The estimate and the p-value are adjusted, but the interval is not."
            )
        return replace(effect, test=replace(effect.test, interval=interval), events=list(events))


def _covariates_to_adjust_for(question: Question, trial: Trial) -> list[str]:
    """Only the record's, which were known before the arms were."""
    recorded = list(dict.fromkeys(trial.roster.covariates.sources))
    known = {fold(name): name for name in recorded}
    if not (asked := split_names(as_names(question.adjust_for), recorded)):
        return recorded if question.adjusted else []
    for name in asked:
        if fold(name) not in known:
            raise ValueError(
                f"{option('--adjust-for')} names {name!r}, which is not a covariate that was "
                f"recorded at the assignment. {suggest(name, recorded)}"
            )
    return list(dict.fromkeys(name if name in recorded else known[fold(name)] for name in asked))


def _arms(y: Floats, w: Allocations, trial: Trial) -> list[Arm]:
    found = []
    for arm in trial.plan.arms:
        values = y[w == arm]
        sd = float(values.std(ddof=1)) if len(values) > 1 else None
        found.append(Arm(trial.plan.label(arm), len(values), float(values.mean()), sd))
    return found
