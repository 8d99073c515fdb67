"""A trial's folder, which is written once: all of its files, or none."""

import os
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hybrid_design.common.messages import Remark, option
from hybrid_design.io.atomic import write_text
from hybrid_design.io.privacy import denied, restrict
from hybrid_design.trial import record
from hybrid_design.trial.assignment_list import ASSIGNMENT, as_csv
from hybrid_design.trial.data import TrialData
from hybrid_design.trial.record import ARRAYS, RECORD

# The files are put in place in this order, so the list never exists without its record.
FILES = [RECORD, ARRAYS, "balance.csv", "balance.png", "report.html", ASSIGNMENT]
_SCRATCH = ".assigning-"


def save(trial: TrialData, folder: Path) -> None:
    from hybrid_design.trial.report.page import write_report  # Matplotlib is slow to load

    check_free(folder)
    if cleared := clear_leftovers(folder):
        warnings.warn(cleared, Remark, stacklevel=3)
    listed = as_csv(trial)
    with publishing(folder) as scratch:
        files, checksum = record.contents(trial)
        for name, contents in files.items():
            (scratch / name).write_bytes(contents)
        write_text(scratch / ASSIGNMENT, listed)
        write_report(trial, checksum, scratch)
        restrict(scratch.iterdir(), denied(trial.read_from, folder))


def check_free(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file; a trial needs a folder")
    for name in FILES[::-1]:
        if os.path.lexists(folder / name):
            raise ValueError(
                f"{folder / name} already exists, and an assignment is never overwritten. "
                f"Choose another {option('--out folder', 'folder')}."
            )


def clear_leftovers(folder: Path) -> str | None:
    """Delete what a killed ``assign`` left, and nothing else. Return a warning if there was any."""
    found = [
        each for each in folder.glob(f"{_SCRATCH}*") if each.is_dir() and not each.is_symlink()
    ]
    ours = [path for s in found for n in FILES for path in (*s.glob(n), *s.glob(f".{n}.*.partial"))]
    for path in ours:
        path.unlink(missing_ok=True)
    for scratch in found:
        with suppress(OSError):
            scratch.rmdir()
    if not ours:
        return None
    return (
        f"An earlier assign was stopped while it wrote {folder}. Its hidden, unfinished allocation "
        "is now deleted. If anyone saw it, this draw is a second try, and your report must say so."
    )


@contextmanager
def publishing(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder, then move all its files to ``folder``, or none if one exists."""
    folder.mkdir(parents=True, exist_ok=True)
    scratch, claimed = Path(tempfile.mkdtemp(prefix=_SCRATCH, dir=folder)), []
    try:
        yield scratch
        check_free(folder)
        for name in FILES:
            # If two commands write to the folder at once, this fails for one of them.
            (folder / name).touch(exist_ok=False)
            claimed.append(folder / name)
            (scratch / name).replace(folder / name)
    except BaseException:
        for path in claimed:
            path.unlink(missing_ok=True)
        raise
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
