"""Keep what is made from a private file as private as that file."""

import os
import stat
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path


def denied(sources: Iterable[Path], target: Path) -> int:
    """The permissions that files under ``target`` must lack, as a umask.

    Others get none unless they can read every source, and reach it too. The same holds for the
    group, which must also be the same group.
    """
    if os.name != "posix":
        return 0
    target, mask = target.resolve(), 0
    around = next(folder for folder in (target, *target.parents) if folder.exists()).stat()
    group = around.st_gid if around.st_mode & stat.S_ISGID else os.getegid()
    for source in map(Path.resolve, sources):
        # A folder that holds the target too guards it as well as it guards the source.
        gates = [(each, stat.S_IXOTH) for each in source.parents if not target.is_relative_to(each)]
        for path, bit in [(source, stat.S_IROTH), *gates]:
            with suppress(FileNotFoundError):
                status = path.stat()
                is_open = status.st_mode & bit
                is_shared = status.st_mode & bit << 3 if status.st_gid == group else is_open
                mask |= (0 if is_open else stat.S_IRWXO) | (0 if is_shared else stat.S_IRWXG)
    return mask


def restrict(paths: Iterable[Path], mask: int) -> None:
    """Take those permissions from files, where they are ours to change."""
    for path in paths if mask else []:
        with suppress(FileNotFoundError, PermissionError):
            if (mode := stat.S_IMODE(path.stat().st_mode)) & mask:
                path.chmod(mode & ~mask)
