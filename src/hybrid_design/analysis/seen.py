"""What an estimator is shown of a study's subjects."""

from dataclasses import dataclass
from functools import cached_property

from hybrid_design.arrays import Floats, Indices
from hybrid_design.designs.imbalance import whiten


@dataclass
class Seen:
    """What an analyst knows of one realization, besides its arms and outcomes."""

    number: int
    x: Floats
    names: tuple[str, ...]
    pairs: Indices | None = None

    @cached_property
    def basis(self) -> Floats:
        return whiten(self.x)
