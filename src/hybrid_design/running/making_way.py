"""Find the outputs that a run must write, and clear them: Snakemake deletes whatever is there."""

import os
import re
import shlex
import shutil
from collections.abc import Collection, Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from hybrid_design.messages import bytes_in_words, listing
from hybrid_design.running.folder import Folder
from hybrid_design.running.receipts import digest
from hybrid_design.running.stamps import stamp_of
from hybrid_design.study.job import Job, each_path

_LARGE = 500e6


class Schedule(NamedTuple):
    """The files of a run's jobs."""

    to_write: set[Path]
    covered: set[Path]  # by the run's target, whether or not they are up to date
    forced_files: Collection[Path] = ()
    forced_rules: Sequence[str] = ()  # as patterns of their outputs under any config


def outdated_outputs(folder: Folder, jobs: Iterable[Job]) -> list[Path]:
    """The outputs of those jobs whose files do not bear their stamp."""
    digest_once, outdated = cache(digest), []
    for job in jobs:
        paths = [path for _, path in each_path(job.output)]
        try:
            stamp = stamp_of(job, folder.results, digest_once)
            if not all(folder.is_current(path, digest_once(path), stamp) for path in paths):
                outdated += paths
        except (FileNotFoundError, IsADirectoryError):
            outdated += paths
    return outdated


def make_way(folder: Folder, schedule: Schedule, identity: str) -> list[str]:
    """Clear the way for a run with this hash of its settings and code. Return what to tell."""
    _check_way(folder, schedule.to_write)
    said: list[str] = []
    written = set(folder.receipts.paths())
    # The user forces a job after a change that no stamp shows, so none of its results holds.
    void = written.intersection(schedule.forced_files)
    for pattern in map(re.compile, schedule.forced_rules):
        void.update(path for path in written if pattern.match(str(path)))
    for path in void:
        folder.receipts.forget_stamps(path)
    if not void and folder.identity == identity:
        for path in filter(Path.exists, schedule.to_write):
            folder.keep_copy(path)
        return said
    outdated = set(filter(Path.exists, schedule.to_write | (written - schedule.covered)))
    ours = set(filter(folder.is_ours, outdated))
    for path in ours:
        folder.set_aside(path)
    numbers = {path for path in outdated - ours if path.suffix in (".csv", ".parquet")}
    for path in sorted(numbers):  # or hd.load would take them for results of these settings
        folder.rescue(path)
    if left := sorted(outdated - ours - numbers):
        said.append(f"{listing(left, 5)}: touched up, so left in place, but from earlier settings.")
    folder.identity = identity
    if ours:
        said.append(f"Set {len(ours):,} files aside. Each comes back when a run needs it.")
    return said


def _check_way(folder: Folder, outputs: set[Path]) -> None:
    """Refuse if a file of the user's is in the way. An altered CSV table of ours steps aside."""
    theirs = sorted(path for path in outputs if os.path.lexists(path) and not folder.is_ours(path))
    altered = [p for p in theirs if p.suffix == ".csv" and folder.receipts.read(p).digests]
    if in_the_way := [path for path in theirs if path not in altered]:
        raise ValueError(
            f"This run would replace {listing(in_the_way, 5)}, which hybrid-design did not write "
            "as it is now. Move or delete it, or give this study another output folder."
        )
    for path in altered:
        folder.rescue(path)


def check_room(folder: Folder, needed: float) -> list[str]:
    """Refuse a run that cannot fit, since our estimates are good to a factor of two."""
    store = folder.results / "checkpoints"
    disk = next(filter(Path.exists, [store, *store.absolute().parents]))
    if needed <= (free := shutil.disk_usage(disk).free):
        return []
    in_view = sum(path.stat().st_size for path in folder.receipts.paths() if path.is_file())
    new = needed - in_view - space_set_aside(folder)  # since all of those might be reused
    text = (
        f"This run needs about {bytes_in_words(needed)} of disk, and {disk} has "
        f"{bytes_in_words(free)} free. Ask for fewer realizations, draws or models, or link "
        "results/checkpoints to a larger disk."
    )
    if new > 2 * free:
        raise ValueError(text)
    return [text] if new > free else []


def space_set_aside(folder: Folder) -> int:
    """Without the files that are in view as well."""
    stats = [path.stat() for path in folder.set_aside_files()]
    return sum(stat.st_size for stat in stats if stat.st_nlink == 1)


def about_space(folder: Folder) -> list[str]:
    if (size := space_set_aside(folder)) <= _LARGE:
        return []
    return [
        f"Files set aside from earlier runs take {bytes_in_words(size)}. "
        f"To free it: hybrid-design clean {shlex.quote(str(folder.results.parent.resolve()))}"
    ]
