"""A job's key: a hash of all that its result depends on."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from hybrid_design.io.manifest import Manifest
from hybrid_design.provenance.sources import hash_of
from hybrid_design.study.job import Job, each_path

_LONGEST = 50  # characters of a value that is worth quoting in a message


def key_of(job: Job, manifest: Manifest, input_key: Callable[[Path], str | None]) -> str:
    """The params hold the job's settings, its code and the versions of its libraries."""
    for name, value in vars(job.params).items():
        if not _prints_in_full(value):
            raise ValueError(f"params.{name} must be numbers, text, or lists or dicts of them")
    inputs = [(name, manifest.name(path), input_key(path)) for name, path in each_path(job.input)]
    outputs = [(name, path.name) for name, path in each_path(job.output)]
    return hash_of([sorted(vars(job.wildcards).items()), vars(job.params), inputs, outputs])


def _prints_in_full(value: Any) -> bool:
    """The key knows a param by its repr, which for an array leaves values out."""
    if type(value).__module__.startswith("hybrid_design."):
        return True
    if isinstance(value, dict):
        return _prints_in_full(list(value.items()))
    if isinstance(value, list | tuple):
        return all(map(_prints_in_full, value))
    return value is None or isinstance(value, int | float | str)


def ingredients_of(value: Any) -> Any:
    """Params as nested dicts of short texts, from which a later run can tell what has changed.

    An object can name its own ``ingredients``. They serve for messages, and are not in the key.
    """
    if hasattr(value, "ingredients"):
        value = value.ingredients
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {str(name): ingredients_of(each) for name, each in value.items()}
    text = str(value)
    return text if len(text) <= _LONGEST else hash_of(text)
