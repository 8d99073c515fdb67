"""Which of the user's files a function reads: its modules, its helpers and its data."""

import os
import sys
import sysconfig
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from hybrid_design.provenance.sources import PACKAGE, hash_file

_SYSTEM = ["/proc", "/sys", "/etc", "/usr/bin", "/usr/lib", "/usr/share"]
_NOT_THE_USERS = [PACKAGE, Path(sysconfig.get_path("stdlib")).resolve(), *map(Path, _SYSTEM)]
_OF_LIBRARIES = {"site-packages", "dist-packages", "__pycache__", ".cache"}
_WATCHING: list["Reads"] = []


def is_users(path: Path) -> bool:
    """Whether it is neither installed, nor the system's, nor one of a library's caches."""
    if _OF_LIBRARIES.intersection(path.parts) or path.suffix in (".nbi", ".nbc"):  # Numba's
        return False
    return not any(map(path.is_relative_to, _NOT_THE_USERS))


class Reads:
    """The files that a function has read in this process, and what they held at the time."""

    def __init__(self) -> None:
        self._versions: dict[Path, dict[tuple[int, int], str]] = {}  # digests by time and size
        self._writes = Counter[Path]()

    def add(self, path: Path) -> None:
        with suppress(OSError, ValueError):  # it may be any word of a command line
            if path.is_file() and is_users(path := path.resolve()):
                status, versions = path.stat(), self._versions.setdefault(path, {})
                if (version := (status.st_mtime_ns, status.st_size)) not in versions:
                    versions[version] = ""  # since hashing opens the file, and so comes back here
                    versions[version] = hash_file(path)

    def digests(self) -> dict[Path, str]:
        """A file that was edited between two reads has both digests, and so matches neither.

        Files that the function keeps writing itself, or has deleted again, are left out.
        """
        self._versions = {path: each for path, each in self._versions.items() if path.exists()}
        return {
            path: " ".join(dict.fromkeys(versions.values()))
            for path, versions in self._versions.items()
            if self._writes[path] < 2
        }

    def rewritten(self) -> list[Path]:
        """The files that were saved again between two reads."""
        return [path for path, versions in self._versions.items() if len(versions) > 1]

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Add each file that Python opens in this block, or names to a program that it starts."""
        _listen()
        _WATCHING.append(self)
        try:
            yield
        finally:
            _WATCHING.pop()

    def hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Take one of Python's audit events."""
        names = arguments[1] if event == "subprocess.Popen" else arguments[:1]
        for name in names:
            if not isinstance(name, str | bytes | os.PathLike):
                continue
            path = Path(os.fsdecode(name))
            if event == "open" and arguments[2] & (os.O_TRUNC | os.O_APPEND | os.O_EXCL):
                self._writes[path.resolve()] += 2 if arguments[2] & os.O_APPEND else 1
            else:
                self.add(path)


@cache
def _listen() -> None:
    """Install the audit hook. That is done only once, since it cannot be removed."""
    events = {"open", "subprocess.Popen", "sqlite3.connect", "ctypes.dlopen"}

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if _WATCHING and event in events:
            _WATCHING[-1].hear(event, arguments)

    sys.addaudithook(hook)
