"""Bring the output folder and the store into line with the plan, before the first job."""

import os
from collections.abc import Collection, Sequence
from itertools import chain
from pathlib import Path

from hybrid_design.io import checkpoints
from hybrid_design.io.atomic import remove_unfinished
from hybrid_design.io.manifest import State
from hybrid_design.io.privacy import restrict
from hybrid_design.running.folder import Folder
from hybrid_design.running.keys import ingredients_of
from hybrid_design.running.migration import superseded
from hybrid_design.running.plan import JobPlan, Planned
from hybrid_design.running.store import Result, Store


def record_plan(
    folder: Folder,
    plan: JobPlan,
    identity: str,
    targets: Sequence[Path],
    to_write: Collection[Path],
) -> None:
    """Write down which results the study needs, for ``clean``, and which files, for ``hd.load``.

    A step's checkpoints are expected for all of a study's cells, even if a run asks for only one.
    """

    def step_of(planned: Planned) -> tuple[object, ...]:
        names = vars(planned.job.wildcards)
        if "block" not in names:
            return (planned,)
        return planned.rule, names.get("study"), names.get("estimator")

    wanted = [*plan.current, *to_write]
    jobs, begun = plan.jobs_behind([*targets, *wanted]), set(map(plan.maker_of, wanted))
    steps = {step_of(planned) for planned in begun if planned}
    expected = [path for each in jobs if step_of(each) in steps for path in each.job.outputs]
    names, keys = sorted(map(folder.manifest.name, expected)), sorted(each.key for each in jobs)
    folder.manifest.write_state(State(identity, folder.way_to_store, keys, names))
    folder.store.join(folder.results)


def store_written_files(store: Store, plan: JobPlan) -> None:
    """Add the results that only the output folder has, as when the study is given another store."""
    stored, lacking = set(store.keys()), dict[str, list[Path]]()
    for path, entry in sorted(plan.written.items(), key=lambda item: item[1].place):
        if entry.key not in stored and entry.describes(path):
            lacking.setdefault(entry.key, []).append(path)
    for key, paths in lacking.items():
        entry, maker = plan.written[paths[0]], plan.maker_of(paths[0])
        params = vars(maker.job.params) if maker and maker.key == key else {}
        if len(paths) == len(entry.digests):
            store.adopt(Result(key, entry.inputs, entry.reads, ingredients_of(params)), paths)


def make_private(folder: Folder, plan: JobPlan, denied: int) -> None:
    """Take these permissions from what was written before the study's data became private."""
    if denied and (state := folder.manifest.read_state()):
        store = folder.store
        stored = (store.place.glob(f"{key}/*") for key in [*state.keys, *store.unneeded()])
        restrict(chain(plan.written, superseded(folder.results), *stored), denied)


def discard_damaged(store: Store, plan: JobPlan) -> None:
    """Read in full the stored checkpoints that the user has deleted from the output folder.

    A digest misses damage in the middle of a large file. Whatever reads that file tells the user to
    delete it, and the store must not then give them the same one again.
    """
    for path, entry in plan.written.items():
        is_deleted = path.suffix == ".parquet" and not os.path.lexists(path) and plan.holds(path)
        if is_deleted and (result := store.get(entry.key)):
            file = store.files(result)[entry.place]
            if not (file.is_file() and checkpoints.is_sound(file)):
                store.discard(entry.key)


def remove_outdated(folder: Folder, plan: JobPlan, to_write: Collection[Path]) -> int:
    """Remove every file that is not current, and return how many were from other settings."""
    count = 0
    for path in sorted(plan.written.keys() - plan.current):
        if not os.path.lexists(path):
            remove_unfinished(path)
        if plan.holds(path):  # it was edited or deleted, and is still ours to write again
            folder.remove(path)
        else:
            count += os.path.lexists(path)
            folder.forget(path)
    for path in to_write:
        if path.suffix == ".parquet":  # Snakemake would back it up before its job, which is slow
            folder.remove(path)
    return count
