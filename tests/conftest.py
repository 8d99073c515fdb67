import gc

import numpy as np
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # statsmodels' Holm adjustment collects garbage on every call


@pytest.fixture
def rng():
    return np.random.default_rng(0)
