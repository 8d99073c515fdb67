"""``hybrid-design clean``: the only place where finished work is deleted."""

import shutil
from contextlib import suppress
from pathlib import Path

from hybrid_design.messages import bytes_in_words
from hybrid_design.running.console import LOG_MARK
from hybrid_design.running.folder import Folder
from hybrid_design.running.locking import OWNER


def clean(results: Path, everything: bool) -> str:
    """Delete what was set aside, or ``everything`` that we wrote. Return what to tell the user."""
    folder = Folder(results)
    if not folder.state.is_dir():
        return f"There is nothing to clean: no study has been run into {results}."
    folder.open()
    if everything:
        for path in filter(folder.is_ours, folder.receipts.read_all()):
            folder.vacate(path)
            folder.remove_empty_parents(path)
    size, files = folder.space_set_aside(), folder.set_aside_files()
    if everything:
        logs = filter(Path.is_file, results.glob("logs/**/*.log"))
        files += [log for log in logs if log.read_bytes().startswith(LOG_MARK.encode())]
    for path in files:
        path.unlink()
        folder.remove_empty_parents(path)
    if everything:
        shutil.rmtree(folder.receipts.place, ignore_errors=True)
        (results / "checkpoints" / OWNER).unlink(missing_ok=True)
        for name in (".superseded", "checkpoints", "logs", "tables"):
            with suppress(OSError):  # unless the user has something there
                (results / name).rmdir()
    return (
        f"Deleted {len(files):,} files from {results.parent}, which frees {bytes_in_words(size)}."
    )
