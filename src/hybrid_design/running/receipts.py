"""Which files we wrote, and from what."""

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path

from hybrid_design.io.atomic import write_text
from hybrid_design.io.checkpoints import FINGERPRINT_KEY
from hybrid_design.sources import hash_file

_TAIL = 1 << 18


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


@dataclass
class Receipt:
    path: str  # from the results folder, so that it can be moved
    digests: list[str] = field(default_factory=list)  # of every version that we wrote there
    stamps: dict[str, str] = field(default_factory=dict)  # the digest that each stamp led to
    latest: str | None = None  # the stamp of the version that was last put in view
    # By stamp: the hashes of users' modules that only the job itself found to be used.
    helpers: dict[str, dict[str, str]] = field(default_factory=dict)


class Receipts:
    """A small file for each output. Only the job that makes the output writes to it."""

    def __init__(self, results: Path) -> None:
        self.results, self.place = results, results / ".state" / "receipts"

    def key(self, path: Path) -> str:
        return hashlib.sha256(os.fsencode(os.path.relpath(path, self.results))).hexdigest()[:32]

    def read(self, path: Path) -> Receipt:
        return _load(self.place / self.key(path)) or Receipt(os.path.relpath(path, self.results))

    def add(
        self, path: Path, made: str, stamp: str | None = None, helpers: Mapping[Path, str] = {}
    ) -> None:
        receipt = self.read(path)
        receipt.digests = sorted({*receipt.digests, made})
        if stamp:
            receipt.stamps[stamp], receipt.latest = made, stamp
            receipt.helpers[stamp] = {self._relative(file): h for file, h in helpers.items()}
        self._write(path, receipt)

    def helpers(self, receipt: Receipt, stamp: str) -> dict[Path, str]:
        listed = receipt.helpers.get(stamp, {})
        return {(self.results / name).resolve(): each for name, each in listed.items()}

    def is_valid(self, receipt: Receipt, stamp: str) -> bool:
        """Whether the helpers behind that stamp's version are as they were."""
        return all(hash_file(file) == h for file, h in self.helpers(receipt, stamp).items())

    def _relative(self, file: Path) -> str:
        return os.path.relpath(file, self.results.resolve())

    def forget_stamps(self, path: Path) -> None:
        """No version is reused from now on, though all stay known as ours."""
        receipt = self.read(path)
        self._write(path, Receipt(receipt.path, receipt.digests))

    def paths(self) -> list[Path]:
        """Everywhere that we have written."""
        receipts = filter(None, map(_load, self.place.glob("[!.]*")))
        return [Path(os.path.normpath(self.results / receipt.path)) for receipt in receipts]

    def _write(self, path: Path, receipt: Receipt) -> None:
        fields = asdict(receipt)
        if not any(fields["helpers"].values()):  # which an earlier version could not read
            del fields["helpers"]
        write_text(self.place / self.key(path), json.dumps(fields))


def _load(file: Path) -> Receipt | None:
    try:
        return Receipt(**json.loads(file.read_bytes()))
    except (FileNotFoundError, NotADirectoryError, ValueError, TypeError):
        return None
