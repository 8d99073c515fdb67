"""Which files we wrote, and from what."""

import hashlib
import json
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hybrid_design.io.atomic import write_text
from hybrid_design.io.checkpoints import FINGERPRINT_KEY
from hybrid_design.study.job import Job, each_path

_TAIL = 1 << 18


def digest(path: Path) -> str:
    """A hash of a file. A checkpoint's footer hashes its rows, so only its end is read."""
    with path.open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(max(0, size - _TAIL))
        tail = file.read()
        if tail.endswith(b"PAR1") and FINGERPRINT_KEY in tail:
            return hashlib.sha256(b"%d " % size + tail).hexdigest()[:32]
        file.seek(0)
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def stamp_of(job: Job, digest: Callable[[Path], str | None] = digest) -> str:
    """A hash of all that a job's step can see: its wildcards, its params and its inputs."""
    for name, value in vars(job.params).items():
        if not _prints_in_full(value):
            raise ValueError(f"params.{name} must be numbers, text, or lists or dicts of them")
    # A checkpoint's keys are in the names of its folders, and the rest of a path may change.
    inputs = [
        (name, [part for part in path.parts if "=" in part], path.name, digest(path))
        for name, path in each_path(job.input)
    ]
    return hash_of([sorted(vars(job.wildcards).items()), vars(job.params), inputs])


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


@dataclass
class Receipt:
    path: str  # from the results folder, so that it can be moved
    digests: list[str] = field(default_factory=list)  # of every version that we wrote there
    stamps: dict[str, str] = field(default_factory=dict)  # the digest that each stamp led to
    latest: str | None = None  # the stamp of the version that was last put in view


class Receipts:
    """A small file for each output. Only the job that makes the output writes to it."""

    def __init__(self, results: Path) -> None:
        self.results, self.place = results, results / ".state" / "receipts"

    def key(self, path: Path) -> str:
        return hashlib.sha256(os.fsencode(os.path.relpath(path, self.results))).hexdigest()[:32]

    def read(self, path: Path) -> Receipt:
        return _load(self.place / self.key(path)) or Receipt(os.path.relpath(path, self.results))

    def read_all(self) -> dict[Path, Receipt]:
        """For every path that we have written to."""
        receipts = filter(None, map(_load, self.place.glob("[!.]*")))
        return {Path(os.path.normpath(self.results / each.path)): each for each in receipts}

    def add(self, path: Path, made: str, stamp: str | None = None) -> None:
        receipt = self.read(path)
        receipt.digests = sorted({*receipt.digests, made})
        if stamp:
            receipt.stamps[stamp], receipt.latest = made, stamp
        write_text(self.place / self.key(path), json.dumps(vars(receipt)))

    def forget_stamps(self, path: Path) -> None:
        """No version is reused from now on, though all stay known as ours."""
        if (receipt := self.read(path)).stamps:
            receipt.stamps, receipt.latest = {}, None
            write_text(self.place / self.key(path), json.dumps(vars(receipt)))


def _load(file: Path) -> Receipt | None:
    try:
        saved = json.loads(file.read_bytes())
        return Receipt(saved["path"], saved["digests"], saved["stamps"], saved["latest"])
    except (FileNotFoundError, NotADirectoryError, ValueError, TypeError, KeyError):
        return None
