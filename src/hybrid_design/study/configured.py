"""A design as a study uses it."""

from typing import Any, NamedTuple

from numpy.random import Generator

from hybrid_design.costs import Cost
from hybrid_design.designs.design import Design
from hybrid_design.designs.options import Options
from hybrid_design.designs.ratios import EQUAL
from hybrid_design.designs.subjects import Draws, Subjects
from hybrid_design.designs.threads import Threads


class ConfiguredDesign(NamedTuple):
    """One of ours or the user's own, with a value for every option."""

    design: Design
    options: dict[str, Any]
    code: str  # a hash of the files behind it

    def __repr__(self) -> str:
        return f"{self.design.name} with {self.options} and code {self.code}"

    def draw(self, subjects: Subjects, draws: int, rng: Generator, threads: int) -> Draws:
        options = Options(**self.options, threads=Threads(threads))
        return self.design.run(subjects, draws, rng, options)

    def cost(self, n: int, columns: int, draws: int) -> Cost:
        options = Options(**self.options)
        cost = self.design.cost(n, columns, draws, options)
        if options.ratio == EQUAL:
            return cost
        entries = n * draws / self.options.get("keep", 1)  # which are not packed as bits
        return cost.plus(Cost(entries * (3e-9 + 5e-10 * columns) + 1e-4 * n * self.design.paired))
