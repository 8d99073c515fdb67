"""Keep runs from getting in each other's way."""

import fcntl
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

OWNER = ".output-folder"  # in a folder that results/checkpoints links to
_HELD: list[int] = []


def hold(file: Path, folder: Path) -> bool:
    """Lock the file until this process ends. Return False if the file system has no locks."""
    descriptor = os.open(file, os.O_CREAT | os.O_RDWR, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        holder = os.read(descriptor, 200).decode(errors="replace")
        os.close(descriptor)
        if isinstance(error, BlockingIOError | PermissionError):
            raise ValueError(
                f"Another run is already working in {folder}{f', as {holder}' if holder else ''}. "
                "Wait for it, or give this study another output folder."
            ) from None
        return False  # file systems have many codes for "not supported", such as 524
    _HELD.append(descriptor)
    with suppress(OSError):  # on a full disk, which `clean` must still be able to free
        os.ftruncate(descriptor, 0)
        os.write(descriptor, f"process {os.getpid()} on {platform.node()}".encode())
    return True


def let_go() -> None:
    """Release every folder's lock. A forked worker does so too, since it may outlive its run."""
    while _HELD:
        os.close(_HELD.pop())


os.register_at_fork(after_in_child=let_go)


def holder_of(file: Path) -> str | None:
    """The process that holds the lock, if any does."""
    with suppress(OSError), file.open("rb") as opened:
        try:
            fcntl.flock(opened, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return opened.read(200).decode(errors="replace")
    return None


@contextmanager
def taking_turns(file: Path) -> Iterator[None]:
    """Wait for the lock on a file, where the file system has locks."""
    with file.open("a") as opened:
        with suppress(OSError):
            fcntl.flock(opened, fcntl.LOCK_EX)
        yield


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
