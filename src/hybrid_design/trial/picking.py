"""Pick one trial's allocation from a set drawn in advance, which makes its test exact.

Whatever is decided here depends on the whole set, and never on which row is the trial's own.
"""

from copy import deepcopy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from hybrid_design.arrays import Allocations, Indices
from hybrid_design.designs.catalogue import check_serves, default_design, find_design, prepare
from hybrid_design.designs.design import Design
from hybrid_design.designs.limits import check_size
from hybrid_design.designs.options import Options
from hybrid_design.designs.problem import Problem, nobody
from hybrid_design.designs.ratios import EQUAL
from hybrid_design.designs.speed.threads import Threads
from hybrid_design.designs.subjects import Subjects
from hybrid_design.messages import listing
from hybrid_design.subjects.batches import repeats_note
from hybrid_design.subjects.roster import Roster
from hybrid_design.subjects.units import Units
from hybrid_design.trial import legacy, reference_sets
from hybrid_design.trial.plan import LEFT_TO_CHANCE, SMALL_BATCH, Plan
from hybrid_design.trial.reference_sets import ReferenceSet


class Earlier(NamedTuple):
    allocation: Allocations
    reference: Allocations


class Picked(NamedTuple):
    """The arms of everyone so far, and the new units' groups."""

    allocation: Allocations
    reference: Allocations
    design: str
    smallest_p: float
    overlap: float
    groups: Indices | None  # matched within a stratum
    notes: list[str]
    warnings: list[str]  # which the user must not miss
    is_strained: bool  # whether the first design's allocations were too few or too alike


def pick(
    roster: Roster,
    plan: Plan,
    rng: Generator,
    threads: Threads,
    earlier: Earlier | None,
    groups: Indices | None = None,
) -> Picked:
    """``groups`` take the place of the design's own matching."""
    units = roster.units
    subjects = legacy.as_balanced_then(roster) if plan.is_old else units.to_balance(roster.subjects)
    on_units, unit_warnings = units.check(roster.subjects, roster.before)
    design = find_design(default_design(plan.ratio) if plan.design is None else plan.design)
    rows = max(plan.draws, len(earlier.reference) + 1 if earlier else 0)
    check_size(len(roster), len(roster.covariates.names), rows)
    options = prepare(subjects, design, rows, {**plan.options, "ratio": plan.ratio}, threads)
    before, own = nobody(plan.draws), None
    if earlier:
        check_serves(design, plan.ratio, is_later_batch=True)
        # A stream of its own, even if the batch before had the same seed.
        rng = np.random.default_rng([int(rng.integers(2**63)), len(units)])
        before, own = _with_own_row(Earlier(*map(units.of_subjects, earlier)), plan.draws, rng)
    problem = design.pose(subjects, before, options, groups)

    drawn, notes = _draw_a_good_set(design, problem, plan, units.noun, rng, options)
    warnings = reference_sets.warnings_about(drawn, plan.alpha)
    is_strained = bool(notes or warnings)
    if plan.ratio != EQUAL:
        text, is_wide = reference_sets.chances_note(drawn, plan.ratio)
        (warnings if is_wide else notes).append(text)
    if own is None:
        own = int(rng.integers(len(drawn.allocations)))
    allocation, reference = drawn.allocations[own].copy(), np.delete(drawn.allocations, own, axis=0)
    if drawn.is_whole_support:  # in order, two trials' sets would line up when joined side by side
        rng.shuffle(reference)

    is_paired = find_design(drawn.design).paired
    within, on_groups = _sort_out_groups(problem, units) if is_paired else (None, [])
    if plan.uses_a_coin(problem.before, problem.size):
        notes.append(
            "In a batch this small, the earlier arms could all but decide the new ones. So with "
            f"chance {LEFT_TO_CHANCE} they were ignored, which keeps the new ones hard to guess."
        )
    elif problem.before and 0 < problem.size < SMALL_BATCH:
        notes.append(
            "In a batch this small, the earlier arms can all but decide the new ones. So keep them "
            "from whoever enrols subjects."
        )
    return Picked(
        allocation=units.to_subjects(allocation),
        reference=units.to_subjects(reference),
        design=drawn.design,
        smallest_p=drawn.smallest_p,
        overlap=drawn.overlap,
        groups=within,
        notes=[*notes, *on_groups, *on_units],
        warnings=[*warnings, *repeats_note(roster.subjects.x, roster.before), *unit_warnings],
        is_strained=is_strained,
    )


def _draw_a_good_set(
    design: Design, problem: Problem, plan: Plan, noun: str, rng: Generator, options: Options
) -> tuple[ReferenceSet, list[str]]:
    """With a note for each step down. The simpler designs keep the same matching."""

    def draw_set(design: Design, options: Options, rng: Generator) -> ReferenceSet:
        posed = problem if design.paired else replace(problem, groups=problem.groups[:0])
        if (every := reference_sets.whole_support(design.name, posed)) is not None:
            return reference_sets.judged(design.name, noun, every, is_whole=True)
        rows = design.run(posed, rng, options).allocations
        if plan.uses_a_coin(posed.before, posed.size):
            _leave_some_to_chance(rows, posed, rng)
        return reference_sets.judged(design.name, noun, rows)

    def options_of(simpler: Design) -> Options:
        given = {k: v for k, v in plan.options.items() if k in simpler.options or k in shared}
        return Options(**simpler.resolve(given | {"ratio": plan.ratio}), threads=options.threads)

    notes: list[str] = []
    shared = plan.options.keys() - design.options.keys()
    drawn = draw_set(design, options, rng)
    # Only new members of earlier clusters leave nothing to step down for.
    while problem.size and (step := _next_step(plan, drawn, len(notes))):
        design, why = find_design(step[0]), step[1]
        notes.append(f"{design.name} is used in place of {drawn.design}, {why}.")
        del drawn  # a large set need not be held beside the next
        drawn = draw_set(design, options_of(design), rng)
    # Pairs are given up only if that lets the test reject, and never where they keep to strata.
    is_free = plan.design is None and not plan.is_old and problem.subjects.strata is None
    if is_free and problem.size and drawn.design == "M" and drawn.smallest_p > plan.alpha:
        design, trying = find_design("BCRD"), deepcopy(rng)
        last = draw_set(design, options_of(design), trying)
        if last.smallest_p <= plan.alpha:
            rng.bit_generator.state = trying.bit_generator.state
            notes.append(f"BCRD is used in place of M, {reference_sets.too_few(drawn)}.")
            return last, notes
    return drawn, notes


def _leave_some_to_chance(rows: Allocations, problem: Problem, rng: Generator) -> None:
    """A biased coin: in these rows the new units, or their groups, take no notice of the rest."""
    chosen = np.flatnonzero(rng.random(len(rows)) < LEFT_TO_CHANCE)
    new = Subjects(problem.subjects.x[problem.before :])
    alone = Problem(new, nobody(len(rows)), problem.ratio, problem.groups).with_rest_drawn(rng)
    rows[chosen, problem.before :] = alone.sample(np.arange(len(rows)), rng)[chosen]


def _with_own_row(earlier: Earlier, draws: int, rng: Generator) -> tuple[Allocations, int]:
    """The earlier set with the trial's row at a random place, and that place.

    A small set is repeated whole. Each copy goes its own way, so the test gains from the new batch.
    """
    whole = np.vstack([earlier.allocation, earlier.reference])
    others = np.tile(whole, (max(1, draws // len(whole)), 1))[1:]
    own = int(rng.integers(len(others) + 1))
    return np.insert(others, own, earlier.allocation, axis=0), own


def _next_step(plan: Plan, drawn: ReferenceSet, taken: int) -> tuple[str, str] | None:
    if plan.steps is not None:
        return (plan.steps[taken], "as recorded") if taken < len(plan.steps) else None
    if plan.design is None:
        return reference_sets.step_down(drawn, max(plan.alpha, 1 / len(drawn.allocations)))
    return None


def _sort_out_groups(problem: Problem, units: Units) -> tuple[Indices, list[str]]:
    """The groups that lie within a stratum, and notes on the units that are in none of those."""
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
    if problem.size > 1 and len(problem.rest):
        chance = ", with chance ½" if problem.is_plain else ""
        if problem.before and problem.size >= SMALL_BATCH:
            chance = ", so the earlier arms' sizes may have decided the arm"
        notes.append(f"Unpaired{chance}: {listing(units.names(problem.before + problem.rest))}.")
    return groups[is_within], notes
