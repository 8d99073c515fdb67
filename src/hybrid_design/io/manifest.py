"""An output folder's manifest, in results/.state: which files we wrote there, and from what."""

import hashlib
import json
import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from hybrid_design.io.atomic import write_text
from hybrid_design.io.checkpoints import FINGERPRINT_KEY

FORMAT_VERSION = 3
_TAIL = 1 << 18
_UNREADABLE = (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError)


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


class Entry(NamedTuple):
    """One file as we wrote it: the output at this ``place`` of a result in the store."""

    key: str
    inputs: str
    reads: dict[str, str]
    digests: Sequence[str]
    place: int = 0

    @property
    def digest(self) -> str:
        return self.digests[self.place]

    def describes(self, path: Path) -> bool:
        return path.is_file() and not path.is_symlink() and digest(path) == self.digest


class State(NamedTuple):
    """What the last run set out to do. Paths are from the results folder, so that it can move."""

    identity: str  # a hash of its settings and code
    store: str
    keys: list[str]  # of every result of its study
    expected: list[str]  # the files that are there once it has finished


class Manifest:
    """Each file has an entry of its own, so that jobs on several machines can write at once."""

    def __init__(self, results: Path) -> None:
        self.results, self.folder = results, results / ".state"
        self.name = cache(lambda path: os.path.relpath(path, results))

    def path(self, name: str) -> Path:
        return Path(os.path.normpath(self.results / name))

    def read_state(self) -> State | None:
        """What the last run set out to do, or None if no run of this format has started here."""
        try:
            saved = json.loads((self.folder / "folder.json").read_bytes())
            if saved.pop("format_version") <= FORMAT_VERSION:
                return State(**saved)
        except (*_UNREADABLE, AttributeError):
            return None
        raise ValueError(f"{self.results} is from a newer hybrid-design. Upgrade to use it.")

    def write_state(self, state: State) -> None:
        saved = {"format_version": FORMAT_VERSION, **state._asdict()}
        write_text(self.folder / "folder.json", json.dumps(saved))

    def get(self, path: Path) -> Entry | None:
        return self._read(self._file_for(path)).get(path)

    def entries(self) -> dict[Path, Entry]:
        files = self.folder.glob("manifest/[!.]*")
        return {path: entry for file in files for path, entry in self._read(file).items()}

    def add(self, path: Path, entry: Entry) -> None:
        write_text(self._file_for(path), json.dumps({"path": self.name(path), **entry._asdict()}))

    def forget(self, path: Path) -> None:
        self._file_for(path).unlink(missing_ok=True)

    def _file_for(self, path: Path) -> Path:
        name = hashlib.sha256(os.fsencode(self.name(path))).hexdigest()[:32]
        return self.folder / "manifest" / name

    def _read(self, file: Path) -> dict[Path, Entry]:
        try:
            saved = json.loads(file.read_bytes())
            path = self.path(saved.pop("path"))
            return {path: Entry(**saved)}
        except (*_UNREADABLE, AttributeError):
            return {}
