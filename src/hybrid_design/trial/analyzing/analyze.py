"""Analyse a trial's outcomes, for Python and the command alike."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hybrid_design.analysis.randomization import adjusted_p_values, alpha_for, holm
from hybrid_design.analysis.risks import event_code
from hybrid_design.common.arrays import Allocations, Indices, row_slices
from hybrid_design.common.messages import IN_A_COMMAND, Remark, listing, option
from hybrid_design.designs.imbalance import whiten
from hybrid_design.designs.ratios import LEFT_OUT
from hybrid_design.designs.speed.threads import Threads
from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.io.spreadsheets.table import UserTable
from hybrid_design.subjects.answers import read_measures
from hybrid_design.subjects.tables import Reading
from hybrid_design.trial.analyzing import dropouts, joining
from hybrid_design.trial.analyzing.baselines import read_baselines
from hybrid_design.trial.analyzing.effects import (
    Sample,
    effect_by,
    effect_on,
    on_the_floor,
    overall_effect,
)
from hybrid_design.trial.analyzing.results import (
    ON_LOST_LEVELS,
    PRODUCTS,
    AnalysisResults,
    Effect,
    Question,
)
from hybrid_design.trial.assignment_list import list_mismatch
from hybrid_design.trial.comparing import Compared, all_arms, two_sides
from hybrid_design.trial.data import TrialData
from hybrid_design.trial.labels import doubts_about
from hybrid_design.trial.plan import as_names
from hybrid_design.trial.progress import watched_threads
from hybrid_design.trial.specified import has_room_to_adjust


def analyze(trial: TrialData, y: Any, reading: Reading, question: Question) -> AnalysisResults:
    alpha_for(question.alternative, question.confidence)
    if question.statistic and (question.adjusted or question.adjust_for):
        raise ValueError("a statistic of your own must do its own adjusting")
    table = joining.outcome_table(y, reading, trial)
    shared = _Outcomes(trial, table, reading.id, question)
    effects = list(map(shared.effect_on, shared.tested))
    has_contrasts = len(trial.plan.ratio) > 2 and not question.statistic
    if len(effects) > 1:
        side = "greater" if has_contrasts else question.alternative
        adjusted = adjusted_p_values([effect.test for effect in effects], side)
        effects = _as_family(effects, adjusted, "outcomes")
    if has_contrasts:
        with watched_threads(None, len(trial.roster), IN_A_COMMAND.get()) as watched:
            effects = _with_contrasts(effects, shared, watched)
    doubts = list(filter(None, [list_mismatch(trial), *dict.fromkeys(shared.warnings)]))
    doubts += doubts_about(trial.plan.labels, trial.plan.factors)
    if shared.joined.column is None and not pd.Index(table.rows).is_monotonic_increasing:
        doubts.append(
            "y has no ids, so its rows are taken in the trial's order, though its index is not "
            f"sorted. If the rows were reordered, give y the column {trial.roster.ids.column!r}."
        )
    for text in doubts:
        warnings.warn(text, Remark, stacklevel=3)
    return AnalysisResults(
        effects=effects,
        alternative=question.alternative,
        confidence=question.confidence,
        joined_by=shared.joined.column,
        is_by_cluster=shared.joined.is_by_cluster,
        account=table.account,
        trial=trial,
        warnings=doubts,
    )


def _as_family(effects: list[Effect], adjusted: Iterable[float], noun: str) -> list[Effect]:
    family = f"{len(effects)} {noun}" if len(effects) > 1 else ""
    pairs = zip(effects, adjusted, strict=True)
    return [replace(effect, adjusted_p_value=p, family=family) for effect, p in pairs]


def _with_contrasts(effects: list[Effect], shared: "_Outcomes", threads: Threads) -> list[Effect]:
    """Add each outcome's contrasts, with Holm's adjustment over all of them together."""
    trial, found = shared.trial, list[Effect]()
    for names, contrast in trial.plan.contrasts.items():
        found += shared.contrasts_by(two_sides(trial, contrast, names, threads))
    found = _as_family(found, holm([each.test.p_value for each in found]).tolist(), "comparisons")
    return [replace(e, contrasts=[c for c in found if c.outcome == e.outcome]) for e in effects]


class _Outcomes:
    """The outcomes of one call, with the rows, reference set and baselines that they share."""

    def __init__(
        self, trial: TrialData, table: UserTable, id_: str | None, question: Question
    ) -> None:
        self.trial, self.table, self.question = trial, table, question
        self.joined = joining.join(table, id_, trial)
        names = self._names()
        self.measures = read_measures(table, names, question.event, question.missing)
        self.warnings = [text for each in self.measures.values() for text in each.warnings]
        for name in names:
            self._check_for_gaps(name)
            self._check_for_lost_arms(name)
        # The columns of each test. Only a user's statistic takes several at once.
        self.tested = [names] if question.statistic else [[name] for name in names]
        adjusting = question._replace(adjusted=any(map(self._is_adjusted, self.tested)))
        self.baselines = read_baselines(table, self.joined, adjusting, names)
        self.warnings += self.baselines.warnings
        self.whole = self._usable(all_arms(trial), self.tested)

    def _names(self) -> list[str]:
        if self.question.outcome is None:
            cluster = self.trial.roster.units.column or ""
            taken = [self.joined.column or "", cluster, *cluster.split(","), "arm", "pair", "batch"]
            taken += self.trial.plan.factors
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

    def _has_dropouts(self, names: list[str]) -> bool:
        is_blank = self._is_blank(names)
        return bool(is_blank.any() or len(self.joined.absent(is_blank)))

    def _is_adjusted(self, names: list[str]) -> bool:
        """Whether to adjust: as the user asked, or else as the record specifies.

        Dropouts undo the design's balance, so they call for adjustment, unless they leave under two
        subjects or clusters for each column.
        """
        trial, question = self.trial, self.question
        if question.adjust_for or question.statistic or question.adjusted is not None:
            return bool(question.adjust_for or question.adjusted)
        is_recorded = trial.batches[-1].analysis.adjusted
        if not self._has_dropouts(names):
            return is_recorded
        rows = self.joined.rows[self._analysed(names, all_arms(trial))]
        columns = whiten(trial.roster.covariates.x[rows]).shape[1]
        are_enough = 2 * columns <= len(np.unique(trial.roster.units.codes[rows]))
        return are_enough and (is_recorded or has_room_to_adjust(trial.roster, trial.plan))

    def _check_for_gaps(self, name: str) -> None:
        """Refuse a missing outcome, unless the user allows that or names its code as missing."""
        if self.question.allow_missing:
            return
        measure, lacks = self.measures[name], f"{self.table.name} has no {name!r}"
        is_gap = np.isnan(measure.values) & ~measure.is_coded
        remedy = " ".join([f"{option('--allow-missing', 'allow_missing=True')}.", *measure.notes])
        if len(absent := self.joined.absent(is_gap)):
            what = "clusters" if self.joined.is_by_cluster else "ids"
            raise ValueError(
                f"{lacks} for {len(absent)} of the trial's {what}: "
                f"{listing(self.joined.names(absent), 20)}. If they dropped out, use "
                f"{remedy}"
            )
        if is_gap.any():
            rows = listing(np.array(self.table.rows)[is_gap], 20)
            raise ValueError(f"{lacks} in row {rows}. To go on, use {remedy}")

    def _check_for_lost_arms(self, name: str) -> None:
        """An arm without any outcome is an error only if no comparison is left."""
        plan, arms = self.trial.plan, self._arms_with([name], self.trial.allocation)
        if not (lost := [plan.label(arm) for arm in plan.arms if arm not in arms]):
            return
        lacks = f"{self.table.name} has no {name!r} for anyone in"
        if not any({0, 1} <= set(each.sides[list(arms)]) for each in plan.contrasts.values()):
            raise ValueError(
                f"{lacks} one of the arms, {listing(lost)}, which every comparison needs"
            )
        self.warnings.append(
            f"{lacks} {listing(lost)}. The comparisons are of the arms that remain, and the test "
            f"of any difference is conservative.{ON_LOST_LEVELS if plan.factors else ''}"
        )

    def _arms_with(self, names: list[str], allocation: Allocations) -> set[int]:
        """Return the arms in which someone has these outcomes."""
        return set(allocation[self.joined.rows[~self._is_blank(names)]].tolist())

    def _usable(self, compared: Compared, tested: list[list[str]]) -> Compared:
        """Drop the allocations in which dropouts leave an arm empty, as they have no estimate."""
        reference, is_usable = compared.reference, np.ones(len(compared.reference), bool)
        analysed = (self._analysed(names, compared) for names in tested)
        for present in {each.tobytes(): each for each in analysed}.values():
            rows = np.unique(self.joined.rows[present])
            for part in row_slices(*reference.shape):
                arms = reference[part].take(rows, axis=1)
                for arm in compared.labels:
                    is_usable[part] &= (arms == arm).any(axis=1)
        return compared if is_usable.all() else compared._replace(reference=reference[is_usable])

    def _available(self, names: list[str], compared: Compared) -> Indices:
        """Return the table's compared rows that have these outcomes, in the trial's order."""
        is_compared = compared.allocation[self.joined.rows] != LEFT_OUT
        present = np.flatnonzero(is_compared & ~self._is_blank(names))
        return present[np.argsort(self.joined.rows[present], kind="stable")]

    def _analysed(self, names: list[str], compared: Compared) -> Indices:
        present = self._available(names, compared)
        return present[dropouts.in_whole_groups(self.trial, compared, self.joined.rows[present])]

    def _one_analysis(
        self, names: list[str], compared: Compared, present: Indices, adjusted: bool
    ) -> tuple[Effect, Sample]:
        """Analyse the table's rows ``present``, and return the sample that they make too."""
        rows = self.joined.rows[present]
        drawn = np.empty((1 + len(compared.reference), len(rows)), np.int8)
        drawn[0] = compared.allocation[rows]
        # NumPy buffers the whole output unless it is told to clip the indices.
        compared.reference.take(rows, axis=1, out=drawn[1:], mode="clip")
        columns = list(self.baselines.columns.values())
        baselines = np.hstack(columns)[present] if columns and adjusted else None
        recorded = self.joined.covariates[present]
        sample = Sample(self.trial, compared, rows, drawn, recorded, baselines)
        y = pd.DataFrame({name: self.measures[name].values[present] for name in names})
        name, question = names[0], self.question
        if question.statistic:
            return effect_by(question.statistic, y, sample, question), sample
        adjusted_for = list(self.baselines.columns) if adjusted else []
        if sample.baselines is not None and self._has_dropouts(names) and not question.adjust_for:
            curved = dropouts.curved_baselines(self.trial, sample.rows, sample.baselines)
            if curved is not None:
                sample = replace(sample, baselines=curved)
                adjusted_for.append(PRODUCTS)
        # The event is chosen from all arms' values, so that every contrast has the same one.
        code = event_code(self.measures[name].values[~self._is_blank(names)])
        if len(compared.labels) > 2:
            effect = overall_effect(name, y[name].to_numpy(), code, sample)
        else:
            effect = effect_on(name, y[name].to_numpy(), code, sample, question)
        event = self.measures[name].event or ("" if code in (None, 1) else f"{code:g}")
        return replace(effect, adjusted_for=adjusted_for, event=event), sample

    def _effect(self, names: list[str], compared: Compared) -> tuple[Effect, Sample]:
        """Run the main analysis, the unadjusted one, and the one of all available subjects."""
        analysed, available = self._analysed(names, compared), self._available(names, compared)
        effect, sample = self._one_analysis(names, compared, analysed, self._is_adjusted(names))
        if is_adjusted := bool(effect.adjusted_for):
            plain = self._one_analysis(names, compared, analysed, adjusted=False)[0]
            effect = replace(effect, unadjusted=plain)
        if partners := len(available) - len(analysed):
            everyone = self._one_analysis(names, compared, available, is_adjusted)[0]
            effect = replace(effect, all_available=everyone, partners=partners)
        return effect, sample

    def contrasts_by(self, compared: Compared) -> Iterator[Effect]:
        """Yield the contrast for each outcome that both of its sides have."""
        tested = [t for t in self.tested if {0, 1} <= self._arms_with(t, compared.allocation)]
        compared = self._usable(compared, tested)
        for names in tested:
            effect, sample = self._effect(names, compared)
            effect.notes.extend(on_the_floor(effect, sample, self.question.alternative))
            yield effect

    def effect_on(self, names: list[str]) -> Effect:
        joined, is_blank = self.joined, self._is_blank(names)
        effect, sample = self._effect(names, self.whole)
        notes = [
            *dropouts.on_who_is_missing(joined, is_blank),
            *effect.notes,
            *(note for name in names for note in self.measures[name].notes),
            *self.baselines.notes,
            *on_the_floor(effect, sample, self.question.alternative),
        ]
        loss = dropouts.on_selective_loss(effect.outcome, joined, is_blank)
        self.warnings += loss
        left_out = joined.names(joined.absent(is_blank))
        blank_rows = int(is_blank.sum()) if joined.is_by_cluster else 0
        return replace(
            effect, left_out=left_out, blank_rows=blank_rows, notes=notes, is_loss_uneven=bool(loss)
        )
