"""Make Snakemake run a job whose files are outdated, by giving it an input that is newer."""

import os
import time
from collections.abc import Iterable
from pathlib import Path


class RerunFile:
    """Every run writes it anew. For a job whose files are current, it is marked ``ancient``."""

    def __init__(self, path: Path) -> None:
        self.path = path
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{time.time()}\n")  # so that its checksum is new as well

    def make_newer_than(self, paths: Iterable[Path]) -> None:
        """Even if they come from a machine whose clock is ahead."""
        newest = max((path.stat().st_mtime for path in paths if path.exists()), default=0)
        if newest > self.path.stat().st_mtime:  # perhaps from a run under way, so go no further
            self.path.touch()
        if newest > self.path.stat().st_mtime:
            os.utime(self.path, (newest + 2,) * 2)

    def undo_future_times(self, paths: Iterable[Path]) -> None:
        """Snakemake refuses a job's output if that is older than an input."""
        for path in filter(Path.is_file, [self.path, *paths]):
            if path.stat().st_mtime > time.time() + 1:
                path.touch()
