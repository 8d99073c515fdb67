"""Time each design. Unlike every other result, this differs from run to run."""

import time
from collections.abc import Mapping

import pandas as pd

from hybrid_design.common.messages import about
from hybrid_design.costs import Cost, Size
from hybrid_design.io.result_csv import write_csv
from hybrid_design.study.data.covariates import Source
from hybrid_design.study.data.roles import Roles
from hybrid_design.study.data.seeds import stream
from hybrid_design.study.job import Job
from hybrid_design.study.own.r import RFunction
from hybrid_design.study.study_design import StudyDesign

_REPEATS = 3  # the least time counts, which leaves out compiling


def measure(job: Job) -> None:
    """CPU seconds on one thread for the first realization's draws, with any matching."""
    designs: Mapping[str, StudyDesign] = job.params.designs
    sources: Mapping[str, Source] = job.params.covariates
    roles: Mapping[str, Roles] = job.params.roles
    rows = []
    for covariates, n in job.params.grid.cells:
        rng = stream(job.params.seed, covariates, n, 0, "x")
        subjects = roles[covariates].subjects(sources[covariates].sample(n, rng))
        for name, design in designs.items():
            # R works in another process, whose CPU time is not ours.
            clock = time.monotonic if isinstance(design.function, RFunction) else time.process_time
            times = []
            with about(f"covariates {covariates}, n = {n}, design {name}"), design.session():
                for _ in range(_REPEATS):
                    start = clock()
                    design.draw(subjects, job.params.draws, rng, 1)
                    times.append(clock() - start)
            rows.append((covariates, n, name, min(times)))
    table = pd.DataFrame(rows, columns=["covariates", "n", "design", "seconds"])
    write_csv(job.output.timings, table)


def cost(size: Size) -> Cost:
    return size.drawing.times(_REPEATS)
