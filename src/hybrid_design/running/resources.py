"""From a step's cost to Snakemake's resources, and from those to a run's forecast."""

import math
import shutil
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from hybrid_design.common.messages import bytes_in_words
from hybrid_design.costs import Cost
from hybrid_design.running.adapter import warn
from hybrid_design.running.folder import Folder

# Each is about 40% over the peak of a whole job's processes under Slurm, compiling included.
_BASE_MEGABYTES = 700
_RESERVED_MEGABYTES = 800  # of address space that the libraries never touch


def megabytes_for(cost: Cost) -> int:
    return math.ceil(_BASE_MEGABYTES + cost.memory / 1e6)


def minutes_for(cost: Cost) -> int:
    """The time to ask for, with a margin for slower nodes and for starting up."""
    return math.ceil(5 + 4 * cost.seconds / 60)


def as_resources(cost: Callable[[Any], Cost]) -> dict[str, Callable[..., int]]:
    """A retry doubles the memory. More time might pass the partition's limit, and a bundle needs
    none, since it carries on from its last finished step.
    """

    def mem_mb(wildcards: Any, attempt: int) -> int:
        return megabytes_for(cost(wildcards)) * int(2 ** (attempt - 1))

    return {
        "mem_mb": mem_mb,
        "vmem_mb": lambda wildcards, attempt: mem_mb(wildcards, attempt) + _RESERVED_MEGABYTES,
        "runtime": lambda wildcards: minutes_for(cost(wildcards)),
        "cpu_ms": lambda wildcards: math.ceil(1000 * cost(wildcards).seconds),
        "output_kb": lambda wildcards: math.ceil(cost(wildcards).disk / 1000),
    }


def cost_of(jobs: Sequence[Mapping[str, Any]]) -> Cost:
    """The time and the disk that jobs with these resources need together."""
    milliseconds, kilobytes = (sum(j.get(key, 0) for j in jobs) for key in ("cpu_ms", "output_kb"))
    return Cost(milliseconds / 1000, disk=1000 * kilobytes)


def check_room(folder: Folder, needed: float) -> None:
    """Refuse a run that cannot fit, since our estimates are good to a factor of two."""
    disk = folder.results / "checkpoints"
    disk = disk if disk.exists() else folder.results
    free = shutil.disk_usage(disk).free
    text = (
        f"This run needs about {bytes_in_words(needed)} of disk, and {disk} has "
        f"{bytes_in_words(free)} free. Ask for fewer realizations, draws or models, or link "
        "results/checkpoints to a larger disk."
    )
    if needed > 2 * free:
        raise ValueError(text)
    if needed > free:
        warn(text)
