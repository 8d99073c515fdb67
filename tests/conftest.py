import os

# Before NumPy loads. The tests run side by side, so more threads would only wait for each other.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each new process compiles the package again

import gc
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import simulate
from hypothesis import settings
from rendering import skip_rendering

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _frozen_heap():
    gc.freeze()  # statsmodels' Holm adjustment collects garbage on every call


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def small_study(tmp_path_factory):
    """The small study's tables, from a real run. Tests that change it take ``done``."""
    folder = tmp_path_factory.mktemp("small")
    simulate(folder)
    return folder


@pytest.fixture
def done(small_study, tmp_path):
    return shutil.copytree(small_study, tmp_path / "done")


@pytest.fixture
def other_disk():
    if not os.path.ismount("/dev/shm"):
        pytest.skip("there is no second file system")
    with tempfile.TemporaryDirectory(dir="/dev/shm") as disk:
        yield Path(disk)


@pytest.fixture
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def quick_figures(monkeypatch, request):
    if "rendered" not in request.fixturenames:
        skip_rendering(monkeypatch)


@pytest.fixture
def rendered():
    """The test's figures are really rendered, even in a module with ``quick_figures``."""


@pytest.fixture
def schools(rng, in_a_folder):
    """Their own numbers are 1 to 40 in another order, in a column that is not named as an id."""
    frame = pd.DataFrame({"score": rng.normal(size=40), "schid": rng.permutation(40) + 1})
    frame.to_csv("schools.csv", index=False)
    return frame


@pytest.fixture
def people(rng):
    columns = {"id": range(1, 49), "age": rng.normal(50, 10, 48), "weight": rng.normal(70, 9, 48)}
    return pd.DataFrame(columns).round(1)
