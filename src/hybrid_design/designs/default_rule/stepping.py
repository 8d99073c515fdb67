"""Draw a set by a plan, and step down to a simpler design while the set is no good for a test."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from hybrid_design.common.arrays import Allocations, recoded
from hybrid_design.designs.catalogue import find_design
from hybrid_design.designs.default_rule import reference_sets
from hybrid_design.designs.default_rule.plan import LEFT_TO_CHANCE, Plan
from hybrid_design.designs.default_rule.reference_sets import ReferenceSet
from hybrid_design.designs.design import Design
from hybrid_design.designs.options import Options
from hybrid_design.designs.problem import Problem
from hybrid_design.designs.ratios import LEFT_OUT

_WORTH_A_TRY = 600  # past this many units, a comparison's set is too alike only if the whole is


def draw_a_good_set(
    design: Design, problem: Problem, plan: Plan, noun: str, rng: Generator, options: Options
) -> tuple[ReferenceSet, list[str]]:
    """Return the set, and a note for each step down. The simpler designs keep the same matching."""

    def draw_set(design: Design, options: Options, rng: Generator) -> ReferenceSet:
        posed = problem if design.paired else replace(problem, groups=problem.groups[:0])
        if (every := reference_sets.whole_support(design.name, posed)) is not None:
            return reference_sets.judged(design.name, noun, every)._replace(is_whole_support=True)
        rows = draw_rows(design, posed, plan, rng, options)
        drawn = reference_sets.judged(design.name, noun, posed.real_arms(rows))
        if len(plan.ratio) > 2 and not posed.before and posed.size <= _WORTH_A_TRY:
            drawn = drawn._replace(compared=try_a_contrast(design, posed, rows, rng, options))
        return drawn._replace(allocations=rows)

    def try_a_contrast(
        design: Design, posed: Problem, rows: Allocations, rng: Generator, options: Options
    ) -> ReferenceSet:
        """Draw three sets as a test of two arms would, and return the one of median overlap."""
        contrast, sets = plan.smallest_contrast, []
        for own in rows[:3]:
            again = design.run(posed.holding(contrast, own, rows), rng, options).allocations
            sides = recoded(again, contrast.sides[plan.ratio.owners])
            sides = sides[:, sides[0] != LEFT_OUT]
            sets.append(reference_sets.judged(design.name, f"{noun} in a comparison", sides))
        return sorted(sets, key=lambda each: each.overlap)[len(sets) // 2]

    notes: list[str] = []
    drawn = draw_set(design, options, rng)
    # A batch whose subjects all join earlier clusters has no new units, and needs no step.
    while problem.size and (step := _next_step(plan, drawn, len(notes))):
        design, why = find_design(step[0]), step[1]
        notes.append(f"{design.name} is used in place of {drawn.design}, {why}.")
        del drawn  # a large set need not be held beside the next
        drawn = draw_set(design, plan.options_of(design, options.threads), rng)
    # Pairs are given up only if that lets the test reject, and never where they keep to strata.
    is_free = plan.design is None and not plan.is_old and problem.subjects.strata is None
    if is_free and problem.size and drawn.design == "M" and drawn.weakest.smallest_p > plan.alpha:
        design, trying = find_design("BCRD"), deepcopy(rng)
        last = draw_set(design, plan.options_of(design, options.threads), trying)
        if last.weakest.smallest_p <= plan.alpha:
            rng.bit_generator.state = trying.bit_generator.state
            notes.append(f"BCRD is used in place of M, {reference_sets.too_few(drawn)}.")
            return last, notes
    return drawn, notes


def draw_rows(
    design: Design, problem: Problem, plan: Plan, rng: Generator, options: Options
) -> Allocations:
    """Run the design. After a small batch, a random share of the rows ignores the earlier arms."""
    rows = design.run(problem, rng, options).allocations
    if plan.uses_a_coin(problem.before, problem.size):
        chosen = np.flatnonzero(rng.random(len(rows)) < LEFT_TO_CHANCE)
        alone = problem.alone().with_rest_drawn(rng)
        rows[chosen, problem.before :] = alone.sample(np.arange(len(rows)), rng)[chosen]
    return rows


def _next_step(plan: Plan, drawn: ReferenceSet, taken: int) -> tuple[str, str] | None:
    if plan.steps is not None:
        return (plan.steps[taken], "as recorded") if taken < len(plan.steps) else None
    if plan.design is None:
        return reference_sets.step_down(drawn, max(plan.alpha, 1 / len(drawn.allocations)), plan)
    return None
