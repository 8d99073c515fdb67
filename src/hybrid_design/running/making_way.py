"""Find the outputs that a run must write, and clear them: Snakemake deletes whatever is there."""

import os
import shlex
from collections.abc import Iterable
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

from snakemake.logging import logger

from hybrid_design.messages import bytes_in_words, listing
from hybrid_design.running.folder import Folder
from hybrid_design.running.receipts import digest
from hybrid_design.running.stamps import as_job, stamp_of

_LARGE = 500e6


def outdated_outputs(folder: Folder, jobs: Iterable[Any]) -> list[Any]:
    """The outputs of those of Snakemake's jobs whose files do not bear their stamp."""
    digest_once, outdated = cache(digest), []
    for job in jobs:
        try:
            seen = as_job(job.wildcards, job.input, job.output, job.params)
            stamp, paths = stamp_of(seen, folder.results, digest_once), map(Path, job.output)
            if not all(folder.is_current(path, digest_once(path), stamp) for path in paths):
                outdated += job.output
        except (FileNotFoundError, IsADirectoryError):
            outdated += job.output
    return outdated


def check_way(folder: Folder, outputs: set[Path]) -> None:
    """Refuse if a file of the user's is in the way. An altered CSV table of ours steps aside."""
    theirs = sorted(path for path in outputs if os.path.lexists(path) and not folder.is_ours(path))
    altered = [p for p in theirs if p.suffix == ".csv" and folder.receipts.read(p).digests]
    if in_the_way := [path for path in theirs if path not in altered]:
        raise ValueError(
            f"This run would replace {listing(in_the_way, 5)}, which hybrid-design did not write "
            "as it is now. Move or delete it, or give this study another output folder."
        )
    for path in altered:
        names = (path.with_stem(f"{path.stem}.altered-{number}") for number in count(1))
        kept = path.rename(next(name for name in names if not os.path.lexists(name)))
        logger.warning(f"{path} has been altered, and is made again. Your version is {kept}.")


def set_aside(folder: Folder, paths: set[Path]) -> None:
    ours = list(filter(folder.is_ours, paths))
    for path in ours:
        folder.set_aside(path)
    if ours:
        logger.info(f"Set {len(ours):,} files aside. Each comes back when a run needs it.")


def space_set_aside(folder: Folder) -> int:
    """Without the files that are in view as well."""
    stats = [path.stat() for path in folder.set_aside_files()]
    return sum(stat.st_size for stat in stats if stat.st_nlink == 1)


def report_space(folder: Folder) -> None:
    if (size := space_set_aside(folder)) > _LARGE:
        logger.info(
            f"Files set aside from earlier runs take {bytes_in_words(size)}. "
            f"To free it: hybrid-design clean {shlex.quote(str(folder.results.parent.resolve()))}"
        )
