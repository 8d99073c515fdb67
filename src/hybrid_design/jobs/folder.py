"""Keep a study's output folder true to its plan.

A checkpoint carries its fingerprint. Any other job leaves a receipt, named by its fingerprint, that
holds a hash of the CSV files that it wrote. A manifest lists those jobs' outputs, so that we later
remove only files of our own.
"""

import errno
import fcntl
import glob
import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import IO

from hybrid_design.io.atomic import LEFTOVERS, write_text
from hybrid_design.io.checkpoints import FOLDER, fingerprint_of, is_current
from hybrid_design.jobs import layout
from hybrid_design.jobs.plan import Job, Plan

_FORMAT_VERSION = 1


class Folder:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.root = plan, plan.root
        self._state = self.root / layout.STATE
        self._planned = {path: job for job in plan.jobs.values() for path in job.outputs}
        self._lock: IO[str] | None = None

    def is_done(self, job: Job) -> bool:
        """Whether the job's outputs are there, whole, and from its settings and code."""
        if job.block:
            return all(map(is_current, job.checkpoints))
        try:
            whole = all(path.stat().st_size for path in job.outputs)
            return whole and self._receipt(job).read_text() == _digest(job)
        except FileNotFoundError:
            return False

    def mark_done(self, job: Job) -> None:
        if not job.block:
            write_text(self._receipt(job), _digest(job))

    def _receipt(self, job: Job) -> Path:
        return self._state / f"{job.fingerprint}.receipt"

    def outdated(self) -> set[Job]:
        return set(self.plan.select(lambda job: not self.is_done(job)))

    def unplanned(self) -> list[Path]:
        """Checkpoints that an earlier config left."""
        found = (self.root / FOLDER).rglob("*.parquet")
        return [path for path in found if path not in self._planned]

    def lock(self) -> None:
        """Hold the folder until this process ends, however it ends."""
        self._state.mkdir(parents=True, exist_ok=True)
        self._lock = (self._state / "lock").open("w")
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            self._lock.close()
            if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):  # no locks here
                raise ValueError(
                    f"Another run is already working in {self.root.resolve()}. "
                    "Wait for it, or give this study another output folder."
                ) from None

    def discard(self, jobs: set[Job]) -> None:
        for job in jobs:
            for path in job.outputs:
                path.unlink(missing_ok=True)

    def tidy(self, outdated: set[Job]) -> int:
        """Leave only what is current. Checkpoints are set aside, not deleted; count those."""
        for top in ("results", "figures"):
            for path in list((self.root / top).rglob(LEFTOVERS)):
                path.unlink(missing_ok=True)
        stale = [path for job in outdated if job.block for path in job.outputs]
        moved = sum(map(self._set_aside, [*stale, *self.unplanned()]))
        self.discard(outdated)
        manifest = self._state / "outputs.json"
        with suppress(OSError, ValueError, KeyError):
            for name in json.loads(manifest.read_text())["outputs"]:
                ours = name.startswith(("results/", "figures/")) and ".." not in name
                if ours and self.root / name not in self._planned:
                    self._remove(self.root / name)
        others = self.plan.select(lambda job: not job.block)
        for path in set(self._state.glob("*.receipt")) - set(map(self._receipt, others)):
            path.unlink()
        names = [path.relative_to(self.root).as_posix() for job in others for path in job.outputs]
        write_text(manifest, json.dumps({"format_version": _FORMAT_VERSION, "outputs": names}))
        return moved

    def _aside(self, path: Path, fingerprint: str) -> Path:
        place = self.root / layout.SUPERSEDED / path.relative_to(self.root / FOLDER)
        return place.with_name(f"{path.name}.{fingerprint[:16]}")

    def _set_aside(self, path: Path) -> bool:
        """Keep the file as its path's last version; an older one stays only if it is wanted now."""
        if (fingerprint := fingerprint_of(path)) is None:
            path.unlink(missing_ok=True)
            return False
        aside, job = self._aside(path, fingerprint), self._planned.get(path)
        for older in list(aside.parent.glob(glob.escape(path.name) + ".*")):
            if not job or older != self._aside(path, job.fingerprint):
                older.unlink()
        aside.parent.mkdir(parents=True, exist_ok=True)
        path.replace(aside)
        self._remove(path)
        return True

    def _remove(self, path: Path) -> None:
        """Remove a file, and the folders that this leaves empty."""
        path.unlink(missing_ok=True)
        with suppress(OSError):
            for parent in path.relative_to(self.root).parents[:-2]:
                (self.root / parent).rmdir()

    def restore(self, job: Job) -> bool:
        """Bring back a job's checkpoints, if they were set aside."""
        aside = [self._aside(checkpoint.path, job.fingerprint) for checkpoint in job.checkpoints]
        if not aside or any(fingerprint_of(path) != job.fingerprint for path in aside):
            return False
        for source, path in zip(aside, job.outputs, strict=True):
            path.parent.mkdir(parents=True, exist_ok=True)
            source.replace(path)
        return True


def _digest(job: Job) -> str:
    """Later jobs read the CSV files. The other formats are the user's to touch up."""
    tables = (path.read_bytes() for path in job.outputs if path.suffix == ".csv")
    return hashlib.sha256(b"".join(tables)).hexdigest()
