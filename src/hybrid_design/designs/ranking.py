"""Keep the best of a stream of candidates in memory that follows the number kept."""

from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from hybrid_design.arrays import Floats


class Best:
    """The ``count`` lowest scores so far, each with its row of every array that came along.

    A tie goes to the earlier candidate. Candidates are independent draws, so that is a random one.
    """

    def __init__(self, count: int) -> None:
        self.count = count
        self.cutoff = np.inf  # a later candidate needs a score below this
        self._batches: list[list[NDArray[Any]]] = []
        self._held = 0

    def offer(self, scores: Floats, *arrays: NDArray[Any]) -> None:
        hopeful = np.flatnonzero(scores < self.cutoff)
        self._batches.append([array.take(hopeful, axis=0) for array in (scores, *arrays)])
        self._held += len(hopeful)
        if self._held >= 2 * self.count:
            self._prune()

    def _prune(self) -> None:
        arrays = [np.concatenate(parts) for parts in zip(*self._batches, strict=True)]
        self.cutoff = np.partition(arrays[0], self.count - 1)[self.count - 1]
        kept = arrays[0] < self.cutoff
        kept[np.flatnonzero(arrays[0] == self.cutoff)[: self.count - kept.sum()]] = True
        self._batches = [[array.compress(kept, axis=0) for array in arrays]]
        self._held = self.count

    def shuffled(self, rng: Generator) -> list[NDArray[Any]]:
        """The winners' arrays, with rows in random order."""
        self._prune()
        order = rng.permutation(self.count)
        return [array[order] for array in self._batches[0][1:]]
