"""From a step's cost to Snakemake's resources, and from those to a run's forecast."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from hybrid_design.costs import Cost

# Each is about 40% over the peak of a whole job's processes under Slurm, compiling included.
_BASE_MEGABYTES = 700
BUNDLE = Cost(0, memory=500e6)  # for one more Snakemake, and the compiler
_RESERVED_MEGABYTES = 800  # of address space that the libraries never touch


def as_resources(cost: Callable[[Any], Cost]) -> dict[str, Callable[..., int]]:
    """A retry doubles the requests. Time has a margin for slower nodes, and for starting up."""

    def mem_mb(wildcards: Any, attempt: int) -> int:
        return math.ceil(_BASE_MEGABYTES + cost(wildcards).memory / 1e6) * int(2 ** (attempt - 1))

    def runtime(wildcards: Any, attempt: int) -> int:
        return math.ceil(5 + 4 * cost(wildcards).seconds / 60) * int(2 ** (attempt - 1))

    return {
        "mem_mb": mem_mb,
        "vmem_mb": lambda wildcards, attempt: mem_mb(wildcards, attempt) + _RESERVED_MEGABYTES,
        "runtime": runtime,
        "cpu_ms": lambda wildcards: math.ceil(1000 * cost(wildcards).seconds),
        "output_kb": lambda wildcards: math.ceil(cost(wildcards).disk / 1000),
    }


def cost_of(jobs: Sequence[Mapping[str, Any]]) -> Cost:
    """Of running jobs with these resources one after another."""
    megabytes = max((job.get("mem_mb", 0) for job in jobs), default=0)
    return Cost(
        seconds=sum(job.get("cpu_ms", 0) for job in jobs) / 1000,
        memory=1e6 * max(0, megabytes - _BASE_MEGABYTES),
        disk=1000 * sum(job.get("output_kb", 0) for job in jobs),
    )
