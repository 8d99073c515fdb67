"""A design of one's own, for own_designs.yaml."""

import numpy as np


def sorted_blocks(X: np.ndarray, draws: int, rng: np.random.Generator, size: int) -> np.ndarray:
    """Sort on the first covariate, and treat a random half of each run of ``size`` subjects."""
    allocations = np.empty((draws, len(X)), np.int8)
    for block in np.split(np.argsort(X[:, 0]), range(size, len(X), size)):
        halves = np.tile(np.arange(len(block)) % 2, (draws, 1))
        allocations[:, block] = rng.permuted(halves, axis=1)
    return allocations
