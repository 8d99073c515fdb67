"""A trial's folder: written once, and checked when it is read."""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hybrid_design.arrays import Allocations, Floats
from hybrid_design.experiment.joining import as_frame, sources_of

FORMAT_VERSION = 2
RECORD, ARRAYS, ASSIGNMENT = "record.json", "record.npz", "assignment.csv"
FILES = [RECORD, ARRAYS, "balance.csv", "balance.png", "report.html", ASSIGNMENT]  # in this order
ARMS = ["treatment", "control"]


class Record(NamedTuple):
    facts: dict[str, Any]  # record.json
    reference: Allocations
    covariates: Floats

    @property
    def allocation(self) -> Allocations:
        return np.array(list(self.facts["allocation"]), np.int8)

    @property
    def sources(self) -> list[str]:
        return sources_of(self.facts["covariate_names"], self.facts["columns_used"])

    def frame(self) -> pd.DataFrame:
        """The covariates, as numbers and categories."""
        return as_frame(self.covariates, self.facts["covariate_names"], self.sources)


def subjects_before(facts: dict[str, Any]) -> int:
    """How many of a record's subjects are from earlier batches."""
    return sum(batch["subjects"] for batch in facts["earlier"])


def check_free(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file; --out needs a folder")
    for name in FILES[::-1]:
        if os.path.lexists(folder / name):
            raise ValueError(
                f"{folder / name} already exists, and an assignment is never overwritten. "
                "Choose another --out folder."
            )


@contextmanager
def publishing(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder whose files then enter ``folder``: all, or none if one is there."""
    folder.mkdir(parents=True, exist_ok=True)
    scratch, claimed = Path(tempfile.mkdtemp(prefix=".assigning-", dir=folder)), []
    try:
        yield scratch
        check_free(folder)
        for name in FILES:
            (folder / name).touch(exist_ok=False)  # of two commands at once, only one gets it
            claimed.append(folder / name)
            (scratch / name).replace(folder / name)
    except BaseException:
        for path in claimed:
            path.unlink(missing_ok=True)
        raise
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _digest(facts: dict[str, Any], arrays: Path) -> str:
    """Of both files' contents, but for the checksum itself."""
    text = json.dumps(facts | {"checksum": None}, sort_keys=True).encode()
    return hashlib.sha256(text + arrays.read_bytes()).hexdigest()


def write(folder: Path, record: Record) -> None:
    packed = np.packbits(record.reference, axis=1)
    np.savez(folder / ARRAYS, reference=packed, covariates=record.covariates)
    facts = {"format_version": FORMAT_VERSION, "checksum": None} | record.facts
    facts["checksum"] = _digest(facts, folder / ARRAYS)
    text = json.dumps(facts, indent=1, ensure_ascii=False)
    (folder / RECORD).write_text(text + "\n", encoding="utf-8")


def read(folder: Path) -> Record:
    for name in (RECORD, ARRAYS):
        if not (folder / name).is_file():
            raise ValueError(f"{folder} has no {name}. Name the folder that `assign` wrote.")
    damaged = ValueError(
        f"The record in {folder} is damaged or was edited. Restore it from a copy."
    )
    try:
        facts = json.loads((folder / RECORD).read_bytes())
        newer = facts["format_version"] > FORMAT_VERSION
        intact = newer or facts["checksum"] == _digest(facts, folder / ARRAYS)
    except (ValueError, KeyError, TypeError):
        raise damaged from None
    if newer:
        raise ValueError(f"{folder / RECORD} is from a newer hybrid-design. Upgrade to read it.")
    if not intact:
        raise damaged
    if facts["format_version"] == 1:
        facts = _from_version_1(facts)
    with np.load(folder / ARRAYS) as arrays:
        reference = np.unpackbits(arrays["reference"], axis=1, count=len(facts["ids"]))
        return Record(facts, reference.view(np.int8), arrays["covariates"])


def _from_version_1(facts: dict[str, Any]) -> dict[str, Any]:
    """It had one batch with equal arms, and kept its pairs only in assignment.csv."""
    options = {"header_row": None, "keep_case": [], "ratio": "1:1", "cluster": None, "labels": ARMS}
    is_numbered = any(note.startswith("No id column") for note in facts["notes"])
    added: dict[str, Any] = {
        "earlier": [],
        "clusters": None,
        "pairs": None,
        "is_numbered": is_numbered,
    }
    return added | facts | {"options": options | facts["options"]}
