"""A job's stamp: a hash of all that its step can see."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hybrid_design.running.receipts import digest
from hybrid_design.study.job import Job, each_path


def stamp_of(job: Job, results: Path, digest: Callable[[Path], str] = digest) -> str:
    """Inputs count by their contents, so nothing outlives a change in what it was made from."""
    for name, value in vars(job.params).items():
        if not _prints_in_full(value):
            raise ValueError(f"params.{name} must be numbers, text, or lists or dicts of them")
    files = [*each_path(job.input), *each_path(job.output)]
    places = [(name, os.path.relpath(path, results)) for name, path in files]
    contents = [digest(path) for _, path in each_path(job.input)]
    return hash_of([vars(job.wildcards), vars(job.params), places, contents])


def hash_of(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:32]


def _prints_in_full(value: Any) -> bool:
    """Snakemake and the stamp know a param by its repr, which for an array leaves values out."""
    if type(value).__module__.startswith("hybrid_design."):
        return True
    if isinstance(value, dict):
        return _prints_in_full(list(value.items()))
    if isinstance(value, list | tuple):
        return all(map(_prints_in_full, value))
    return value is None or isinstance(value, int | float | str)
