"""A design as a study uses it."""

import math
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple

from numpy.random import Generator

from hybrid_design.common.arrays import Allocations, Indices
from hybrid_design.costs import Cost
from hybrid_design.designs.design import Design
from hybrid_design.designs.options import Options
from hybrid_design.designs.problem import nobody
from hybrid_design.designs.ratios import EQUAL, against_control
from hybrid_design.designs.speed.threads import Threads
from hybrid_design.designs.subjects import Draws, Subjects
from hybrid_design.provenance.sources import Code
from hybrid_design.study.own.function import OwnFunction


class StudyDesign(NamedTuple):
    """A built-in design or the user's own, with a value for every option."""

    design: Design
    options: dict[str, Any]
    code: Code | str  # a built-in design's source, or a digest of the user's file
    function: OwnFunction | None = None  # if the design is the user's own

    def __repr__(self) -> str:
        return f"{self.design.name} with {self.options} and code {self.code}"

    @property
    def ingredients(self) -> dict[str, Any]:
        if self.function:
            return {"options": self.options} | self.function.ingredients
        return {"design": self.design.name, "options": self.options, "code": self.code}

    def session(self) -> AbstractContextManager[Any]:
        """A job's draws go inside this block."""
        return self.function.running() if self.function else nullcontext()

    def draw(
        self,
        subjects: Subjects,
        draws: int,
        rng: Generator,
        threads: int,
        pairs: Indices | None = None,
    ) -> Draws:
        options = Options(**self.options, threads=Threads(threads))
        problem = self.design.pose(subjects, nobody(draws), options, pairs)
        arms, switches = self.design.run(problem, rng, options)
        return Draws(problem.real_arms(arms), switches)

    def draw_two_again(
        self, subjects: Subjects, draws: int, rng: Generator, threads: int
    ) -> Allocations:
        """Draw one trial's set for the first treatment and the control, with other arms fixed."""
        options = Options(**self.options, threads=Threads(threads))
        problem = self.design.pose(subjects, nobody(draws), options)
        drawn = self.design.run(problem, rng, options).allocations
        held = problem.holding(against_control(problem.ratio, 1), drawn[0], drawn)
        return problem.real_arms(self.design.run(held, rng, options).allocations)

    def settings_in_words(self) -> str:
        """For example "objective = mahalanobis, keep = 0.01". What is off is left out."""
        is_off: dict[str, Any] = {"unique": False, "equal_arms": None, "caliper": math.inf}
        is_off |= {"ratio": EQUAL} if self.function else {}  # a function may keep any ratio
        shown = {k: v for k, v in self.options.items() if k not in is_off or v != is_off[k]}
        shown |= self.function.options if self.function else {}
        return ", ".join(f"{key} = {value}" for key, value in shown.items())

    @property
    def ratio_in_words(self) -> str:
        is_free = self.options.get("equal_arms") is False
        return "a ratio of its own" if is_free else str(self.options["ratio"])

    @property
    def plain_name(self) -> str:
        """The built-in design's name, unless a batch, a caliper or a ratio alters its theory."""
        options = Options(**self.options)
        is_altered = self.function or options.batch or options.has_caliper or options.ratio != EQUAL
        return "" if is_altered else self.design.name

    @property
    def has_more_arms(self) -> bool:
        return len(self.options["ratio"]) > 2

    def groups(self, subjects: Subjects, threads: int) -> Indices:
        """The groups that the design matches, as row numbers."""
        options = Options(**self.options, threads=Threads(threads))
        return self.design.pose(subjects, nobody(1), options).groups

    def cost(self, n: int, columns: int, draws: int) -> Cost:
        options = Options(**self.options)
        cost = self.design.cost(n, columns, draws, options)
        if options.batch and not self.design.online:  # each batch goes over all before it
            steps = math.ceil(n / options.batch)
            return cost.plus(Cost(steps * (2e-3 + n * draws * (3e-9 + 1e-9 * columns))))
        if options.ratio == EQUAL and not options.has_caliper:
            return cost
        cost = cost._replace(seconds=cost.seconds * options.ratio.total)
        entries = n * draws / options.keep  # these candidates are not packed as bits
        return cost.plus(Cost(entries * (3e-9 + 5e-10 * columns) + 1e-4 * n * self.design.paired))
