"""Where Snakemake 9.27 or its Slurm plugin 2.8 needs a hand."""

import re
import sys
from pathlib import Path
from typing import Any

from snakemake.utils import available_cpu_count


def use_all_cores_locally(workflow: Any) -> None:
    """``cores: all`` in our profile would override the site's, and cap a cluster job's threads."""
    settings = workflow.resource_settings
    if settings.cores is None and settings.nodes is None:
        settings.cores = workflow.global_resources["_cores"] = available_cpu_count()
    elif workflow.output_settings.dryrun and settings.nodes and settings.cores == 1:
        workflow.global_resources["_cores"] = None  # a dry run assumes one core, even on a cluster


def drop_rate_limit(workflow: Any) -> None:
    """The limiter starts a timer thread on each turn, and many tiny jobs exhaust the threads."""
    settings = workflow.scheduling_settings
    limit = settings.max_jobs_per_timespan
    set_by_site = limit and (limit.max_jobs, limit.timespan) != (100, 1)
    if workflow.local_exec or not set_by_site:
        settings.max_jobs_per_timespan = None


def check_paths(workflow: Any, results: Path) -> None:
    """A job's shell gets Python's path without quotes, and cluster-generic's in double quotes."""
    starts_jobs = not (workflow.local_exec and workflow.execution_settings.use_threads)
    if starts_jobs and " " in sys.executable:
        raise ValueError(
            f"Snakemake cannot start jobs with a space in Python's path: {sys.executable}. "
            "Install elsewhere, or run locally with --force-use-threads."
        )
    if workflow.executor_plugin.name == "cluster-generic":
        for folder in (Path.cwd(), results):
            if found := re.search(r'[$`"\\]', str(folder)):
                raise ValueError(
                    f"cluster-generic cannot use a path with {found[0]} in it: {folder}"
                )


def notice_cancelled_jobs() -> None:
    """sacct says "CANCELLED by 1000", and the plugin waits for ever for plain "CANCELLED"."""
    import snakemake_executor_plugin_slurm as plugin

    query = plugin.query_job_status

    async def first_words(*arguments: Any) -> tuple[Any, Any]:
        states, seconds = await query(*arguments)
        if states:
            states = {job: state.partition(" ")[0] for job, state in states.items()}
        return states, seconds

    plugin.query_job_status = first_words
