"""Measure a command, and print results as rows of a Markdown table."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

RELEASE, SECOND, LAST = "b649f53", "37e8064", "f222eca"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or every run would compile our modules again


class Usage(NamedTuple):
    cpu: float
    wall: float
    gigabytes: float


# A child starts with its parent's peak memory on its record, so a small process goes between.
_LAUNCHER = """
import os, subprocess, sys
child = subprocess.Popen(sys.argv[2:])
_, status, usage = os.wait4(child.pid, 0)
os.write(int(sys.argv[1]), f"{usage.ru_utime + usage.ru_stime} {usage.ru_maxrss}".encode())
sys.exit(bool(status))
"""


def measured(command: list[str], fails: bool = False, **how: Any) -> Usage:
    """CPU time of a command and its children, and the peak memory of the largest of them."""
    reader, writer = os.pipe()
    start = time.perf_counter()
    launcher = [sys.executable, "-c", _LAUNCHER, str(writer)]
    done = subprocess.run([*launcher, *command], pass_fds=[writer], **how)
    if bool(done.returncode) != fails:
        raise subprocess.CalledProcessError(done.returncode, command)
    cpu, peak = map(float, os.read(reader, 100).split())
    os.close(reader), os.close(writer)
    return Usage(
        cpu, time.perf_counter() - start, peak / (1e9 if sys.platform == "darwin" else 1e6)
    )


@contextmanager
def released_source(commit: str = RELEASE) -> Iterator[str]:
    """The released commit's src/, from git, to put on PYTHONPATH."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=Path(__file__).parents[1])
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        yield f"{folder}/src"


def show(what: str, detail: str, value: float) -> None:
    print(f"| {what} | {detail} | {float(f'{value:.3g}'):,g} | |", flush=True)


def heading() -> None:
    print("| Benchmark | Times | Result | Target |\n|---|---|--:|---|")


def report(
    what: str, detail: str, value: float, *, at_least: float = 0, at_most: float = float("inf")
) -> None:
    target = f"≥ {at_least:g}" if at_least else f"≤ {at_most:g}"
    shown = float(f"{value:.3g}")
    missed = "" if at_least <= value <= at_most else " MISSED"
    print(f"| {what} | {detail} | {shown:,g} | {target}{missed} |", flush=True)
