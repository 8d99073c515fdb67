import numpy as np


def halves(X, draws, rng):
    return rng.permuted(np.tile(np.arange(len(X)) % 2, (draws, 1)), axis=1)
