"""A study's output folder. We touch only files that we wrote, and set them aside, never delete."""

import errno
import json
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from hybrid_design.io import checkpoints
from hybrid_design.io.atomic import atomic, write_text
from hybrid_design.messages import listing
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
        """A hash of the settings and code of the last run."""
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

    def check_way(self, outputs: Iterable[Path]) -> None:
        """Refuse if a file of the user's is in the way, unless it is our CSV table, altered."""
        theirs = [path for path in outputs if os.path.lexists(path) and not self.is_ours(path)]
        if in_the_way := [
            p for p in theirs if p.suffix != ".csv" or not self.receipts.read(p).digests
        ]:
            raise ValueError(
                f"This run would replace {listing(sorted(in_the_way), 5)}, which hybrid-design did "
                "not write as it is now. Move or delete it, or give this study another output "
                "folder."
            )

    def vacate(self, path: Path) -> None:
        """Set a file of ours aside, or rename a file of the user's."""
        if self.is_ours(path):
            _move(path, self._aside(path, digest(path)))
        elif os.path.lexists(path):
            # With a checkpoint's ending, it would be read along with the others.
            form = "_{0}{2}.altered-{1}" if path.suffix == ".parquet" else "{0}.altered-{1}{2}"
            names = (path.with_name(form.format(path.stem, k, path.suffix)) for k in count(1))
            kept = path.rename(next(name for name in names if not os.path.lexists(name)))
            self._warn(f"{path} has been altered. Your version is {kept}.")

    def put_back(self, paths: Sequence[Path], stamp: str) -> bool:
        """Bring back a job's outputs, if all of them were set aside with this stamp."""
        made = {path: self.receipts.read(path).stamps.get(stamp, "") for path in paths}
        kept = {path: self._aside(path, made[path]) for path in paths}
        if not all(file.is_file() and digest(file) == made[path] for path, file in kept.items()):
            return False
        for path, file in kept.items():
            self._put_in_view(file, path, stamp)
        return True

    @contextmanager
    def writing(self, paths: Sequence[Path], stamp: str) -> Iterator[dict[Path, Path]]:
        """Yield a draft for each path. Only a whole file with a receipt ever comes into view."""
        unfinished = self._shelf(paths[0]) / "unfinished"
        unfinished.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=unfinished) as scratch:
            drafts = {path: Path(scratch, f"{k}-{path.name}") for k, path in enumerate(paths)}
            try:
                yield drafts
            finally:  # the user may have saved a file meanwhile, which a failure would delete too
                for path in paths:
                    self.vacate(path)
            for path, draft in drafts.items():
                self._put_in_view(draft, path, stamp)

    def _put_in_view(self, file: Path, path: Path, stamp: str) -> None:
        self.receipts.add(path, digest(file), stamp)
        _move(file, path)

    def set_aside_files(self) -> list[Path]:
        found = [path for shelf in self._shelves for path in shelf.glob("*")]
        ours = [path for path in found if re.fullmatch(_SET_ASIDE, path.name)]
        return ours + migration.first_format_set_aside(self._shelves[0])

    def space_set_aside(self) -> int:
        return sum(path.stat().st_size for path in self.set_aside_files())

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
        is_elsewhere = linked.parent.is_symlink() or linked.parent.is_mount()
        return linked if path.is_relative_to(linked.parent) and is_elsewhere else usual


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
