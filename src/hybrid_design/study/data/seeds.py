"""Random streams named by what they are for."""

import hashlib
import json

import numpy as np


def stream(
    seed: int, covariates: str, n: int, realization: int, *purpose: str
) -> np.random.Generator:
    """The same names give the same stream, whatever the study, block, thread or list order."""
    names = json.dumps([seed, covariates, n, realization, *purpose])
    return np.random.default_rng(int.from_bytes(hashlib.sha256(names.encode()).digest()))
