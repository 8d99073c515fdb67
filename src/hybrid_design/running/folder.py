"""A study's output folder, which holds links to the store's checkpoints and copies of the rest."""

import os
import shutil
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

from filelock import BaseFileLock

from hybrid_design.common.messages import listing
from hybrid_design.io import checkpoints
from hybrid_design.io.manifest import Entry, Manifest
from hybrid_design.running import locking, migration
from hybrid_design.running.store import Result, Store, link_or_copy


def default_store(results: Path) -> Path:
    """If the checkpoints are on another disk, the store is too, so that they can be links to it."""
    linked = results / "checkpoints"
    return (linked if linked.is_symlink() or linked.is_mount() else results) / ".store"


class Folder:
    """It never deletes or overwrites a file that is not as we wrote it."""

    def __init__(
        self, results: Path, store: Path | None = None, warn: Callable[[str], None] = print
    ) -> None:
        self.results, self.manifest = results, Manifest(results)
        self.store = Store(store or default_store(results))
        if self.store.place.is_file():
            raise ValueError(f"store: {self.store.place} is a file, and must be a folder")
        self._warn, self._removing = warn, threading.Lock()
        self.lock: BaseFileLock | None = None

    @property
    def way_to_store(self) -> str:
        """A store that was named by a relative path is taken to move with the folder."""
        place = self.store.place
        if place.is_relative_to(self.results):
            return str(place.relative_to(self.results))
        if place.is_absolute():
            return str(place)
        return os.path.relpath(place.resolve(), self.results.resolve())

    def open(self) -> None:
        """Hold the folder until its ``lock`` is released or this process ends, however it ends."""
        self.manifest.folder.mkdir(parents=True, exist_ok=True)
        self.lock = locking.hold(self.manifest.folder / "lock", self.results.parent.resolve())
        if not self.lock.is_locked:
            self._warn(
                f"The file system of {self.results} has no locks, so a second run there would go "
                "unnoticed, and mix its results with these. Start only one at a time."
            )
        locking.claim_checkpoints(self.results)
        for draft in self.store.abandoned_drafts():
            shutil.rmtree(draft, ignore_errors=True)
        if not self.manifest.read_state():
            migration.adopt(self.manifest)

    def check_way(self, outputs: Iterable[Path]) -> None:
        """Refuse to write where the user has a file, and we never had one."""
        if theirs := [p for p in outputs if os.path.lexists(p) and not self.manifest.get(p)]:
            raise ValueError(
                f"This run would replace {listing(sorted(theirs), 5)}, which hybrid-design did not "
                "write. Move or delete it, or give this study another output folder."
            )

    def is_ours(self, path: Path) -> bool:
        entry = self.manifest.get(path)
        return bool(entry and entry.describes(path))

    def remove(self, path: Path) -> None:
        """Delete a file of ours. One that has been changed is kept under another name."""
        with self._removing:
            if self.is_ours(path):
                path.unlink()
            elif os.path.lexists(path):
                self._warn(f"{path} has been altered. Your version is {_renamed(path)}.")

    def forget(self, path: Path) -> None:
        """Remove the file, its entry in the manifest, and the folders that this leaves empty."""
        self.remove(path)
        self.manifest.forget(path)
        self.remove_empty_parents(path)

    def remove_empty_parents(self, path: Path) -> None:
        with suppress(OSError):
            for parent in path.parents:
                if parent.parent in (self.results, self.results.parent):
                    break
                parent.rmdir()

    def place(self, result: Result, paths: Sequence[Path]) -> list[Path]:
        """Put a result's files at their paths. Return those that had other contents before."""
        changed = []
        for place, (path, file) in enumerate(zip(paths, self.store.files(result), strict=True)):
            entry = Entry(result.key, result.inputs, result.reads, result.digests, place)
            if (before := self.manifest.get(path)) and before.digest != entry.digest:
                changed.append(path)
            self.remove(path)
            self.manifest.add(path, entry)
            link_or_copy(file, path)
        return changed


def _renamed(path: Path) -> Path:
    form = "{0}.altered-{1}{2}"
    if path.suffix == ".parquet" and path.is_file():
        checkpoints.is_checkpoint(path)  # which refuses a newer format
        form = "_{0}{2}.altered-{1}"  # or it would be read along with the others
    names = (path.with_name(form.format(path.stem, k, path.suffix)) for k in count(1))
    return path.rename(next(name for name in names if not os.path.lexists(name)))
