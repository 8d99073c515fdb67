"""``hybrid-design clean``: the only place where finished work is deleted."""

import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from hybrid_design.common.messages import bytes_in_words
from hybrid_design.io.manifest import State
from hybrid_design.running import migration
from hybrid_design.running.console import LOG_MARK
from hybrid_design.running.folder import Folder, default_store
from hybrid_design.running.locking import OWNER
from hybrid_design.running.store import Store


def clean(results: Path, everything: bool, keep: Collection[str] = ()) -> str:
    """Delete the results that no study needs now, except those with the keys to ``keep``.

    With ``everything``, this folder's study needs none. Return what to tell the user.
    """
    if not (results / ".state").is_dir():
        return f"There is nothing to clean: no study has been run into {results}."
    state = Folder(results).manifest.read_state()
    folder = Folder(results, results / state.store if state else None)
    folder.open()
    files, entries = migration.superseded(results), folder.manifest.entries()
    if everything:
        files += filter(folder.is_ours, entries)
        logs = filter(Path.is_file, results.glob("logs/**/*.log"))
        files += [log for log in logs if log.read_bytes().startswith(LOG_MARK.encode())]
    else:  # a copied or moved folder may not have joined its store yet
        keep = {*keep, *(state.keys if state else []), *(each.key for each in entries.values())}
    size = sum(path.stat().st_size for path in files if path.stat().st_nlink == 1)
    for path in files:
        path.unlink()
        folder.remove_empty_parents(path)
    if everything:
        for path, entry in entries.items():
            folder.manifest.forget(path)
            if path.exists():  # it was edited, so a later run is to keep it under another name
                folder.manifest.add(path, entry._replace(key=""))
        folder.manifest.write_state(State("", folder.way_to_store, [], []))
    for place in {folder.store.place.resolve(), default_store(results).resolve()}:
        if place.is_dir():
            size += _free(Store(place), keep if place == folder.store.place.resolve() else ())
    if everything:
        _remove_empty_folders(results)
    return f"Freed {bytes_in_words(size)} in {results.parent}."


def _free(store: Store, keep: Collection[str]) -> int:
    with store.turn():
        keys = [key for key in store.unneeded() if key not in keep]
        size = store.size_of(keys)
        for key in keys:
            store.discard(key)
    return size


def _remove_empty_folders(results: Path) -> None:
    if not any((store := default_store(results)).glob("[!.]*")):
        shutil.rmtree(store, ignore_errors=True)
    (results / "checkpoints" / OWNER).unlink(missing_ok=True)
    for name in (".superseded", "checkpoints", "logs", "tables"):
        with suppress(OSError):  # unless the user has something there
            (results / name).rmdir()
