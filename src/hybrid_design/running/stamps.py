"""A job's stamp: a hash of all that its step can see."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hybrid_design.running.receipts import digest
from hybrid_design.sources import source_of
from hybrid_design.study.job import Job, each_path


def stamp_of(function: Callable[[Job], None], job: Job, results: Path) -> str:
    """Inputs count by their contents, so nothing outlives a change in what it was made from."""
    if getattr(job.params, "code", None) != source_of(function):
        name = f"{function.__module__}.{function.__name__}"
        raise ValueError(f"a rule that calls {name} needs code=source_of({name}) in its params")
    for name, value in vars(job.params).items():
        if not _prints_in_full(value):
            raise ValueError(f"params.{name} must be numbers, text, or lists or dicts of them")
    inputs = [
        (name, os.path.relpath(path, results), digest(path)) for name, path in each_path(job.input)
    ]
    outputs = [(name, os.path.relpath(path, results)) for name, path in each_path(job.output)]
    return hash_of([function.__name__, vars(job.wildcards), vars(job.params), inputs, outputs])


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
