"""default: the rule that ``assign`` follows when no design is named."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from hybrid_design.costs import Cost
from hybrid_design.designs.built_in import match_then_greedy
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.options import ALPHA, Choice, Options
from hybrid_design.designs.problem import Problem, nobody
from hybrid_design.designs.subjects import Draws

MG = match_then_greedy.DESIGN


def draw(problem: Problem, rng: Generator, options: Options) -> Draws:
    """A first batch is judged on a set as large as a trial's, however few draws are wanted."""
    # The rule looks designs up by name, in a catalogue that this module is a part of.
    from hybrid_design.designs.catalogue import find_design
    from hybrid_design.designs.default_rule.plan import Plan
    from hybrid_design.designs.default_rule.stepping import draw_a_good_set, draw_rows

    plan, judged = Plan(alpha=options.alpha, ratio=problem.ratio), replace(problem, held=None)
    if not problem.before:
        judged = replace(judged, earlier=nobody(max(problem.draws, plan.draws)))
    drawn, _ = draw_a_good_set(MG, judged, plan, "", rng, plan.options_of(MG, options.threads))
    rows = drawn.allocations
    if problem.held:  # two of its arms are drawn again, by the design that the rule has chosen
        chosen = find_design(drawn.design)
        rows = draw_rows(chosen, problem, plan, rng, plan.options_of(chosen, options.threads))
    elif not problem.before:  # a set of every possible allocation may have too few rows
        rows = np.resize(rng.permutation(rows), (problem.draws, problem.size))
    return Draws(rows[:, problem.before :])


def cost(n: int, p: int, draws: int, options: Options) -> Cost:
    return MG.cost(n, p, max(draws, 2000), options).times(2)


class _Default(Design):
    def needs_virtual_arms(self, options: Options) -> bool:
        return MG.needs_virtual_arms(options)


DESIGN = _Default(
    name="default",
    description=(
        "the default rule for a trial, which is MG unless its allocations are too few or too "
        "alike for a test, and is then MR, M or BCRD"
    ),
    draw=draw,
    cost=cost,
    continues=True,
    keeps_ratio=True,
    options={"alpha": ALPHA, "distance": Choice("mahalanobis", ())},
    paired=True,
    look=Look("#882255", "X", "-"),
)
