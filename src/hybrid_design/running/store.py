"""The store, which has every result once, under its key. Several output folders can share one.

<store>/<key>/result.json    what the result was made from, and its files' digests
<store>/<key>/0, 1, ...      the job's outputs, in their order
<store>/.drafts/             results that are being computed
<store>/.folders/            the output folders that use the store
"""

import json
import os
import platform
import re
import secrets
import shutil
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from hybrid_design.io.atomic import atomic, write_text
from hybrid_design.io.manifest import Manifest, State, digest
from hybrid_design.provenance.sources import hash_file, hash_of
from hybrid_design.running.locking import taking_turns

FORMAT_VERSION = 1
_OURS = re.compile(r"\d+|result\.json")
_ABANDONED = 7 * 24 * 3600  # seconds after which another machine's draft is taken for dead


class Result(NamedTuple):
    """What one job made. Two things that it rests on are known too late to be in its key."""

    key: str
    # A hash of the inputs' digests. An input's key does not settle its bytes, since a job that is
    # forced, or repeated on another processor, may give other ones.
    inputs: str
    reads: dict[str, str]  # files that a user's function read only in the job, with their digests
    ingredients: dict[str, Any]
    digests: Sequence[str] = ()


def edited(reads: Mapping[str, str]) -> list[str]:
    """The files among a result's ``reads`` that now hold something else."""
    return [path for path, before in reads.items() if hash_file(Path(path)) != before]


def link_or_copy(source: Path, target: Path) -> None:
    """A checkpoint is linked, since it is large. Other files are copied, since people edit them.

    A checkpoint gets only one link. If two output folders had the same file, a change made in one
    would reach the other, and so would the file's time, which Snakemake sets and goes by.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    with suppress(OSError):  # as where the disk has no links, or the two are on different disks
        if target.suffix == ".parquet":
            os.link(source, target)
            if target.stat().st_nlink == 2:
                return
            target.unlink()
    with atomic(target) as temporary:
        shutil.copy(source, temporary)


class Store:
    def __init__(self, place: Path) -> None:
        self.place = place

    def files(self, result: Result) -> list[Path]:
        return [self.place / result.key / str(k) for k in range(len(result.digests))]

    def get(self, key: str) -> Result | None:
        try:
            saved = json.loads((self.place / key / "result.json").read_bytes())
            if saved.pop("format_version") <= FORMAT_VERSION:
                return Result(**saved)
        except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
            return None
        raise ValueError(f"{self.place} is from a newer hybrid-design. Upgrade to use it.")

    def find(self, key: str, inputs: str) -> Result | None:
        """The result under this key, if it is whole and was made from these very inputs."""
        result = self.get(key)
        if not result or result.inputs != inputs or edited(result.reads):
            return None
        files = zip(self.files(result), result.digests, strict=True)
        return result if all(f.is_file() and digest(f) == made for f, made in files) else None

    def add(self, names: Sequence[str], write: Callable[[list[Path]], Result]) -> Result:
        """Have files with these names written as drafts, and then store them all at once.

        If another run has stored the same result meanwhile, that one stands, and is returned.
        """
        with self._draft() as draft:
            files = [draft / f"{k}-{name}" for k, name in enumerate(names)]
            result = write(files)._replace(digests=list(map(digest, files)))
            for k, file in enumerate(files):
                file.rename(draft / str(k))
            saved = {"format_version": FORMAT_VERSION, **result._asdict()}
            write_text(draft / "result.json", json.dumps(saved))
            with self.turn():
                if stored := self.find(result.key, result.inputs):
                    return stored
                self.discard(result.key)
                draft.rename(self.place / result.key)
        return result

    def adopt(self, result: Result, paths: Sequence[Path]) -> Result:
        """Add a result whose files are in an output folder already."""

        def write(drafts: list[Path]) -> Result:
            for path, draft in zip(paths, drafts, strict=True):
                link_or_copy(path, draft)
            return result

        return self.add([path.name for path in paths], write)

    def discard(self, key: str) -> None:
        with suppress(FileNotFoundError):
            shutil.rmtree(self.place / key)

    def keys(self) -> list[str]:
        """A folder that holds anything else is the user's, though its name looks like a key."""
        return [
            folder.name
            for folder in self.place.glob("[0-9a-f]" * 32)
            if folder.is_dir() and all(_OURS.fullmatch(file.name) for file in folder.glob("*"))
        ]

    def size_of(self, keys: Iterable[str]) -> int:
        """The bytes that discarding these would free."""
        size = 0
        for key in keys:
            with suppress(FileNotFoundError):  # another folder's `clean` may be under way
                statuses = [file.stat() for file in (self.place / key).iterdir()]
                size += sum(status.st_size for status in statuses if status.st_nlink == 1)
        return size

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Keeps other runs from adding to the store, joining it or cleaning it."""
        self.place.mkdir(parents=True, exist_ok=True)
        with taking_turns(self.place / ".lock"):
            yield

    # Drafts

    @contextmanager
    def _draft(self) -> Iterator[Path]:
        draft = self.place / ".drafts" / f"{platform.node()}.{os.getpid()}.{secrets.token_hex(4)}"
        draft.mkdir(parents=True)
        try:
            yield draft
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    def abandoned_drafts(self) -> Iterator[Path]:
        """The drafts of killed processes. Only this machine's processes can be looked up."""
        for draft in self.place.glob(".drafts/*.[0-9]*.*"):
            machine, process, _ = draft.name.rsplit(".", 2)
            with suppress(FileNotFoundError):
                is_dead = machine == platform.node() and not psutil.pid_exists(int(process))
                if is_dead or time.time() - draft.stat().st_mtime > _ABANDONED:
                    yield draft

    # The output folders that use it

    def join(self, results: Path) -> None:
        """Note the folder by two paths, since the store may be moved with it or without it."""
        paths = [str(results.resolve()), os.path.relpath(results.resolve(), self.place.resolve())]
        with self.turn():
            write_text(self.place / ".folders" / hash_of(paths), json.dumps(paths))

    def folders(self) -> dict[Path, State]:
        """The output folders that are still where they were, and still use this store."""
        notes = (json.loads(note.read_bytes()) for note in self.place.glob(".folders/[!.]*"))
        places = {(self.place / path).resolve() for paths in notes for path in paths}
        return {
            results: state
            for results in places
            if (state := Manifest(results).read_state())
            and (results / state.store).resolve() == self.place.resolve()
        }

    def unneeded(self) -> list[str]:
        """The keys that none of those folders' studies has now."""
        keys = set(self.keys())
        for results, state in self.folders().items():
            keys -= set(state.keys)
            if keys:  # a job that follows a plain rule has its key only once it has run
                keys -= {entry.key for entry in Manifest(results).entries().values()}
        return sorted(keys)
