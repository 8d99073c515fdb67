"""Put a trial's outcomes to the test, for Python and the command alike."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hybrid_design.analysis.randomization import adjusted_p_values, alpha_for
from hybrid_design.arrays import Indices, row_slices
from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.io.spreadsheets.table import Table
from hybrid_design.messages import Remark, listing, option
from hybrid_design.subjects.tables import Reading
from hybrid_design.trial.analyzing import cautions, joining
from hybrid_design.trial.analyzing.baselines import read_baselines, recorded_covariates
from hybrid_design.trial.analyzing.effects import Sample, effect_by, effect_on
from hybrid_design.trial.analyzing.measures import read_measure
from hybrid_design.trial.analyzing.question import Question
from hybrid_design.trial.analyzing.results import Analysis, Effect
from hybrid_design.trial.assignment_list import list_mismatch
from hybrid_design.trial.plan import as_names
from hybrid_design.trial.trial import Trial


def analyze(trial: Trial, y: Any, reading: Reading, question: Question) -> Analysis:
    alpha_for(question.alternative, question.confidence)
    if question.statistic and (question.adjusted or question.adjust_for):
        raise ValueError("a statistic of your own must do its own adjusting")
    table = joining.outcome_table(y, reading, trial)
    shared = _Outcomes(trial, table, reading.id, question)
    effects = list(map(shared.effect_on, shared.tested))
    if len(effects) > 1:
        adjusted = adjusted_p_values([effect.test for effect in effects], question.alternative)
        effects = [replace(e, adjusted_p_value=p) for e, p in zip(effects, adjusted, strict=True)]
    doubts = list(filter(None, [list_mismatch(trial), *dict.fromkeys(shared.warnings)]))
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
        adjusted_for=list(shared.baselines.columns),
        joined_by=shared.joined.column,
        is_by_cluster=shared.joined.is_by_cluster,
        account=table.account,
        trial=trial,
        warnings=doubts,
    )


class _Outcomes:
    """What a call's outcomes share: their rows, their reference set and their baselines."""

    def __init__(self, trial: Trial, table: Table, id_: str | None, question: Question) -> None:
        self.trial, self.table, self.question = trial, table, question
        self.joined = joining.join(table, id_, trial)
        names = self._names()
        self.measures = {n: read_measure(table, n, question, len(names) == 1) for n in names}
        if question.event is not None and not any(m.has_event for m in self.measures.values()):
            raise ValueError(
                f"{option('--event')} names {question.event!r}, which is not among the values of "
                f"a yes/no outcome in {listing(names)}"
            )
        for name in names:
            self._check_for_gaps(name)
        self.baselines = read_baselines(trial, table, self.joined, question, names)
        self.warnings = [text for each in self.measures.values() for text in each.warnings]
        self.warnings += self.baselines.warnings
        # The columns of each test. Only a user's statistic takes several at once.
        self.tested = [names] if question.statistic else [[name] for name in names]
        # Without the dropouts, an allocation may have an empty arm, and then has no estimate.
        self.is_usable = np.ones(len(trial.reference), bool)
        for each in self.tested:
            self.is_usable &= self._has_both_arms(self.joined.rows[~self._is_blank(each)])

    def _names(self) -> list[str]:
        if self.question.outcome is None:
            cluster = self.trial.roster.units.column or ""
            taken = [self.joined.column or "", cluster, *cluster.split(","), "arm", "pair", "batch"]
            taken += ",".join(as_names(self.question.adjust_for)).split(",")
            names = [name for name in self.table.cells if fold(name) not in map(fold, taken)]
        else:
            names = self.table.find_all(as_names(self.question.outcome))
        if not names:
            raise ValueError(f"{option('--outcome')} needs a column's name")
        if self.joined.column in names:
            raise ValueError(f"{option('--outcome')} names {self.joined.column!r}, which is the id")
        return names

    def _is_blank(self, names: list[str]) -> NDArray[np.bool]:
        return np.asarray(np.isnan([self.measures[n].values for n in names]).any(axis=0))

    def _check_for_gaps(self, name: str) -> None:
        """A gap needs the user's word, which a code named as missing has."""
        measure, lacks = self.measures[name], f"{self.table.name} has no {name!r}"
        is_gap = np.isnan(measure.values) & ~measure.is_coded
        remedy = " ".join([f"{option('--allow-missing', 'allow_missing=True')}.", *measure.notes])
        if (
            len(absent := self.joined.absent(is_gap, self.trial))
            and not self.question.allow_missing
        ):
            what = "clusters" if self.joined.is_by_cluster else "ids"
            raise ValueError(
                f"{lacks} for {len(absent)} of the trial's {what}: "
                f"{listing(self.joined.names(absent, self.trial), 20)}. If they dropped out, use "
                f"{remedy}"
            )
        if is_gap.any() and not self.question.allow_missing:
            rows = listing(np.array(self.table.rows)[is_gap], 20)
            raise ValueError(f"{lacks} in row {rows}. To go on, use {remedy}")
        arms = self.trial.allocation[self.joined.rows[~np.isnan(measure.values)]]
        if len(set(arms)) < len(self.trial.plan.ratio):
            raise ValueError(f"{lacks} for anyone in one of the arms")

    def _has_both_arms(self, rows: Indices) -> NDArray[np.bool]:
        reference, rows = self.trial.reference, np.unique(rows)
        parts = (reference[part].take(rows, axis=1) for part in row_slices(*reference.shape))
        return np.concatenate([part.min(axis=1) < part.max(axis=1) for part in parts])

    def _sample(self, present: Indices) -> Sample:
        trial, rows = self.trial, self.joined.rows[present]
        drawn = np.empty((1 + self.is_usable.sum(), len(rows)), np.int8)
        drawn[0] = trial.allocation[rows]
        usable = trial.reference if self.is_usable.all() else trial.reference[self.is_usable]
        usable.take(rows, axis=1, out=drawn[1:], mode="clip")  # which needs no buffer
        columns = list(self.baselines.columns.values())
        baselines = np.hstack(columns)[present] if columns else None
        return Sample(
            trial, rows, drawn, recorded_covariates(trial, self.joined)[present], baselines
        )

    def effect_on(self, names: list[str]) -> Effect:
        trial, question, is_blank = self.trial, self.question, self._is_blank(names)
        absent, present = self.joined.absent(is_blank, trial), np.flatnonzero(~is_blank)
        present = present[np.argsort(self.joined.rows[present], kind="stable")]
        sample, y = self._sample(present), {n: self.measures[n].values[present] for n in names}
        if question.statistic:
            effect = effect_by(question.statistic, pd.DataFrame(y), sample, question)
        else:
            effect = effect_on(names[0], y[names[0]], sample, question)
        notes = [
            *cautions.on_dropouts(
                trial, self.joined, absent, is_blank, bool(self.baselines.columns)
            ),
            *effect.notes,
            *(note for name in names for note in self.measures[name].notes),
            *self.baselines.notes,
            *cautions.on_the_floor(effect, sample, question.alternative),
        ]
        loss = cautions.on_selective_loss(effect.outcome, trial, self.joined, absent, is_blank)
        self.warnings += [*loss, *([] if question.statistic else cautions.on_cluster_sizes(sample))]
        left_out = self.joined.names(absent, trial)
        blank_rows = int(is_blank.sum()) if self.joined.is_by_cluster else 0
        return replace(
            effect, left_out=left_out, blank_rows=blank_rows, notes=notes, is_loss_uneven=bool(loss)
        )
