"""Find out what a user's function depends on, by calling it.

Source text cannot tell. So each run calls the function on every cell's first realization, and notes
the files that it reads and what it answers. The answer covers what leaves no other trace, such as
an environment variable or a file that compiled code opens.
"""

import os
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hybrid_design.provenance.sources import hash_of
from hybrid_design.study.data.seeds import stream
from hybrid_design.study.job import Job
from hybrid_design.study.own.estimator import OwnEstimator, coin_flips
from hybrid_design.study.own.function import OwnFunction
from hybrid_design.study.own.python import PythonFunction
from hybrid_design.study.study import Study
from hybrid_design.study.study_design import StudyDesign

_DRAWS = 5
Method = StudyDesign | OwnEstimator
_UNREPEATABLE = (
    "it gave another answer when it was called again on the same data with the same seed, so no "
    "seed could repeat its results. "
)
_REMEDIES = {
    StudyDesign: "Take all its random numbers from rng or, in R, from R's own generator.",
    OwnEstimator: "Take its random numbers from np.random, or seed its generator in each call.",
}


class Dependencies(NamedTuple):
    """What the calls of one function showed. It is plain data, to be handed to a cluster's jobs."""

    files: dict[str, str]  # each one's digest, by its path
    scratch: list[str]  # files that changed from call to call, as another program's output does
    libraries: dict[str, str]
    answers: dict[str, str]  # a digest for each cell, by "covariates n"
    seconds: dict[str, float]  # likewise, for one realization. They are in no key.


@dataclass(frozen=True, repr=False)
class Probe:
    """What a job's function depends on in the job's cell. It goes into the job's params."""

    function: OwnFunction
    found: Dependencies
    cell: str

    def __repr__(self) -> str:
        return f"Probe({self.ingredients})"

    @property
    def seconds(self) -> float:
        """The function's time for one realization and, for an estimator, one design."""
        return self.found.seconds.get(self.cell, 0)

    @property
    def ingredients(self) -> dict[str, Any]:
        """Files go by their names alone, so that a project can be moved."""
        files: dict[str, list[str]] = {}
        for path, digest in self.found.files.items():
            files.setdefault(Path(path).name, []).append(digest)
        name = self.function.name
        return {
            f"the files of {name}": {file: hash_of(digests) for file, digests in files.items()},
            f"the libraries of {name}": self.found.libraries,
            f"what {name} returns": self.found.answers.get(self.cell),
        }


def further_reads(job: Job) -> dict[str, str]:
    """After a job: the files that its function has read but the probe did not, with digests."""
    further = {}
    for probe in (each for each in vars(job.params).values() if isinstance(each, Probe)):
        for path, digest in probe.function.reads.digests().items():
            if probe.found.files.get(str(path), digest) != digest:
                raise ValueError(f"{path} was edited after the run started. Run again.")
            if str(path) not in (*probe.found.files, *probe.found.scratch):
                further[os.path.relpath(path)] = digest
    return further


def own_methods(study: Study) -> dict[str, Method]:
    """The user's designs and estimators, by names such as "design mine"."""
    designs = {f"design {name}": each for name, each in study.designs.items() if each.function}
    own = (each for each in study.estimators.values() if isinstance(each, OwnEstimator))
    return {**designs, **{f"estimator {each.name}": each for each in own}}


def find_dependencies(study: Study, name: str) -> Dependencies:
    method = own_methods(study)[name]
    function, answers, seconds = method.function, {}, {}
    assert function
    few = min(study.settings.draws, _DRAWS)
    with function.running(), warnings.catch_warnings(action="ignore"):
        for covariates, n in study.grid.cells:
            ask, cell = partial(_answer, study, method, covariates, n), f"{covariates} {n}"
            (answers[cell], _), (again, longer), (_, shorter) = (
                _timed(ask, k) for k in (few, few, 1)
            )
            if again != answers[cell]:
                raise ValueError(_UNREPEATABLE + _REMEDIES[type(method)])
            each_draw = max(0, longer - shorter) / max(1, few - 1)
            seconds[cell] = shorter + each_draw * (study.settings.draws - 1)
    if isinstance(function, PythonFunction):
        function.add_named_files()
    scratch = function.reads.rewritten()
    files = {str(path): d for path, d in function.reads.digests().items() if path not in scratch}
    return Dependencies(files, list(map(str, scratch)), function.libraries, answers, seconds)


def _timed(ask: Callable[[int], list[str]], draws: int) -> tuple[str, float]:
    """A digest of the answer for so many draws, and the seconds that it took."""
    start = time.perf_counter()
    try:
        digest = hash_of(ask(draws))
    except (ValueError, OSError):  # the job will fail too, and has a log for the traceback
        digest = "an error"
    return digest, time.perf_counter() - start


def _answer(study: Study, method: Method, covariates: str, n: int, draws: int) -> list[str]:
    """A design's allocations, or an estimator's fits under every model."""
    seed = study.settings.seed
    rng, roles = stream(seed, covariates, n, 0, "probe"), study.roles[covariates]
    x = study.covariates[covariates].sample(n, stream(seed, covariates, n, 0, "x"))
    if isinstance(method, StudyDesign):
        return [method.draw(roles.subjects(x), draws, rng, 1).allocations.tobytes().hex()]
    (seen, w), noise = coin_flips(roles.as_seen(0, x), draws), rng.standard_normal(n)
    lenient = replace(method, skips_failures=True)
    outcomes = (model.outcomes(x, roles, noise).under(w) for model in study.models.values())
    fits = np.ravel([lenient.fit(seen, w, y) for y in outcomes])
    return [f"{value:.8g}" for value in fits]  # since the last bits vary with the processor
