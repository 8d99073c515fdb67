"""Keep runs from getting in each other's way."""

import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout, lock_descriptor

OWNER = ".output-folder"  # in a folder that results/checkpoints links to


def _locked(file: Path, **how: Any) -> BaseFileLock:
    """Take the system's lock, which ends with this process. A forked worker does not keep it.

    If the file system has no locks, the lock's ``is_locked`` is False.
    """
    lock = FileLock(file, thread_local=False, fallback_to_soft=False, poll_interval=0.005, **how)
    try:
        lock.acquire()
    except OSError as error:  # file systems have many codes for "not supported", such as 524
        if isinstance(error, Timeout) or error.filename:
            raise
    return lock


def hold(file: Path, folder: Path) -> BaseFileLock:
    """Lock an output folder's file, and write into it who has done so."""

    def sign(descriptor: int) -> None:
        with suppress(OSError):  # on a full disk, which `clean` must still be able to free
            os.write(descriptor, f"process {os.getpid()} on {platform.node()}".encode())

    try:
        return _locked(file, blocking=False, on_acquired=sign)
    except Timeout:
        holder = file.read_text(errors="replace")
        raise ValueError(
            f"Another run is already working in {folder}{f', as {holder}' if holder else ''}. "
            "Wait for it, or give this study another output folder."
        ) from None


def holder_of(file: Path) -> str | None:
    """The process that holds the lock, if any does."""
    with suppress(OSError), file.open("r+b") as opened:  # NFS locks only a file open for writing
        if not lock_descriptor(opened.fileno(), blocking=False):
            return opened.read(200).decode(errors="replace")
    return None


@contextmanager
def taking_turns(file: Path) -> Iterator[None]:
    """Wait for the lock on a file, where the file system has locks."""
    lock = _locked(file)
    try:
        yield
    finally:
        lock.release()


def claim_checkpoints(results: Path) -> None:
    """Refuse a link to where another output folder keeps its checkpoints."""
    ours, target = results.resolve(), (results / "checkpoints").resolve()
    if target.parent == ours or not target.is_dir():
        return
    mark, owner = target / OWNER, target.parent
    if mark.is_file():
        owner = Path(os.fsdecode(mark.read_bytes()))
    if owner == ours:
        return
    if (owner / ".state").is_dir() and (owner / "checkpoints").resolve() == target:
        raise ValueError(
            f"{results / 'checkpoints'} leads to {target}, which holds the checkpoints of "
            f"{owner.parent}. Link each output to a folder of its own. To share results, give "
            "both studies the same store."
        )
    mark.write_bytes(os.fsencode(ours))
