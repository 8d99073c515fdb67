"""What an estimator is shown of a study's subjects.

It is apart from the estimators, so that an edit to one of those draws no allocation again.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hybrid_design.common.arrays import Floats, Indices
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

    def among(self, is_kept: NDArray[np.bool]) -> "Seen":
        """Keep only these subjects, who must be equally many in every matched group."""
        pairs = self.pairs
        if pairs is not None:
            places = np.cumsum(is_kept)[pairs[is_kept[pairs]]] - 1
            pairs = places.reshape(len(pairs), len(places) // (len(pairs) or 1))
        return Seen(self.number, self.x[is_kept], self.names, pairs)
