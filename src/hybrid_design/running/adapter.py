"""All contact with Snakemake's objects. The rest of the package gets plain data from here.

It reads the workflow's settings, its rules and its scheduled jobs, and replaces no method.
"""

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

from snakemake.io import apply_wildcards, regex_from_filepattern, strip_wildcard_constraints
from snakemake.logging import logger as logger

from hybrid_design.study.job import Job

IN_BUNDLE = "HYBRID_DESIGN_BUNDLE"
_SIGNAL = "rerun"  # the input that only tells Snakemake to run a job; no step sees it
tell, warn = logger.info, logger.warning


class Scheduled(NamedTuple):
    """A job that Snakemake is about to run."""

    rule: str
    inputs: Sequence[str]
    outputs: list[Path]
    resources: Mapping[str, Any]
    is_forced: bool


class Wildcards(dict[str, str]):
    """As a rule's functions get them, both by key and as attributes."""

    __getattr__ = dict.__getitem__


class Rule:
    """One of the rules that go through ``call``."""

    def __init__(self, rule: Any) -> None:
        self._rule, self.name, self.code = rule, rule.name, rule.params.code
        self.signal: Callable[..., Any] | None = rule.input.get(_SIGNAL)

    def outputs(self, wildcards: Mapping[str, str]) -> list[Path]:
        if not wildcards.keys() >= self._rule.wildcard_names:
            return []
        return [Path(apply_wildcards(pattern, wildcards)) for pattern in self._rule.output]

    def writers_of(self, paths: Sequence[str]) -> Iterator[tuple[str, Wildcards]]:
        """Those of the paths that this rule writes, each with the wildcards of its job."""
        for pattern in self._rule.output:
            for found in filter(
                None, map(re.compile(regex_from_filepattern(pattern)).match, paths)
            ):
                yield found.string, Wildcards(found.groupdict())

    def could_write(self, path: Path) -> bool:
        """Under any config, and so with any values of its wildcards."""
        fixed = (re.split(r"\{\w+\}", strip_wildcard_constraints(p)) for p in self._rule.output)
        return any(re.fullmatch(".*".join(map(re.escape, parts)), str(path)) for parts in fixed)

    def job(self, wildcards: Wildcards) -> Job:
        """The job as ``call`` would get it, though without its outputs."""

        def value(item: Any) -> Any:
            return item(wildcards) if callable(item) else item

        def files(item: Any) -> Any:
            if isinstance(item := value(item), str):
                return apply_wildcards(item, wildcards) if "{" in item else item
            return list(map(files, item))

        inputs = {name: files(item) for name, item in self._rule.input.items() if name != _SIGNAL}
        params = {name: value(item) for name, item in self._rule.params.items()}
        return as_job(wildcards, inputs, {}, params)


def as_job(wildcards: Any, input: Any, output: Any, params: Any, threads: int = 1) -> Job:
    names, values = SimpleNamespace(**wildcards), SimpleNamespace(**params)
    return Job(names, _as_paths(input), _as_paths(output), values, threads)


def _as_paths(files: Any) -> SimpleNamespace:
    """A rule's inputs or outputs by name, each as a path or a list of paths."""
    named = dict(files.items())
    if len(files) > sum(1 if isinstance(each, str) else len(each) or 1 for each in named.values()):
        raise ValueError("a rule that uses call must name each of its inputs and outputs")
    named.pop(_SIGNAL, None)
    paths = {k: Path(v) if isinstance(v, str) else list(map(Path, v)) for k, v in named.items()}
    return SimpleNamespace(**paths)


class Adapter:
    """Our Snakefile's ``workflow``, once its ``pathvars`` are set."""

    def __init__(self, workflow: Any) -> None:
        self.workflow, self.is_module = workflow, not workflow.modifier.is_main_snakefile()
        state = workflow.modifier.modify_path(workflow.pathvars.apply("<results>/.state"))
        self.results = Path(state).parent  # with a module's prefix
        # Every cluster job reads the Snakefile too, but only the first Snakemake leads the run.
        self.leads = bool(workflow.is_main_process) and IN_BUNDLE not in os.environ

    def rules(self) -> list[Rule]:
        return [Rule(rule) for rule in self.workflow.rules if rule.params.get("code")]

    def scheduled(self) -> list[Scheduled]:
        """The jobs of those rules, once Snakemake has worked out what to run."""
        asked = self.workflow.dag_settings
        named = {*asked.forcerun, *(asked.targets if asked.forcetargets else [])}
        forced, jobs = {os.path.realpath(each) for each in named}, []
        for job in self.workflow.dag.needrun_jobs():
            if job.rule.params.get("code"):
                is_named = bool(forced and forced.intersection(map(os.path.realpath, job.output)))
                is_forced = asked.forceall or job.name in named or is_named
                outputs = list(map(Path, job.output))
                jobs.append(Scheduled(job.name, job.input, outputs, job.resources, is_forced))
        return jobs

    @property
    def is_for_a_cluster(self) -> bool:
        """A dry run hides its executor, but Snakemake gives a cluster's jobs default resources."""
        given = self.workflow.resource_settings
        has_signs = given.nodes is not None and given.default_resources is not None
        return has_signs if self.workflow.dryrun else not self.workflow.local_exec

    def lift_rate_limit(self) -> None:
        """Turn off the default of 100 jobs a second, which no command-line option can do.

        Under any limit, each finished job leaves a timer that wakes the scheduler every second, and
        a thousand of those keep one core busy. A limit that the user has set stays.
        """
        settings = self.workflow.scheduling_settings
        limit = settings and settings.max_jobs_per_timespan
        if limit and (limit.max_jobs, limit.timespan) == (100, 1):
            settings.max_jobs_per_timespan = None
