"""Pick one trial's allocation from a set drawn in advance, which makes its test exact.

Whatever is decided here depends on the whole set, and never on which row is the trial's own.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from hybrid_design.common.arrays import Allocations, Indices
from hybrid_design.common.messages import listing, option
from hybrid_design.designs.catalogue import check_serves, find_design, prepare
from hybrid_design.designs.default_rule import reference_sets
from hybrid_design.designs.default_rule.plan import BETTER_ONLINE, LEFT_TO_CHANCE, SMALL_BATCH, Plan
from hybrid_design.designs.default_rule.stepping import draw_a_good_set
from hybrid_design.designs.limits import check_size
from hybrid_design.designs.options import Options
from hybrid_design.designs.problem import NO_GROUPS, Problem, nobody
from hybrid_design.designs.ratios import EQUAL
from hybrid_design.designs.speed.threads import Threads
from hybrid_design.designs.virtual_arms import split_at_random
from hybrid_design.subjects.batches import repeats_note
from hybrid_design.subjects.roster import Roster
from hybrid_design.subjects.units import Units
from hybrid_design.trial import legacy
from hybrid_design.trial.data import TrialData


class Picked(NamedTuple):
    """The arms of everyone so far, and the new units' groups."""

    allocation: Allocations
    reference: Allocations
    design: str
    smallest_p: float
    overlap: float
    groups: Indices | None  # the groups that were matched within a stratum
    across: Indices  # the groups that were matched across strata
    virtual: Allocations | None  # the equal virtual arms, if unequal arms were merged from them
    notes: list[str]
    warnings: list[str]
    is_strained: bool  # whether the first design's allocations were too few or too alike


def pick(
    roster: Roster,
    plan: Plan,
    rng: Generator,
    threads: Threads,
    earlier: TrialData | None,
    groups: Indices | None = None,
) -> Picked:
    """Draw a set of allocations and pick one. ``groups``, if given, replace the matching."""
    units = roster.units
    subjects = legacy.as_balanced_then(roster) if plan.is_old else units.to_balance(roster.subjects)
    subjects = replace(subjects, has_phantom=plan.has_phantom)
    on_units, unit_warnings = units.check(roster.subjects, roster.before)
    design = find_design(plan.first_design)
    rows = max(plan.draws, len(earlier.reference) + 1 if earlier else 0)
    check_size(len(roster), len(roster.covariates.names), rows)
    options = prepare(subjects, design, rows, {**plan.options, "ratio": plan.ratio}, threads)
    before, own = nobody(plan.draws), None
    is_virtual = not plan.is_old and design.needs_virtual_arms(options)
    if earlier:
        check_serves(design, plan.ratio, is_later_batch=True)
        # Give this batch its own random stream, even if the batch before had the same seed.
        rng = np.random.default_rng([int(rng.integers(2**63)), len(units)])
        is_virtual |= earlier.virtual is not None
        before, own = _with_own_row(_to_continue(earlier, is_virtual, rng), plan.draws, rng)
        if design.online and subjects.strata is not None and subjects.strata_so_far is None:
            raise ValueError(
                f"{design.name} pairs across batches, so it needs the earlier subjects' strata. "
                "The record has those only if they are a column of the table, and a covariate."
            )
    matched = earlier.groups if earlier else NO_GROUPS
    problem = design.pose(subjects, before, options, groups, is_virtual, matched)

    drawn, notes = draw_a_good_set(design, problem, plan, units.noun, rng, options)
    warnings = reference_sets.warnings_about(drawn, plan.alpha)
    if design.online and len(units) < SMALL_BATCH and warnings:
        notes, warnings = [f"So far there are too few {units.noun} for a significant result."], []
    is_strained = bool(notes or warnings)
    is_inherited = earlier and not all(batch.has_virtual_arms for batch in earlier.batches)
    if len(plan.ratio) == 2 and plan.ratio != EQUAL and (is_inherited or not is_virtual):
        text, is_wide = reference_sets.chances_note(drawn, problem)
        (warnings if is_wide else notes).append(text)
    elif plan.ratio != EQUAL:
        notes.append(f"Chances of each arm are exactly those of {plan.ratio}, for everyone.")
    if own is None:
        own = int(rng.integers(len(drawn.allocations)))
    filled = drawn.allocations[np.append(own, np.delete(range(len(drawn.allocations)), own))]
    drawn = drawn._replace(allocations=filled)  # This frees the unsorted copy.
    # Left in order, two trials' sets would line up row by row if joined side by side.
    if drawn.is_whole_support:
        rng.shuffle(filled[1:])
    real = units.to_subjects(problem.real_arms(filled))

    is_paired = find_design(drawn.design).paired
    within, across, on_groups = None, np.empty((0, plan.ratio.total), np.int64), list[str]()
    if design.online:
        within, on_groups = problem.before + problem.groups, _on_arrivals(problem, units, matched)
    elif is_paired:
        within, across, on_groups = _sort_out_groups(problem, units, options)
    if plan.uses_a_coin(problem.before, problem.size):
        notes.append(
            "In a batch this small, the earlier arms could all but decide the new ones. So with "
            f"chance {LEFT_TO_CHANCE} they were ignored, which keeps the new ones hard to guess."
        )
    elif problem.before and 0 < problem.size < SMALL_BATCH and not design.online:
        notes.append(
            "In a batch this small, the earlier arms can all but decide the new ones. So conceal "
            "them from whoever enrols subjects."
        )
    if problem.before and 0 < problem.size <= BETTER_ONLINE and plan.could_go_online:
        notes.append(
            "The default design matches only within a batch, so in batches this small it gains "
            f"little over regression. {'OM' if problem.size == 1 else 'OMR'} also pairs new "
            f"subjects with earlier ones. Choose it with {option('--design')} for the next batch."
        )
    return Picked(
        allocation=real[0].copy(),
        reference=real[1:],
        design=drawn.design,
        smallest_p=drawn.weakest.smallest_p,
        overlap=drawn.overlap,
        groups=within,
        across=across,
        virtual=units.to_subjects(filled) if is_virtual and not plan.ratio.is_equal else None,
        notes=[*notes, *on_groups, *on_units],
        warnings=[*warnings, *repeats_note(roster.subjects.x, roster.before), *unit_warnings],
        is_strained=is_strained,
    )


def _to_continue(earlier: TrialData, is_virtual: bool, rng: Generator) -> Allocations:
    """Return the earlier allocations with a column for each unit, and the trial's own first."""
    units, ratio = earlier.roster.units, earlier.plan.ratio
    rows = units.of_subjects(earlier.drawn)
    if is_virtual and earlier.virtual is None and not ratio.is_equal:
        return split_at_random(rows, earlier.groups, ratio, rng)
    return rows


def _with_own_row(whole: Allocations, draws: int, rng: Generator) -> tuple[Allocations, int]:
    """Move the trial's own allocation from the first row to a random one, and return that row.

    A small set is first repeated. The new batch extends each copy independently, which gives the
    test more different allocations.
    """
    others = np.tile(whole, (max(1, draws // len(whole)), 1))[1:]
    own = int(rng.integers(len(others) + 1))
    return np.insert(others, own, whole[0], axis=0), own


def _on_arrivals(problem: Problem, units: Units, matched: Indices) -> list[str]:
    """Describe an online design's new pairs. ``matched`` has the earlier batches' pairs."""
    pairs, notes = problem.before + problem.groups, []
    if len(late := pairs[pairs[:, 0] < problem.before]):
        named = listing(" with ".join(units.names(pair[::-1])) for pair in late)
        notes.append(f"Paired with an earlier batch: {named}.")
    waiting = len(units) - matched.size - pairs.size
    return [
        *notes,
        f"Unpaired {units.noun} so far: {waiting} of {len(units)}.",
        "The second of a pair always gets the opposite arm to the first. So someone who knows the "
        "rule, the covariates and the earlier arms can predict it, and under OM gets about "
        "three guesses in four right. Conceal the arms from whoever enrols subjects.",
    ]


def _sort_out_groups(
    problem: Problem, units: Units, options: Options
) -> tuple[Indices, Indices, list[str]]:
    """Return the groups within a stratum, those across strata, and notes on who was left over."""
    groups, strata, notes = problem.before + problem.groups, problem.subjects.strata, []
    strata = np.zeros(len(units), np.int64) if strata is None else strata
    is_within = (strata[groups] == strata[groups[:, :1]]).all(axis=1)
    if len(across := groups[~is_within]):
        named = listing(" with ".join(units.names(group)) for group in across)
        notes += [
            f"{across.size} {units.noun} were left over by their strata, and are matched across "
            "strata so that the arms keep their sizes.",
            f"Paired across strata, with no pair number: {named}.",
        ]
    if options.has_caliper and len(problem.rest) >= problem.ratio.total:
        notes.append(
            f"The caliper of {options.caliper:g} leaves {len(problem.rest)} of the {problem.size} "
            f"{units.noun} unmatched, and they are assigned as one group."
        )
    elif problem.size > 1 and len(problem.rest):
        chance = ", with chance ½" if problem.is_plain else ""
        if problem.before and problem.size >= SMALL_BATCH:
            chance = ", so the earlier arms' sizes may have decided the arm"
        notes.append(
            f"Unpaired{chance}, by id: {listing(units.names(problem.before + problem.rest))}."
        )
    return groups[is_within], across, notes
