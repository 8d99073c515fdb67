"""What we ask of Slurm's commands."""

import os
import re
import shutil
import subprocess
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from hybrid_design.running.console import remedy_for


class Task(NamedTuple):
    """A job, or one task of a job array."""

    id: str  # such as 12 or 11_3
    state: str  # such as PENDING, RUNNING or TIMEOUT
    reason: str = ""  # why it waits

    @property
    def job(self) -> str:
        return self.id.partition("_")[0]

    @property
    def can_run(self) -> bool:
        """Some sites keep a job in the queue though the one that it waits for has failed."""
        return self.reason != "DependencyNeverSatisfied"


def is_installed() -> bool:
    return bool(shutil.which("sbatch"))


def _output_of(*command: str) -> str:
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        raise ValueError(done.stderr.strip() or f"{command[0]} ended with status {done.returncode}")
    return done.stdout


def _sbatch(script: Path, options: Sequence[str]) -> str:
    try:
        return _output_of("sbatch", *options, str(script.absolute()))
    except ValueError as error:
        remedy = remedy_for(str(error), is_submit=True)
        text = f"Slurm refused the study, and nothing is queued.\n{error}\n{remedy}"
        raise ValueError(text.strip()) from None


def try_out(script: Path, options: Sequence[str]) -> None:
    """Fail as ``submit`` would for a wrong account, partition or request, but queue nothing."""
    _sbatch(script, [*options, "--test-only"])


def submit(script: Path, options: Sequence[str], logs: Path, pattern: str) -> str:
    """Return the job's id. Slurm fills in the ``pattern`` to name its log."""
    folder = str(logs.resolve()).replace("%", "%%")
    if "\\" in folder:
        raise ValueError(f"Slurm cannot write a log in a path with a backslash: {logs.resolve()}")
    printed = _sbatch(script, [*options, f"--output={folder}/{pattern}", "--parsable"])
    if not (found := re.search(r"^\d+", printed, re.MULTILINE)):
        raise ValueError(f"sbatch gave no job id. It printed: {printed!r}")
    return found[0]


def asks_for_memory(options: Sequence[str]) -> bool:
    """Whether the user asks for memory in a way that Slurm refuses beside our ``--mem``."""
    by_variable = any(name.startswith("SBATCH_MEM_PER_") for name in os.environ)
    return by_variable or any(each.startswith("--mem-per-") for each in options)


def cancel(ids: Collection[str]) -> None:
    if ids:
        _output_of("scancel", *ids)


def queued(name: str, ids: Collection[str]) -> list[Task]:
    """The user's waiting and running tasks that have this name, or belong to these jobs."""
    lines = _output_of("squeue", "--me", "--noheader", "--array", "--format=%i|%T|%r|%j")
    rows = [line.split("|", 3) for line in lines.splitlines()]
    return [task for *row, its in rows if (task := Task(*row)).job in ids or its == name]


def recorded(ids: Collection[str]) -> list[Task]:
    """What became of these jobs' tasks. It is empty where Slurm keeps no accounts."""
    options = ["--allocations", "--noheader", "--parsable2", "--format=JobID,State"]
    try:
        lines = _output_of("sacct", f"--jobs={','.join(ids)}", *options).splitlines() if ids else []
    except (ValueError, OSError):
        return []
    rows = (line.split("|") for line in lines)
    return [Task(id_, state.partition(" by ")[0]) for id_, state in rows]
