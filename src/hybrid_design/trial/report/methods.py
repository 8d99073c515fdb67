"""The methods paragraph. Each sentence holds for the batches that it names."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hybrid_design.common.messages import joined
from hybrid_design.designs.catalogue import DESIGNS
from hybrid_design.designs.default_rule.plan import LEFT_TO_CHANCE
from hybrid_design.designs.options import QUANTILE
from hybrid_design.designs.ratios import EQUAL
from hybrid_design.trial.data import Batch, TrialData
from hybrid_design.trial.report.words import estimand_in_words, groups_in_words, specified_in_words
from hybrid_design.trial.specified import UNITS_PER_COLUMN, is_dominated


class _Done(NamedTuple):
    """What happened in one batch."""

    number: int
    batch: Batch
    before: int  # the number of units, which are subjects or clusters, in earlier batches
    new: int  # the number of units in this batch
    joiners: int  # the new subjects whose clusters already had an arm

    @property
    def is_online(self) -> bool:
        return DESIGNS[self.batch.design].online

    @property
    def has_matches(self) -> bool:
        design = DESIGNS[self.batch.design]
        return design.online or (design.paired and self.new >= self.batch.plan.ratio.total)

    @property
    def is_virtual(self) -> bool:
        return self.batch.has_virtual_arms or len(self.batch.plan.ratio) > 2

    @property
    def uses_covariates(self) -> bool:
        """A matched design with too few to match uses them only with equal or virtual arms."""
        design = DESIGNS[self.batch.design]
        if design.paired and not self.has_matches:
            return design.name != "M" and (self.batch.plan.ratio == EQUAL or self.is_virtual)
        return design.name != "BCRD"


def methods(trial: TrialData) -> str:
    units, plan, history = trial.roster.units, trial.plan, list(_history(trial))
    drawn = [done for done in history if done.new]
    who = f"{len(units):,} {units.noun}"
    if units.column:
        who += f" ({units.column}), with {len(trial.ids):,} subjects in all,"
    ways: dict[str, list[_Done]] = {}
    for done in drawn:
        ways.setdefault(_how(done), []).append(done)
    how = "; and by ".join(way + _where(which, history) for way, which in ways.items())
    arms = f"{', '.join(plan.labels[:-1])} or {plan.labels[-1]}"
    if plan.factors:
        arms = f"the {len(plan.ratio)} arms of a factorial of {joined(list(plan.factors))}"
    sentences = [
        f"We allocated {who} to {arms} in the ratio {plan.ratio}, by {how}.",
        *_on_virtual_arms(drawn, history),
        *_on_covariates(trial, history),
        *_on_batches(history),
        *_on_arrivals(trial, history),
        _on_the_set(trial),
        *_on_the_analysis(trial),
        _on_software(trial),
    ]
    return " ".join(sentences)


def _history(trial: TrialData) -> Iterator[_Done]:
    units, start = trial.roster.units, 0
    for number, batch in enumerate(trial.batches, 1):
        stop = start + batch.subjects
        before, after = units.among_first(start), units.among_first(stop)
        joiners = int((units.codes[start:stop] < before).sum())
        yield _Done(number, batch, before, after - before, joiners)
        start = stop


def _where(which: list[_Done], history: list[_Done]) -> str:
    """Return a phrase such as " in batches 1 and 3 to 7", or "" if ``which`` is every batch."""
    if len(which) == len(history):
        return ""
    numbers = np.array([done.number for done in which])
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    texts = [[f"{r[0]} to {r[-1]}"] if len(r) > 2 else list(map(str, r)) for r in runs]
    names = joined([text for run in texts for text in run])
    return f" in {'batches' if len(which) > 1 else 'batch'} {names}"


def _how(done: _Done) -> str:
    design, plan = DESIGNS[done.batch.design], done.batch.plan
    if design.paired and not done.has_matches:
        aim = "the arms' sizes and covariate balance" if done.uses_covariates else "the arms' sizes"
        return f"a draw that aimed to keep {aim}, with too few to match (design {design.name})"
    details = [f"design {design.name}"]
    if design.paired and plan.ratio.total > 2:
        details.append(f"groups of {plan.ratio.total}, matched by a heuristic")
    if "keep" in design.options:
        given = {name: plan.options[name] for name in ("keep", "protocol") if name in plan.options}
        keep = design.resolve(given)["keep"]
        if design.online:
            details.append(f"at most {round(1 / keep):,} candidates, and fewer in a small batch")
        elif not done.before and (plan.ratio == EQUAL or done.is_virtual) and keep < 1:
            details.append(f"keeping the best {100 * keep:g}% of candidates")
        elif round(1 / keep) > 1:
            details.append(f"each allocation the best of {round(1 / keep):,} candidates")
    shown = {*design.options, "protocol", "unique"} - {"keep"}
    details += [f"{name} = {value}" for name, value in plan.options.items() if name in shown]
    if done.uses_covariates:
        details += [f"weight {w:g} for {name}" for name, w in done.batch.columns.weights.items()]
    return f"{design.description_at(plan.ratio)} ({'; '.join(details)})"


def _on_virtual_arms(drawn: list[_Done], history: list[_Done]) -> Iterator[str]:
    if which := [done for done in drawn if done.batch.has_virtual_arms]:
        yield (
            f"The design{_where(which, history)} formed {which[0].batch.plan.ratio.total} equal "
            "groups, which were then assigned to the arms at random, in the ratio."
        )


def _on_covariates(trial: TrialData, history: list[_Done]) -> Iterator[str]:
    encoded, strata = trial.roster.covariates, trial.roster.columns.strata
    if not (using := [done for done in history if done.new and done.uses_covariates]):
        return
    used = joined(list(dict.fromkeys(encoded.sources)))
    if trial.roster.units.column:
        used = f"the clusters' sizes and their means of {used}"
        if weighted := [done for done in using if not done.batch.plan.is_old]:
            used += f", which were weighted by those sizes{_where(weighted, using)}"
    yield f"The design{_where(using, history)} used {used}."
    if encoded.strata is not None:
        by = f"strata of {joined(list(strata))}" if strata else "strata"
        if online := [done for done in using if done.is_online]:
            yield f"Pairs{_where(online, history)} were made only within {by}."
        if matched := [done for done in using if done.has_matches and not done.is_online]:
            yield (
                f"Matches{_where(matched, history)} were made within {by}; any who were left over "
                "were matched across them."
            )
        if others := [done for done in using if DESIGNS[done.batch.design].stratified]:
            yield f"The cells{_where(others, history)} lay within {by}."
    if gaps := [name for name in encoded.sources if f"{name} missing" in encoded.names]:
        has_numbers = any(name in encoded.names for name in gaps)
        filled = ", and a missing number was replaced by the mean" if has_numbers else ""
        yield f"For the allocation, an indicator of being missing was a covariate too{filled}."


def _on_batches(history: list[_Done]) -> Iterator[str]:
    if len(history) == 1:
        return
    yield f"Subjects were enrolled in {len(history)} batches, and earlier arms did not change."
    later = history[1:]
    aware = [d for d in later if d.new and d.uses_covariates and d.batch.design not in ("M", "OM")]
    if aware:
        yield f"The design{_where(aware, later)} aimed to balance everyone enrolled so far."
    if coined := [done for done in later if done.batch.plan.uses_a_coin(done.before, done.new)]:
        yield (
            f"To keep the arms hard to guess{_where(coined, history)}, a biased coin decided, with "
            f"probability {LEFT_TO_CHANCE}, to draw them at random and ignore the earlier ones."
        )
    if joiners := sum(done.joiners for done in history):
        yield (
            f"{joiners:,} of the subjects were enrolled after their cluster's arm had been drawn, "
            "and took that arm."
        )


def _on_arrivals(trial: TrialData, history: list[_Done]) -> Iterator[str]:
    if online := [done for done in history if done.is_online]:
        units, plans = trial.roster.units, (done.batch.plan for done in online)
        levels = dict.fromkeys(f"{p.options.get('quantile', QUANTILE.default):g}" for p in plans)
        yield (
            f"Two {units.noun} were close enough to pair if their Mahalanobis distance, by the "
            f"covariance so far, was below its {joined(list(levels))} quantile under normality "
            f"(Kapelner and Krieger, 2014). In all, {trial.groups.size:,} of the {len(units):,} "
            "were paired."
        )


def _on_the_set(trial: TrialData) -> str:
    size = f"{len(trial.reference) + 1:,}"
    if len(trial.batches) == 1:
        return (
            f"The trial's allocation was picked at random from a recorded set of {size} "
            "allocations made in that way, which is the reference set for a randomization test."
        )
    return (
        "The first batch's allocation was picked at random from a recorded set. Each later batch "
        f"extended every allocation in that set by the same rule. The resulting {size} allocations "
        "are the reference set for a randomization test."
    )


def _on_the_analysis(trial: TrialData) -> Iterator[str]:
    yield f"The record specifies that the effect is estimated by {specified_in_words(trial)}."
    if (units := trial.roster.units).column:
        yield f"The estimand is {estimand_in_words(is_dominated(units.codes))}."
    if len(trial.groups):
        yield f"If outcomes are missing, the main analysis uses whole {groups_in_words(trial)}."
    if trial.batches[-1].analysis.adjusted and (units.column or not len(trial.groups)):
        yield (
            "With missing outcomes, the regression also has the covariates' squares and products, "
            f"if that leaves {UNITS_PER_COLUMN} {units.noun} for each column."
        )


def _on_software(trial: TrialData) -> str:
    versions = [batch.versions.get("hybrid-design", "") for batch in trial.batches]
    named = joined(list(filter(None, dict.fromkeys(versions))))
    if not all(versions):
        named += " (the earliest batches' version is not recorded here)"
    return (
        f"We used hybrid-design {named}, which implements the designs of Krieger, Azriel and "
        "Kapelner (2020)."
    )
