"""A study's output folder. We touch only files that we wrote, and set them aside, never delete."""

import errno
import json
import os
import re
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from hybrid_design.io import checkpoints
from hybrid_design.io.atomic import atomic, write_text
from hybrid_design.running import locking, migration
from hybrid_design.running.receipts import Receipts, digest

FORMAT_VERSION = 2
_SET_ASIDE = r"[0-9a-f]{32}\.[0-9a-f]{32}"  # a path's key, and a digest


class Folder:
    def __init__(self, results: Path, warn: Callable[[str], None] = print) -> None:
        self._warn = warn
        self.results, self.state, self.receipts = results, results / ".state", Receipts(results)
        self._shelves = [results / ".superseded", results / "checkpoints" / ".superseded"]

    def open(self) -> None:
        """Hold the folder until this process ends, however it ends."""
        self.state.mkdir(parents=True, exist_ok=True)
        is_alone = locking.lock(self.state / "lock", self.results.parent.resolve())
        locking.claim_checkpoints(self.results)
        if self.identity is None:
            migration.adopt_first_format(self.results, self.receipts)
        now = time.time()
        for path in filter(Path.is_file, self.receipts.paths()):
            if path.stat().st_mtime > now + 1:  # Snakemake refuses an output older than an input
                os.utime(path, (now, now))
        if is_alone:  # or any drafts may be another run's
            for shelf in self._shelves:
                shutil.rmtree(shelf / "unfinished", ignore_errors=True)
        else:
            self._warn(
                f"The file system of {self.results} has no locks, so a second run there would go "
                "unnoticed, and mix its results with these. Start only one at a time."
            )

    @property
    def identity(self) -> str | None:
        """A hash of the settings and code that all our files in view come from."""
        try:
            state = json.loads((self.state / "folder.json").read_bytes())
            is_newer = state["format_version"] > FORMAT_VERSION
        except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
            return None
        if is_newer:
            raise ValueError(f"{self.results} is from a newer hybrid-design. Upgrade to use it.")
        return str(state["identity"]) if "identity" in state else None

    @identity.setter
    def identity(self, identity: str) -> None:
        state = {"format_version": FORMAT_VERSION, "identity": identity}
        write_text(self.state / "folder.json", json.dumps(state))

    def is_ours(self, path: Path) -> bool:
        """Whether it is a file as we wrote it, or one of our checkpoints that has been damaged."""
        if path.is_symlink() or not path.is_file():
            return False
        written = self.receipts.read(path).digests
        if digest(path) in written:
            return True
        if path.suffix != ".parquet":
            return False
        is_marked = checkpoints.is_checkpoint(path)  # which refuses a newer format
        # A checkpoint that the user filtered and saved again can still have our marks.
        return not checkpoints.is_sound_parquet(path) if written else is_marked

    def rescue(self, path: Path) -> None:
        """Rename a file of the user's that has the name of one of our outputs."""
        if not os.path.lexists(path) or self.is_ours(path):
            return
        # With a checkpoint's ending, it would be read along with the others.
        form = "_{0}{2}.altered-{1}" if path.suffix == ".parquet" else "{0}.altered-{1}{2}"
        names = (path.with_name(form.format(path.stem, k, path.suffix)) for k in count(1))
        kept = path.rename(next(name for name in names if not os.path.lexists(name)))
        self._warn(f"{path} has been altered. Your version is {kept}.")

    def is_current(self, path: Path, found: str, stamp: str) -> bool:
        """Whether the file, whose digest is ``found``, is what this stamp led to.

        The user may touch up an output that no step reads numbers from.
        """
        receipt = self.receipts.read(path)
        if not self.receipts.is_valid(receipt, stamp):
            return False
        if found in receipt.digests or path.suffix in (".parquet", ".csv"):
            return found == receipt.stamps.get(stamp)
        return stamp == receipt.latest

    def set_aside(self, path: Path) -> None:
        _move(path, self._aside(path, digest(path)))
        self.remove_empty_parents(path)

    def keep_copy(self, path: Path) -> None:
        """Set a file aside and leave it in view too. Snakemake deletes it before its job runs."""
        aside = self._aside(path, digest(path))
        aside.parent.mkdir(exist_ok=True)
        aside.unlink(missing_ok=True)
        try:
            aside.hardlink_to(path)
        except OSError:
            shutil.copyfile(path, aside)

    def put_back(self, paths: Sequence[Path], stamp: str) -> bool:
        """Bring back a job's outputs, if all of them were set aside with this stamp."""
        kept = {}
        for path in paths:
            receipt = self.receipts.read(path)
            aside = self._aside(path, made := receipt.stamps.get(stamp, ""))
            is_whole = aside.is_file() and digest(aside) == made
            if not is_whole or not self.receipts.is_valid(receipt, stamp):
                return False
            kept[path] = aside, made, self.receipts.helpers(receipt, stamp)
        for path, (aside, made, helpers) in kept.items():
            self._put_in_view(aside, path, made, stamp, helpers)
        return True

    @contextmanager
    def writing(
        self, paths: Sequence[Path], stamp: str, helpers: Mapping[Path, str] = {}
    ) -> Iterator[dict[Path, Path]]:
        """Yield a draft for each path. Only a whole file with a receipt ever comes into view.

        ``helpers`` may be filled in while the drafts are written.
        """
        unfinished = self._shelf(paths[0]) / "unfinished"
        unfinished.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=unfinished) as scratch:
            drafts = {path: Path(scratch, f"{k}-{path.name}") for k, path in enumerate(paths)}
            yield drafts
            for path, draft in drafts.items():
                self._put_in_view(draft, path, digest(draft), stamp, helpers)

    def _put_in_view(
        self, file: Path, path: Path, made: str, stamp: str, helpers: Mapping[Path, str]
    ) -> None:
        self.rescue(path)  # one that was saved while the job ran
        self.receipts.add(path, made, stamp, helpers)
        _move(file, path)

    def set_aside_files(self) -> list[Path]:
        found = [path for shelf in self._shelves for path in shelf.glob("*")]
        ours = [path for path in found if re.fullmatch(_SET_ASIDE, path.name)]
        return ours + migration.first_format_set_aside(self._shelves[0])

    def remove_empty_parents(self, path: Path) -> None:
        with suppress(OSError):
            for parent in path.parents:
                if parent.parent in (self.results, self.results.parent):
                    break
                parent.rmdir()

    def _aside(self, path: Path, made: str) -> Path:
        return self._shelf(path) / f"{self.receipts.key(path)}.{made}"

    def _shelf(self, path: Path) -> Path:
        """Checkpoints that are linked to another disk stay on that disk."""
        usual, linked = self._shelves
        if path.is_relative_to(linked.parent) and (
            linked.parent.is_symlink() or linked.parent.is_mount()
        ):
            return linked
        return usual


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        source.replace(target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        with atomic(target) as temporary:
            shutil.copyfile(source, temporary)
    source.unlink(missing_ok=True)  # a rename leaves it if the two are links to one file
