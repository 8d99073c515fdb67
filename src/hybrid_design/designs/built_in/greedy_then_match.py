"""GM: pair G's two arms with each other, then flip a coin in each pair."""

from functools import partial

from numpy.random import Generator

from hybrid_design.designs import costs
from hybrid_design.designs.built_in import greedy
from hybrid_design.designs.design import Design, Look
from hybrid_design.designs.matching.rematching import MAX_SUBJECTS, rematch
from hybrid_design.designs.options import DISTANCE, Options
from hybrid_design.designs.problem import Problem
from hybrid_design.designs.subjects import Draws


def draw(problem: Problem, rng: Generator, options: Options) -> Draws:
    return rematch(problem.subjects, greedy.draw(problem, rng, options), rng, options)


DESIGN = Design(
    name="GM",
    description="greedy pair switching, then matching across the arms and a coin in each pair",
    draw=draw,
    cost=partial(costs.then_rematching, costs.searching),
    options={**greedy.DESIGN.options, "distance": DISTANCE},
    max_subjects=MAX_SUBJECTS,
    look=Look("#999933", "<", ":"),
)
