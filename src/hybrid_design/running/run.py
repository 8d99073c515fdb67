"""What happens around the jobs of a run."""

import math
import multiprocessing
import signal
import threading
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from snakemake.logging import logger

from hybrid_design.messages import bytes_in_words, seconds_in_words
from hybrid_design.running import making_way, workarounds
from hybrid_design.running.console import FewLines, plain_errors
from hybrid_design.running.folder import Folder
from hybrid_design.running.pool import Pool
from hybrid_design.running.records import Records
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
        self._unchecked: set[Path] | None = None  # files that this run does not vouch for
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
            if self._unchecked is not None:
                with plain_errors():
                    self._records.vouch(self._unchecked | _outputs(self._jobs_to_run()))
                    making_way.report_space(self.folder)

    def _prepare(self, build_dag: Callable[[], None]) -> None:
        workflow, dag = self.workflow, self.workflow.dag
        workarounds.drop_rate_limit(workflow)
        if not workflow.is_main_process:
            return build_dag()
        forced = [rule for rule in self.rules() if rule in dag.forcerules]
        with plain_errors():
            if not workflow.dryrun:
                workarounds.check_folder_name(workflow, self.folder.results)
                self.folder.open()
            self._records = Records(workflow, self.folder)
            trusted = self._records.hold()
        if not trusted:
            logger.info("The output folder has changed since the last run here; checking it.")
            dag.forcerules.update(self.rules())
        build_dag()
        jobs = self._jobs_to_run()
        if not workflow.dryrun:
            with plain_errors():
                self._make_way(_outputs(jobs), forced, trusted)
        if jobs:
            self._start(jobs)
        return None

    def _jobs_to_run(self) -> list[Any]:
        rules = set(self.rules())
        return [job for job in self.workflow.dag.needrun_jobs() if job.rule in rules]

    def _make_way(self, outputs: set[Path], forced: list[Any], trusted: bool) -> None:
        folder, dag = self.folder, self.workflow.dag
        if self.workflow.touch and outputs:
            raise ValueError("--touch cannot mark results as current, since stamps decide that.")
        written, rules = folder.receipts.paths(), set(self.rules())
        taken_as_done = _outputs(job for job in dag.jobs if job.rule in rules) - outputs
        making_way.check_way(folder, outputs, taken_as_done - set(written))
        self._records.doubt()
        # The user forces a job after a change that no stamp shows, so none of its results holds.
        forced_files = set(map(Path, dag.forcefiles))
        void = forced_files.intersection(written)
        for rule in {job.rule for job in dag.jobs}.intersection(forced):
            void.update(path for path in written if rule.is_producer(str(path)))
        for path in void:
            folder.receipts.forget_stamps(path)
        elsewhere = set(written) - _outputs(dag.jobs)
        if void or folder.identity != self.identity:
            making_way.set_aside(folder, outputs | elsewhere)
            folder.identity = self.identity
        else:
            for path in filter(Path.exists, outputs):
                folder.keep_copy(path)
        self.workflow.iocache.deactivate()  # it still lists the files that have moved
        self._unchecked = set() if trusted else elsewhere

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
        for name, source in self.studies["main"].covariates.items():
            for note in source.notes:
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
