"""All contact with Snakemake's objects. The rest of the package gets plain data from here.

It reads the workflow's settings, its rules and its scheduled jobs, and replaces no method.
"""

import os
import re
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import redirect_stdout, suppress
from io import StringIO
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import yaml
from snakemake.api import SnakemakeApi
from snakemake.cli import parse_config
from snakemake.io import apply_wildcards, regex_from_filepattern
from snakemake.logging import logger as logger
from snakemake.settings.types import ConfigSettings, OutputSettings, ResourceSettings

from hybrid_design.provenance.sources import Code
from hybrid_design.study.job import Job

_RERUN = "rerun"  # the input that only tells Snakemake to run a job; no step sees it
tell, warn = logger.info, logger.warning


def parsed_config(entries: Sequence[str]) -> dict[str, Any]:
    """Parse the values of ``--config``, with a message where Snakemake would give a traceback."""
    config: dict[str, Any] = {}
    for entry in entries:
        try:
            config |= parse_config([entry])
        except (ValueError, yaml.YAMLError):
            raise ValueError(
                f"--config: {entry!r} must be a key of the study and its value, as in seed=7. Name "
                "the study file and any targets before --config."
            ) from None
    return config


def read_workflow(snakefile: Path, config: Sequence[str]) -> None:
    """Have Snakemake read the rules, and plan no job."""
    settings = ConfigSettings(config=parsed_config(config), config_args=list(config))
    with SnakemakeApi(OutputSettings()) as api, redirect_stdout(StringIO()):
        api.workflow(ResourceSettings(cores=1), settings, snakefile=snakefile).list_rules()


class Scheduled(NamedTuple):
    """A job that Snakemake is about to run."""

    inputs: Sequence[str]
    outputs: list[Path]
    resources: Mapping[str, Any]
    is_forced: bool


class Wildcards(dict[str, str]):
    """A job's wildcards, which a rule's functions read both by key and as attributes."""

    __getattr__ = dict.__getitem__


class Rule:
    """One of the rules that go through ``call``."""

    def __init__(self, rule: Any) -> None:
        self._rule = rule
        self.code: Code = rule.params.code
        self.rerun: Callable[..., Any] = rule.input.get(_RERUN)
        if not self.rerun:
            raise ValueError(
                f"rule {rule.name} uses call, so give it the input rerun=if_outdated()"
            )
        self._patterns = [re.compile(regex_from_filepattern(each)) for each in rule.output]

    def outputs(self, wildcards: Mapping[str, str]) -> list[Path]:
        if not wildcards.keys() >= self._rule.wildcard_names:
            return []
        return [Path(apply_wildcards(pattern, wildcards)) for pattern in self._rule.output]

    def job_for(self, path: Path) -> Job | None:
        """The job that writes this file, as ``call`` would get it, if the study has such a job."""
        for pattern in self._patterns:
            if found := pattern.match(str(path)):
                with suppress(LookupError, ValueError, TypeError):
                    return self._job(Wildcards(found.groupdict()))
        return None

    def _job(self, wildcards: Wildcards) -> Job:
        def value(item: Any) -> Any:
            return item(wildcards) if callable(item) else item

        def files(item: Any) -> Any:
            if isinstance(item := value(item), str):
                return apply_wildcards(item, wildcards) if "{" in item else item
            return list(map(files, item))

        inputs = {name: files(item) for name, item in self._rule.input.items() if name != _RERUN}
        outputs = {name: files(item) for name, item in self._rule.output.items()}
        params = {name: value(item) for name, item in self._rule.params.items()}
        return as_job(wildcards, inputs, outputs, params)


def _uses_call(rule: Any) -> bool:
    return isinstance(rule.params.get("code"), Code)


def as_job(wildcards: Any, input: Any, output: Any, params: Any, threads: int = 1) -> Job:
    names, values = SimpleNamespace(**wildcards), SimpleNamespace(**params)
    return Job(names, _as_paths(input), _as_paths(output), values, threads)


def _as_paths(files: Any) -> SimpleNamespace:
    """A rule's inputs or outputs by name, each as a path or a list of paths."""
    named = dict(files.items())
    if len(files) > sum(1 if isinstance(each, str) else len(each) or 1 for each in named.values()):
        raise ValueError("a rule that uses call must name each of its inputs and outputs")
    named.pop(_RERUN, None)
    paths = {k: Path(v) if isinstance(v, str) else list(map(Path, v)) for k, v in named.items()}
    return SimpleNamespace(**paths)


class Adapter:
    """Our Snakefile's ``workflow``, once its ``pathvars`` are set."""

    def __init__(self, workflow: Any) -> None:
        self.workflow, self.is_module = workflow, not workflow.modifier.is_main_snakefile()
        state = workflow.modifier.modify_path(workflow.pathvars.apply("<results>/.state"))
        self.results = Path(state).parent  # with a module's prefix
        # Every cluster job reads the Snakefile too, but only the first Snakemake leads the run.
        self.leads = bool(workflow.is_main_process)

    def rules(self) -> list[Rule]:
        return [Rule(rule) for rule in self.workflow.rules if _uses_call(rule)]

    def targets(self) -> list[Path]:
        """The files that the rules without outputs ask for, such as ``all``."""
        inputs = (each for rule in self.workflow.rules if not rule.output for each in rule.input)
        return [Path(each) for each in inputs if isinstance(each, str)]

    def scheduled(self) -> list[Scheduled]:
        """The jobs of those rules, once Snakemake has worked out what to run."""
        asked = self.workflow.dag_settings
        named = {*asked.forcerun, *(asked.targets if asked.forcetargets else [])}
        forced, jobs = {os.path.realpath(each) for each in named}, []
        for job in self.workflow.dag.needrun_jobs():
            if _uses_call(job.rule):
                is_named = bool(forced and forced.intersection(map(os.path.realpath, job.output)))
                is_forced = asked.forceall or job.name in named or is_named
                outputs = list(map(Path, job.output))
                jobs.append(Scheduled(job.input, outputs, job.resources, is_forced))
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


class RerunFile:
    """An input that makes Snakemake run a job, because it is newer than the job's outputs.

    Every run writes it anew. For a job whose files are current, it is marked ``ancient``.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{time.time()}\n")  # so that its checksum is new as well

    def make_newer_than(self, paths: Iterable[Path]) -> None:
        """Make it newer than these files, even if they come from a machine whose clock is ahead."""
        newest = max((path.stat().st_mtime for path in paths if path.exists()), default=0)
        if newest > self.path.stat().st_mtime:  # perhaps from a run under way, so go no further
            self.path.touch()
        if newest > self.path.stat().st_mtime:
            os.utime(self.path, (newest + 2,) * 2)

    def undo_future_times(self, paths: Iterable[Path]) -> None:
        """Snakemake refuses a job's output if that is older than an input."""
        for path in filter(Path.is_file, [self.path, *paths]):
            if path.stat().st_mtime > time.time() + 1:
                path.touch()
