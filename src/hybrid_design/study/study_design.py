"""A design as a study uses it."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple

from numpy.random import Generator

from hybrid_design.arrays import Indices
from hybrid_design.costs import Cost
from hybrid_design.designs.design import Design
from hybrid_design.designs.options import Options
from hybrid_design.designs.problem import nobody
from hybrid_design.designs.ratios import EQUAL
from hybrid_design.designs.speed.threads import Threads
from hybrid_design.designs.subjects import Draws, Subjects


class StudyDesign(NamedTuple):
    """One of ours or the user's own, with a value for every option."""

    design: Design
    options: dict[str, Any]
    code: str  # a hash of the files behind it
    session: Callable[[], AbstractContextManager[Any]] = nullcontext  # around a job's draws

    def __repr__(self) -> str:
        return f"{self.design.name} with {self.options} and code {self.code}"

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
        return self.design.run(problem, rng, options)

    @property
    def matching(self) -> tuple[int, str] | None:
        """The size of its matched groups and their distance, if it has any."""
        return (
            (self.options["ratio"].total, self.options["distance"]) if self.design.paired else None
        )

    def cost(self, n: int, columns: int, draws: int) -> Cost:
        options = Options(**self.options)
        cost = self.design.cost(n, columns, draws, options)
        if options.ratio == EQUAL:
            return cost
        entries = n * draws / self.options.get("keep", 1)  # which are not packed as bits
        return cost.plus(Cost(entries * (3e-9 + 5e-10 * columns) + 1e-4 * n * self.design.paired))
