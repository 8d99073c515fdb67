"""What happens around the jobs of a run."""

import math
import multiprocessing
import re
import signal
import threading
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from snakemake.io import regex_from_filepattern, strip_wildcard_constraints
from snakemake.logging import logger

from hybrid_design.messages import bytes_in_words, seconds_in_words
from hybrid_design.running import making_way, workarounds
from hybrid_design.running.console import FewLines, plain_errors
from hybrid_design.running.folder import Folder
from hybrid_design.running.pool import Pool
from hybrid_design.running.resources import cost_of
from hybrid_design.running.stamps import hash_of
from hybrid_design.study.study import Study

_LONG = 120  # seconds of estimated work that deserve a forecast
_WORTH_A_WORKER = 5  # likewise, that deserve a process


class Run:
    """Wraps Snakemake's execution.

    ``onstart`` would not do: Snakemake skips it in a module, and when no job is to be run.
    """

    def __init__(self, workflow: Any, results: Path, studies: Mapping[str, Study]) -> None:
        self.workflow, self.studies = workflow, studies
        self.folder, self.pool, self._console = Folder(results), Pool(), FewLines()
        self.before_jobs: Callable[[], None] = lambda: None
        self._is_module = not workflow.modifier.is_main_snakefile()
        self._snakemakes_execute, workflow.execute = workflow.execute, self._execute
        if not self._is_module:
            workarounds.use_all_cores_locally(workflow)

    @classmethod
    def of(cls, workflow: Any, studies: Mapping[str, Study]) -> "Run":
        """One for each folder, though every ``use rule`` reads a module anew."""
        state = workflow.modifier.modify_path(workflow.pathvars.apply("<results>/.state"))
        runs: dict[str, Run] = vars(workflow).setdefault("hybrid_design_runs", {})
        if state not in runs:
            runs[state] = cls(workflow, Path(state).parent, studies)
        if runs[state].studies["main"].identity() != studies["main"].identity():
            raise ValueError(f"two modules with different settings write to {Path(state).parent}")
        return runs[state]

    def rules(self) -> list[Any]:
        """Those that go through ``call``."""
        ours = (rule for rule in self.workflow.rules if rule.module_globals.get("RUN") is self)
        return [rule for rule in ours if rule.params.get("code")]

    @cached_property
    def identity(self) -> str:
        settings = [study.identity() for study in self.studies.values()]
        return hash_of([settings, sorted(rule.params.code for rule in self.rules())])

    def _execute(self, *arguments: Any, **options: Any) -> Any:
        workflow, build_dag = self.workflow, self.workflow._build_dag
        workflow._build_dag = lambda: self._prepare(build_dag)
        try:
            return self._snakemakes_execute(*arguments, **options)
        finally:
            self.pool.close()
            if workflow.is_main_process:
                making_way.report_space(self.folder)

    def _prepare(self, build_dag: Callable[[], None]) -> None:
        workflow, dag = self.workflow, self.workflow.dag
        workarounds.drop_rate_limit(workflow)
        if not workflow.is_main_process:
            return build_dag()
        if not workflow.dryrun:
            with plain_errors():
                workarounds.check_paths(workflow, self.folder.results)
                self.folder.open()
        build_dag()
        rules, forced_files = set(self.rules()), set(map(Path, dag.forcefiles))
        ours = [job for job in dag.jobs if job.rule in rules]
        with plain_errors():
            # Snakemake's records are of this working folder alone, and hold params without names.
            taken_as_done = [job for job in ours if not dag.needrun(job)]
            if outdated := making_way.outdated_outputs(self.folder, taken_as_done):
                dag.forcefiles.update(outdated)
                workflow.async_run(dag.update_needrun())
            jobs = list(filter(dag.needrun, ours))
            if not workflow.dryrun:
                forced_rules = {job.rule for job in ours} & dag.forcerules
                self._make_way(_outputs(jobs), forced_rules, forced_files)
        return self._start(jobs) if len(dag) else None

    def _make_way(
        self, outputs: set[Path], forced_rules: set[Any], forced_files: set[Path]
    ) -> None:
        folder = self.folder
        if self.workflow.touch and outputs:
            raise ValueError("--touch cannot mark results as current, since stamps decide that.")
        making_way.check_way(folder, outputs)
        written = set(folder.receipts.paths())
        # The user forces a job after a change that no stamp shows, so none of its results holds.
        void = forced_files & written
        for pattern in (pattern for rule in forced_rules for pattern in rule.output):
            any_config = re.compile(regex_from_filepattern(strip_wildcard_constraints(pattern)))
            void.update(path for path in written if any_config.match(str(path)))
        for path in void:
            folder.receipts.forget_stamps(path)
        if void or folder.identity != self.identity:
            making_way.set_aside(folder, outputs | (written - _outputs(self.workflow.dag.jobs)))
            folder.identity = self.identity
        else:
            for path in filter(Path.exists, outputs):
                folder.keep_copy(path)
        self.workflow.iocache.deactivate()  # it still lists the files that have moved

    def _start(self, jobs: list[Any]) -> None:
        workflow = self.workflow
        if not workflow.dryrun:  # outputs that are still in view will be reused
            jobs = [job for job in jobs if not Path(job.output[0]).exists()]
        cost = cost_of(jobs)
        if cost.seconds > _LONG:
            logger.info(
                f"Estimate: {seconds_in_words(cost.seconds)} of CPU time and "
                f"{bytes_in_words(cost.disk)} of disk, or less where results are reused."
            )
        for name in self.studies["main"].covariates:
            for note in self.studies["main"].notes(name):
                logger.info(f"Covariates {name}: {note}")
        self.before_jobs()
        if workflow.dryrun:
            return
        if not workflow.local_exec:
            workarounds.notice_cancelled_jobs()
        elif workflow.execution_settings.use_threads:
            self.pool.fork(min(workflow.cores, 1 + math.floor(cost.seconds / _WORTH_A_WORKER)))
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, self._interrupt)
        if not (self._is_module or workflow.output_settings.verbose):
            self._console.install()

    def _interrupt(self, *_: Any) -> None:
        logger.info("Interrupted. The same command carries on from here.")
        self._console.silent = True
        for worker in multiprocessing.active_children():
            worker.kill()
        raise KeyboardInterrupt


def _outputs(jobs: Iterable[Any]) -> set[Path]:
    return {Path(file) for job in jobs for file in job.output}
