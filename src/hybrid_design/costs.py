"""Rough costs of work, from jobs measured on the machine in benchmarks/README.md.

They size cluster requests and a study's forecast; no result depends on them.
"""

from collections.abc import Sequence
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float  # of CPU
    memory: float = 0  # bytes at the peak, beyond the libraries' own
    disk: float = 0  # bytes written

    def plus(self, other: "Cost") -> "Cost":
        """The cost of doing both, while holding the memory of both."""
        return Cost(
            self.seconds + other.seconds, self.memory + other.memory, self.disk + other.disk
        )

    def times(self, count: float) -> "Cost":
        """The cost of doing it ``count`` times, one after another."""
        return Cost(count * self.seconds, self.memory, count * self.disk)


def in_turn(costs: Sequence[Cost]) -> Cost:
    """The cost of doing them one after another, so that their memory does not add up."""
    seconds, memory, disk = zip(*costs, strict=True)
    return Cost(sum(seconds), max(memory), sum(disk))


class Size(NamedTuple):
    """How much a job has to handle."""

    realizations: int
    n: int
    columns: int
    draws: int
    models: int
    designs: int
    cells: int
    drawing: Cost  # of one realization's draws from the job's design, or else from all in all cells
    estimating: float = 0  # seconds for each estimate, where a user's function makes it
    has_more_arms: bool = False  # whether the job's design has more than two

    def each_realization(self, cost: Cost) -> Cost:
        """A block's cost from that of one realization; they are handled one at a time."""
        reading = Cost(3e-4, memory=100 * self.n * self.columns)
        return cost.plus(reading).times(self.realizations)
