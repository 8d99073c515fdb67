"""All contact with Snakemake's objects. The rest of the package gets plain data from here.

Much of this uses internals of Snakemake 9.27 and of its Slurm plugin 2.8, so pyproject.toml allows
no later minor version. ``onstart`` would not do for our hooks: Snakemake skips it in a module, and
when no job is to be run.
"""

import errno
import logging
import os
import re
import signal
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from snakemake.exceptions import WorkflowError
from snakemake.io import expand, regex_from_filepattern, strip_wildcard_constraints
from snakemake.jobs import Job as SnakemakeJob
from snakemake.logging import logger
from snakemake.scheduling.job_scheduler import JobScheduler
from snakemake.utils import available_cpu_count

from hybrid_design.costs import Cost
from hybrid_design.running.console import CARRY_ON, FewLines, cluster_failure
from hybrid_design.running.making_way import Schedule
from hybrid_design.running.resources import cost_of
from hybrid_design.study.job import Job, each_path

JobError: type[Exception] = WorkflowError  # which Snakemake shows without a traceback
Block = tuple[str, str, str, str]  # study, covariates, n, and the name of its realizations
_CHATTER = ("Select jobs", "Execute ", "Removing ", "Touching output", "Would remove temp")


def tell(text: str) -> None:
    logger.info(text)


def warn(text: str) -> None:
    logger.warning(text)


def as_job(wildcards: Any, input: Any, output: Any, params: Any, threads: int = 1) -> Job:
    inputs = _as_paths(input)
    vars(inputs).pop("bundle", None)  # only a signal that its bundle has run
    values = SimpleNamespace(**params)
    return Job(SimpleNamespace(**wildcards), inputs, _as_paths(output), values, threads)


def _as_paths(files: Any) -> SimpleNamespace:
    """A rule's inputs or outputs by name, each as a path or a list of paths."""
    paths = SimpleNamespace()
    for name, value in files.items():
        setattr(paths, name, Path(value) if isinstance(value, str) else list(map(Path, value)))
    if len(list(each_path(paths))) != len(files):
        raise ValueError("a rule that uses call must name each of its inputs and outputs")
    return paths


class Adapter:
    """One reading of our Snakefile. ``owner`` is what its rules know as RUN."""

    def __init__(self, workflow: Any) -> None:
        self._workflow, self.owner = workflow, object()
        self.is_module = not workflow.modifier.is_main_snakefile()
        self._hooks_run: set[str] = set()

    # What was asked for

    def config_files(self) -> list[Path]:
        return list(map(Path, self._workflow.config_settings.configfiles))

    def config_overrides(self) -> Mapping[str, Any]:
        return dict(self._workflow.config_settings.config)

    def config_arguments(self) -> list[str]:
        return list(self._workflow.config_settings.config_args or [])

    def pass_on_to_jobs(self, variable: str) -> None:
        self._workflow.register_envvars(variable)

    def results_folder(self) -> Path:
        """With a module's prefix."""
        workflow = self._workflow
        return Path(
            workflow.modifier.modify_path(workflow.pathvars.apply("<results>/.state"))
        ).parent

    def kept_across_readings(self) -> dict[Any, Any]:
        kept: dict[Any, Any] = vars(self._workflow).setdefault("hybrid_design_runs", {})
        return kept

    @property
    def is_main_process(self) -> bool:
        return bool(self._workflow.is_main_process)

    @property
    def is_dry_run(self) -> bool:
        return bool(self._workflow.dryrun)

    @property
    def is_touch(self) -> bool:
        return bool(self._workflow.touch)

    @property
    def is_verbose(self) -> bool:
        return bool(self._workflow.output_settings.verbose)

    @property
    def local_threads(self) -> int:
        """The cores for jobs that run as threads of this process; 0 if jobs run elsewhere."""
        workflow = self._workflow
        return (
            workflow.cores if workflow.local_exec and workflow.execution_settings.use_threads else 0
        )

    # The hooks

    def hook(
        self, before_dag: Callable[[], None], after_dag: Callable[[], None], end: Callable[[], None]
    ) -> None:
        """Call these in a run, though not for commands such as ``--report`` that start no job."""
        workflow = self._workflow
        if not (hasattr(workflow, "execute") and hasattr(workflow, "_build_dag")):
            raise _unhooked()
        execute, build_dag = workflow.execute, workflow._build_dag

        def hooked_execute(*arguments: Any, **options: Any) -> Any:
            self._hooks_run.add("execute")
            logging.raiseExceptions = False  # on a full disk, every line of its log would
            try:
                return execute(*arguments, **options)
            except OSError as error:
                if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                    raise
                raise SystemExit(f"Error: {error.strerror}. {CARRY_ON}") from None
            finally:
                end()

        def hooked_build_dag() -> None:
            self._hooks_run.add("build_dag")
            if workflow.execution_settings is None:
                return build_dag()  # type: ignore[no-any-return]
            self.check_hooks()
            self._work_around()
            before_dag()
            build_dag()
            return after_dag()

        workflow.execute, workflow._build_dag = hooked_execute, hooked_build_dag
        if not self.is_module:
            self._use_all_cores_locally()

    def before_reporting(self, check: Callable[[], None]) -> None:
        """For ``--report``, once the jobs are known."""
        workflow, create_report = self._workflow, self._workflow.create_report

        def checked_create_report(*arguments: Any, **options: Any) -> Any:
            build_dag = workflow._build_dag

            def checked_build_dag() -> None:
                build_dag()
                check()

            workflow._build_dag = checked_build_dag
            return create_report(*arguments, **options)

        workflow.create_report = checked_create_report

    def before_removing(self, rescue: Callable[[Path], None]) -> None:
        """Snakemake deletes a job's outputs before it runs, and after it has failed."""
        for rule in self._rules():
            rule.before_removing = rescue

    def put_first(self, files: set[Path], when_made: Callable[[], None]) -> None:
        """``when_made`` is called only if there is other work left by then."""
        dag = self._workflow.dag
        waiting = {job for job in dag.needrun_jobs() if files.intersection(map(Path, job.output))}
        dag.priorityfiles = {*dag.priorityfiles, *(f for job in waiting for f in job.output)}
        dag.update_priority()
        finish = dag.finish

        async def noted_finish(job: Any, *arguments: Any, **options: Any) -> Any:
            result = await finish(job, *arguments, **options)
            if job in waiting:
                waiting.remove(job)
                if not waiting and any(each.output for each in dag.needrun_jobs()):
                    when_made()
            return result

        dag.finish = noted_finish

    def check_hooks(self) -> None:
        """Rules call this as Snakemake plans their jobs, which is before it deletes any output."""
        if len(self._hooks_run) < 2 and self._workflow.execution_settings is not None:
            raise _unhooked()

    def show_few_lines(self, console: FewLines) -> None:
        for handler in logger.handlers:
            if type(handler) is not logging.FileHandler:
                handler.addFilter(lambda record: _is_shown(record, console))

    # Our rules and their jobs

    def codes(self) -> list[str]:
        return [rule.params.code for rule in self._rules()]

    @property
    def has_work(self) -> bool:
        return bool(len(self._workflow.dag))

    def jobs(self) -> Iterator[Job]:
        return (as_job(job.wildcards, job.input, job.output, job.params) for job in self._jobs())

    def taken_as_done(self) -> Iterator[Job]:
        for job in self._jobs():
            if not self._workflow.dag.needrun(job):
                yield as_job(job.wildcards, job.input, job.output, job.params)

    def schedule(self, outdated: Iterable[Path]) -> Schedule:
        """What is to be written, once the jobs of the ``outdated`` files are added."""
        dag, jobs, outdated = self._workflow.dag, self._jobs(), set(outdated)
        forced_files = set(map(Path, dag.forcefiles))
        if outdated:
            dag.forcefiles.update(f for job in jobs for f in job.output if Path(f) in outdated)
            self._workflow.async_run(dag.update_needrun())
        forced = (
            file for rule in {job.rule for job in jobs} & dag.forcerules for file in rule.output
        )
        return Schedule(
            to_write=_outputs(filter(dag.needrun, jobs)),
            covered=_outputs(dag.jobs),
            forced_files=forced_files,
            forced_rules=[regex_from_filepattern(strip_wildcard_constraints(f)) for f in forced],
        )

    def forget_listed_files(self) -> None:
        self._workflow.iocache.deactivate()

    def cost_to_come(self, with_stored: bool) -> Cost:
        """Outputs that are still in view as a real run's jobs start will be reused."""
        jobs = filter(self._workflow.dag.needrun, self._jobs())
        new = [job for job in jobs if with_stored or not Path(job.output[0]).exists()]
        return cost_of([job.resources for job in new])

    def _rules(self) -> list[Any]:
        """Those that go through ``call``."""
        ours = (r for r in self._workflow.rules if r.module_globals.get("RUN") is self.owner)
        return [rule for rule in ours if rule.params.get("code")]

    def _jobs(self) -> list[Any]:
        rules = set(self._rules())
        return [job for job in self._workflow.dag.jobs if job.rule in rules]

    # Bundles

    def most_bundles(self) -> int:
        """Snakemake's own ``scatter.batches`` would list them all."""
        return int(self._workflow._scatter["batches"])

    @property
    def latency_wait(self) -> float:
        return float(self._workflow.execution_settings.latency_wait)

    def seconds_by_block(self, checkpoints: Iterable[str]) -> Mapping[Block, float]:
        """Of the jobs that write these files, as their rules estimate it."""
        seconds: Counter[Any] = Counter()
        for rule in self._block_rules():
            for file in checkpoints if "cpu_ms" in rule.resources else []:
                if found := rule.output[0].match(file):
                    wildcards = found.groupdict()
                    milliseconds = rule.resources["cpu_ms"].evaluate(wildcards).value
                    seconds[_block_of(wildcards)] += milliseconds / 1000
        return seconds

    def make_blocks_wait(self, done: Any, bundle_of: Mapping[Block, int]) -> None:
        """Make every job on a block a local one, which waits for its bundle's ``done`` file."""
        for rule in self._block_rules():
            if not rule.input.get("bundle"):
                self._workflow.localrules(rule.name)
                rule.set_input(bundle=lambda w: expand(done, batch=bundle_of[_block_of(w)]))

    def bundled(self, done: Any) -> dict[str, tuple[list[str], Cost]]:
        """For each bundle that is to run: a file of each job that waits for it, and their cost."""
        dag, found = self._workflow.dag, {}
        for bundle in (job for job in dag.needrun_jobs() if job.rule is done.rule):
            jobs = list(dag.depending[bundle])
            cost = cost_of([job.resources for job in jobs])
            found[bundle.wildcards.batch] = [job.output[0] for job in jobs], cost
        return found

    def arguments_to_repeat(self, threads: int) -> list[str]:
        """For another Snakemake on this workflow and config, whose every job has the threads."""
        arguments = ["--snakefile", str(self._workflow.main_snakefile), f"--cores={threads}"]
        arguments += ["--set-threads", *(f"{rule.name}={threads}" for rule in self._block_rules())]
        if files := self.config_files():
            arguments += ["--configfiles", *map(str, files)]
        return arguments + (["--config", *config] if (config := self.config_arguments()) else [])

    def _block_rules(self) -> list[Any]:
        return [rule for rule in self._rules() if "block" in rule.wildcard_names]

    # Where Snakemake needs a hand

    def check_paths(self, results: Path) -> None:
        """A job's shell gets Python's path bare, and cluster-generic's in double quotes."""
        if not self.local_threads and " " in sys.executable:
            raise ValueError(
                f"Snakemake cannot start jobs with a space in Python's path: {sys.executable}. "
                "Install elsewhere, or run locally with --force-use-threads."
            )
        if self._workflow.executor_plugin.name == "cluster-generic":
            for folder in (Path.cwd(), results):
                if found := re.search(r'[$`"\\]', str(folder)):
                    raise ValueError(
                        f"cluster-generic cannot use a path with {found[0]} in it: {folder}"
                    )

    def _use_all_cores_locally(self) -> None:
        """``cores: all`` in our profile would override the site's, and cap a cluster job's."""
        workflow, settings = self._workflow, self._workflow.resource_settings
        if settings.cores is None and settings.nodes is None:
            settings.cores = workflow.global_resources["_cores"] = available_cpu_count()
        elif workflow.output_settings.dryrun and settings.nodes and settings.cores == 1:
            workflow.global_resources["_cores"] = None  # a dry run assumes one, even on a cluster

    def _work_around(self) -> None:
        """The rate limiter starts a timer thread on each turn, so many tiny jobs exhaust them."""
        workflow, settings = self._workflow, self._workflow.scheduling_settings
        limit = settings.max_jobs_per_timespan
        is_set_by_site = limit and (limit.max_jobs, limit.timespan) != (100, 1)
        if workflow.local_exec or not is_set_by_site:
            settings.max_jobs_per_timespan = None
        if self.is_main_process and not workflow.local_exec:
            _notice_ended_jobs()
        if workflow.remote_exec and not self.is_module:
            JobScheduler.exit_gracefully = _exit_at_once
        _guard_removals()


def _unhooked() -> SystemExit:
    """Not an error that Snakemake could take for one job's."""
    return SystemExit(
        "Error: This version of Snakemake skips a step that guards the output folder, so nothing "
        "was run. Install the one that we test: pip install 'snakemake==9.27.*'"
    )


def _exit_at_once(*_: Any) -> None:
    """On SIGTERM, a cancelled job's Snakemake would wait for its step to finish. By then its parent
    is gone, and Slurm, which finds a job's processes by their parents, cannot kill it.
    """
    os._exit(128 + signal.SIGTERM)


@cache
def _guard_removals() -> None:
    """Have a job call its rule's ``before_removing`` for each output."""

    def guarded(remove: Any) -> Any:
        async def method(job: Any, *arguments: Any, **options: Any) -> Any:
            for file in job.output if hasattr(job.rule, "before_removing") else []:
                job.rule.before_removing(Path(file))
            return await remove(job, *arguments, **options)

        return method

    SnakemakeJob.remove_existing_output = guarded(SnakemakeJob.remove_existing_output)
    SnakemakeJob.cleanup = guarded(SnakemakeJob.cleanup)


def _outputs(jobs: Iterable[Any]) -> set[Path]:
    return {Path(file) for job in jobs for file in job.output}


def _block_of(wildcards: Any) -> Block:
    return wildcards["study"], wildcards["covariates"], wildcards["n"], wildcards["block"]


def _is_shown(record: Any, console: FewLines) -> bool:
    """Keep each job's announcements off the console, and show each error once."""
    event, text = str(getattr(record, "event", "")).lower().rpartition(".")[2], str(record.msg)
    if event == "progress":
        return console.is_due(record.done, record.total)
    if record.levelno <= logging.INFO:
        return event not in ("job_info", "job_started", "job_finished") and not text.startswith(
            _CHATTER
        )
    if event == "job_error":
        if record.rule_msg:  # from a cluster; a local job's error has been printed already
            logs = [re.sub(r" \(.*\)$", "", str(log)) for log in record.log]
            logger.error(cluster_failure(record.rule_name, record.rule_msg, logs))
        return False
    if "were not present when the DAG was created" in text:  # a bundle made them
        return False
    if text.startswith("RuleException:\nWorkflowError"):
        record.msg = "Error: " + re.sub(r'\n +File ".*', "", text).split("\n", 2)[-1]
    return console.is_news(str(record.msg))


def plain_state(state: str) -> str:
    """A Slurm job's state in a word that the plugin knows, or it would wait for ever.

    sacct says "CANCELLED by 1000". A preempted job that Slurm will run again is not PREEMPTED for
    long, but REQUEUED, PENDING or SUSPENDED; one that stays so is lost.
    """
    word = state.partition(" ")[0]
    return "CANCELLED" if word == "PREEMPTED" else word


def _notice_ended_jobs() -> None:
    import snakemake_executor_plugin_slurm as plugin

    query = plugin.query_job_status

    async def first_words(*arguments: Any) -> tuple[Any, Any]:
        states, seconds = await query(*arguments)
        if states:
            states = {job: plain_state(state) for job, state in states.items()}
        return states, seconds

    plugin.query_job_status = first_words
