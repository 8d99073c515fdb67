"""Keep a study's output folder true to its plan.

A checkpoint carries its fingerprint. Those of tables and figures are in a manifest, which is
rewritten only after the outdated files are gone, so whatever exists is what the manifest says.
"""

import errno
import fcntl
import json
from contextlib import suppress
from pathlib import Path
from typing import IO

from hybrid_design.io.atomic import LEFTOVERS, write_text
from hybrid_design.io.checkpoints import FOLDER, Checkpoint, is_current
from hybrid_design.jobs import layout
from hybrid_design.jobs.plan import Job, Plan

_FORMAT_VERSION = 1


class Folder:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.root = plan, plan.root
        self._manifest = self.root / layout.STATE / "outputs.json"
        self._lock: IO[str] | None = None

    def _recorded(self) -> dict[str, str]:
        try:
            return dict(json.loads(self._manifest.read_text())["fingerprints"])
        except (OSError, ValueError, KeyError):
            return {}

    def _key(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()

    def outdated(self) -> set[Job]:
        """The jobs whose outputs are missing, damaged, or from other settings or code."""
        recorded = self._recorded()

        def current(job: Job) -> bool:
            if job.block:
                return all(map(is_current, job.checkpoints))
            fingerprint = recorded.get(self._key(job.outputs[0]))
            return fingerprint == job.fingerprint and all(path.exists() for path in job.outputs)

        return set(self.plan.select(lambda job: not current(job)))

    def lock(self) -> None:
        """Hold the folder until this process ends, however it ends."""
        self._manifest.parent.mkdir(parents=True, exist_ok=True)
        self._lock = self._manifest.with_name("lock").open("w")
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            self._lock.close()
            if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):  # no locks here
                raise ValueError(
                    f"Another run is already working in {self.root.resolve()}. "
                    "Wait for it, or give this study another output folder."
                ) from None

    def tidy(self, outdated: set[Job]) -> int:
        """Remove what is outdated, and set aside checkpoints that the plan lacks; count those."""
        planned = {path: job for job in self.plan.jobs.values() for path in job.outputs}
        for job in outdated:
            for path in job.outputs:
                path.unlink(missing_ok=True)
        for name in self._recorded():
            ours = name.startswith(("results/", "figures/")) and ".." not in name
            if ours and self.root / name not in planned:
                self._remove(self.root / name)
        for top in ("results", "figures"):
            for path in list((self.root / top).rglob(LEFTOVERS)):
                path.unlink(missing_ok=True)
        extra = [path for path in (self.root / FOLDER).rglob("*.parquet") if path not in planned]
        for path in extra:
            self._aside(path).parent.mkdir(parents=True, exist_ok=True)
            path.replace(self._aside(path))
            self._remove(path)
        prints = {
            self._key(path): job.fingerprint for path, job in planned.items() if not job.block
        }
        write_text(
            self._manifest, json.dumps({"format_version": _FORMAT_VERSION, "fingerprints": prints})
        )
        return len(extra)

    def _aside(self, path: Path) -> Path:
        return self.root / layout.SUPERSEDED / path.relative_to(self.root / FOLDER)

    def _remove(self, path: Path) -> None:
        """Remove a file, and the folders that this leaves empty."""
        path.unlink(missing_ok=True)
        with suppress(OSError):
            for parent in path.relative_to(self.root).parents[:-2]:
                (self.root / parent).rmdir()

    def restore(self, job: Job) -> bool:
        """Bring back a job's checkpoints, if they were set aside and are still right."""
        aside = [
            Checkpoint(step, self._aside(path), print_) for step, path, print_ in job.checkpoints
        ]
        if not aside or not all(map(is_current, aside)):
            return False
        for checkpoint, path in zip(aside, job.outputs, strict=True):
            path.parent.mkdir(parents=True, exist_ok=True)
            checkpoint.path.replace(path)
        return True
