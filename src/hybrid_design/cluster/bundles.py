"""Under one of Snakemake's cluster executors, run each share as one job, which we call a bundle.

Snakemake's own groups would start an interpreter for every member, and delete the finished
members' outputs when one fails. The simulation's own jobs run on the login node, where each waits
for its bundle and then only puts its result in place.
"""

import json
from pathlib import Path
from typing import Any

from hybrid_design.cluster.shares import MAX_SHARES, USUAL_SHARES, Shares, block_of, compute_share
from hybrid_design.costs import Cost
from hybrid_design.running.console import LOG_MARK, failure
from hybrid_design.running.run import Run


class Bundles:
    """Snakemake's ``--set-scatter batches=N`` gives their greatest number."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._asked = run.snakemake.workflow.resource_settings.overwrite_scatter.get("batches")
        self.most: int = USUAL_SHARES if self._asked is None else self._asked
        if not 0 <= self.most <= MAX_SHARES:
            raise ValueError(f"batches must be from 0 to {MAX_SHARES:,}, not {self.most:,}")
        self._shares = Shares(run, most=self.most)
        run.has_bundles, run.advice = lambda: self.are_used, self._shares.advice

    @property
    def are_used(self) -> bool:
        return self._run.snakemake.is_for_a_cluster if self._asked is None else self._asked > 0

    def number_for(self, wildcards: Any) -> int:
        """The number of the bundle that has the job with these wildcards."""
        return self._shares.number_of[block_of(wildcards)]

    def cost(self, wildcards: Any) -> Cost:
        """The cost of all the bundle's blocks, as if none were stored."""
        numbers = self._shares.number_of
        return self._shares.cost_of(k for k in numbers if str(numbers[k]) == wildcards.batch)

    def list_jobs(self, done: str, listing: str) -> None:
        """Write down a file of each job that waits for the file ``done``."""
        self._run.start()
        if not self._run.snakemake.leads:
            raise failure("batches needs --force-use-threads")
        jobs = [job for job in self._run.snakemake.scheduled() if done in job.inputs]
        Path(listing).write_text(json.dumps([str(job.outputs[0]) for job in jobs]), "utf-8")

    def run(self, listing: str, threads: int, log: str) -> None:
        paths = map(Path, json.loads(Path(listing).read_bytes()))
        Path(log).write_text(LOG_MARK)
        compute_share(
            self._run, list(filter(None, map(self._run.plan.maker_of, paths))), threads, Path(log)
        )
