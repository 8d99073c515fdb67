"""Clear the paths that a run is about to write, since Snakemake deletes whatever is there."""

import os
from itertools import count
from pathlib import Path

from snakemake.logging import logger

from hybrid_design.messages import bytes_in_words, listing
from hybrid_design.running.folder import Folder

_LARGE = 500e6


def check_way(folder: Folder, outputs: set[Path], unknown: set[Path]) -> None:
    """Refuse if a file of the user's is in the way. An altered CSV table of ours steps aside.

    Snakemake is about to write ``outputs``, and would take any ``unknown`` file for a finished one.
    """
    theirs = sorted(path for path in outputs if os.path.lexists(path) and not folder.is_ours(path))
    altered = [p for p in theirs if p.suffix == ".csv" and folder.receipts.read(p).digests]
    in_the_way = [path for path in theirs if path not in altered] + sorted(
        filter(Path.exists, unknown)
    )
    if in_the_way:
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
            "To free it: hybrid-design clean [STUDY.yaml]"
        )
