"""Run the simulation as a few jobs for a cluster's scheduler, which we call bundles.

Snakemake's own groups would start an interpreter for every member, and delete the finished
members' outputs when one fails. A bundle is one more Snakemake, on a share of the checkpoints.
"""

import heapq
import json
import math
import os
import secrets
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from hybrid_design.costs import Cost
from hybrid_design.io.atomic import write_text
from hybrid_design.messages import seconds_in_words
from hybrid_design.running.adapter import Block, JobError, tell
from hybrid_design.running.console import LOG_MARK, cause_in
from hybrid_design.running.resources import BUNDLE
from hybrid_design.running.run import Run

T = TypeVar("T")
IN_BUNDLE = "HYBRID_DESIGN_BUNDLE"
_RUN = "HYBRID_DESIGN_RUN"
MAX_BUNDLES = 10_000
_WORTH_A_JOB = 30  # seconds of work; a scheduler takes about ten to start one
_LONG = 1800  # seconds of one block, past which it is worth splitting
# A share can be too long for a command line.
# It ends with its job, even if that is cancelled in the middle of a step.
_SNAKEMAKE = (
    "import json, sys, snakemake.cli, hybrid_design.running.pool as pool; pool.end_with_parent(); "
    "snakemake.cli.main(json.load(sys.stdin))"
)
_OPTIONS = [
    *("--mode=subprocess", "--force", "--nolock", "--ignore-incomplete", "--force-use-threads"),
    *("--scheduler=greedy", "--scheduler-subsample=50", "--quiet=rules", "--profile=none"),
]


def pack(seconds: Mapping[T, float], most: int) -> dict[T, int]:
    """Give each piece of work to one of at most ``most`` bundles, so that they are about equal."""
    count = min(most, math.ceil(sum(seconds.values()) / _WORTH_A_JOB))
    loads, bundles = [(0.0, bundle) for bundle in range(count)], {}
    for piece in sorted(seconds, key=lambda piece: -seconds[piece]):
        load, bundles[piece] = loads[0]
        heapq.heapreplace(loads, (load + seconds[piece], bundles[piece]))
    return bundles


class Bundles:
    """Shares the run's blocks among at most ``batches`` bundles; with 0, does nothing."""

    def __init__(self, run: Run) -> None:
        self._run, self._most = run, run.snakemake.most_bundles()
        if not 0 <= self._most <= MAX_BUNDLES:
            raise ValueError(f"batches must be from 0 to {MAX_BUNDLES:,}, not {self._most:,}")
        self._done: Any = None  # the output of the rule that runs a bundle

    def take_on(self, checkpoints: Iterable[str], done: Any) -> None:
        """Pack the blocks by the work that these files need, and have their jobs wait."""
        snakemake = self._run.snakemake
        if self._most and snakemake.is_main_process:
            self._done, self._run.before_jobs = done, self._before_jobs
            os.environ[_RUN] = secrets.token_hex(4)
            snakemake.pass_on_to_jobs(_RUN)
            self._seconds = self._seconds_by_block(checkpoints)
            snakemake.make_blocks_wait(done, pack(self._seconds, self._most))

    def cost(self, wildcards: Any) -> Cost:
        bundled = self._run.snakemake.bundled(self._done) if self._done else {}
        return bundled.get(wildcards["batch"], ([], Cost(0)))[1].plus(BUNDLE)

    def run(self, bundle: str, threads: int, log: str) -> None:
        """Make the files of the bundle's share, a job at a time, each with all the threads."""
        arguments = [*_OPTIONS, *self._run.snakemake.arguments_to_repeat(threads)]
        deadline = time.monotonic() + self._run.snakemake.latency_wait
        while not self._share(bundle).exists():  # a shared file system may be slow to show it
            if time.monotonic() > deadline:
                raise JobError(f"This node cannot see {self._share(bundle)}. Raise --latency-wait.")
            time.sleep(0.5)
        _snakemake([*arguments, "--", *json.loads(self._share(bundle).read_bytes())], Path(log))
        for line in Path(log).read_text("utf-8", "replace").splitlines():
            if line.startswith("Warning: "):
                self._run.warn_once(line)

    def _seconds_by_block(self, checkpoints: Iterable[str]) -> dict[Block, float]:
        """A module's importer may have taken only some rules, but every block needs a bundle."""
        known = self._run.snakemake.seconds_by_block(checkpoints)
        blocks = (
            (name, covariates, str(n), block)
            for name, study in self._run.studies.items()
            for covariates, n in study.grid.cells
            for block in study.blocks
        )
        return {block: known.get(block, 1e-3) for block in blocks}

    def _before_jobs(self) -> None:
        self._advise()
        if not self._run.snakemake.is_dry_run:
            for earlier in self._run.folder.state.glob("batch-*.json"):
                earlier.unlink()
            for bundle, (files, _) in self._run.snakemake.bundled(self._done).items():
                write_text(self._share(bundle), json.dumps(files))

    def _advise(self) -> None:
        """A block is never split, so a long one keeps bundles few and long."""
        (study, *_, block), longest = max(self._seconds.items(), key=lambda item: item[1])
        size = len(self._run.studies[study].blocks[block])
        even_share = sum(self._seconds.values()) / self._most
        smaller = max(1, math.floor(size * max(even_share, _LONG / 2) / longest))
        if longest > max(_LONG, 2 * even_share) and smaller < size:
            tell(
                f"One block takes about {seconds_in_words(longest)}, and a bundle cannot split it. "
                f"With block_size: {smaller}, it would be {math.ceil(size / smaller)} blocks of "
                f"{seconds_in_words(longest * smaller / size)}, with the same numbers."
            )

    def _share(self, bundle: str) -> Path:
        """Named for the run, so that a node cannot take an earlier run's list for it."""
        return self._run.folder.state / f"batch-{bundle}-{os.environ.get(_RUN, '')}.json"


def _snakemake(arguments: list[str], log: Path) -> None:
    with log.open("w", encoding="utf-8") as written:
        print(f"{LOG_MARK}bundle {log.stem}", file=written, flush=True)
        status = subprocess.run(
            [sys.executable, "-c", _SNAKEMAKE],
            input=json.dumps(arguments).encode(),
            stdout=written,
            stderr=written,
            env=os.environ | {IN_BUNDLE: "1"},
        ).returncode
    if status:
        raise JobError(cause_in(log) or f"A bundle ended with status {status}. See {log}")
