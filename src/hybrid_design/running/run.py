"""What happens around the jobs of a run."""

import logging
import os
import re
import shlex
import signal
import sys
import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from hybrid_design.common.messages import bytes_in_words, listing, seconds_in_words
from hybrid_design.costs import Cost
from hybrid_design.designs.speed.compiling import check_compiler
from hybrid_design.io.privacy import denied
from hybrid_design.pipeline_files import name_study_file, pipeline_folder
from hybrid_design.provenance.sources import hash_of
from hybrid_design.running import locking, migration, preparing
from hybrid_design.running.adapter import (
    Adapter,
    RerunFile,
    Rule,
    Scheduled,
    read_workflow,
    tell,
    warn,
)
from hybrid_design.running.console import LOG_MARK, Console
from hybrid_design.running.folder import Folder
from hybrid_design.running.plan import AtHand, JobPlan, Planned
from hybrid_design.running.pool import Pool
from hybrid_design.running.probing import Probes
from hybrid_design.running.reasons import explain
from hybrid_design.running.resources import check_room, cost_of
from hybrid_design.study.checks import try_out
from hybrid_design.study.study import Study

IDENTITIES = "HYBRID_DESIGN_RUN"  # tells each cluster job what its run started with
SUBMITTED = "HYBRID_DESIGN_SUBMITTED"  # the same, for the jobs of `hybrid-design submit`
_LONG = 120  # seconds of estimated work that deserve a forecast
_WORTH_A_WORKER = 5  # likewise, that deserve a process
_LARGE = 500e6  # bytes of unneeded results that deserve a word
_SCRATCH = Path(".snakemake", "hybrid-design")
_RUNS: dict[tuple[int, Path], "Run"] = {}


class Run:
    """Tells Snakemake which files are outdated, and holds the output folder while jobs run."""

    def __init__(self, snakemake: Adapter, studies: Mapping[str, Study]) -> None:
        self.snakemake, self.studies = snakemake, studies
        # The workflow's bundles set these two.
        self.has_bundles: Callable[[], bool] = bool
        self.advice: Callable[[], list[str]] = list
        store = studies["main"].settings.store
        self.folder = Folder(snakemake.results, Path(store).expanduser() if store else None, warn)
        # Even squared errors give a pilot's rows away, so all that the run writes is kept private.
        files = [file for study in studies.values() for file in study.data_files]
        self._denied = denied(files, snakemake.results) | denied(files, self.folder.store.place)
        os.umask(os.umask(0o077) | self._denied)
        self.pool, self.probes = Pool(warn), Probes(studies, _SCRATCH)
        self.rerun_path = _SCRATCH / f"outdated-{hash_of(str(snakemake.results))[:8]}"
        self.identity = ""  # of the settings, the code, the probes and the permissions
        self._starting, self._has_started = threading.Lock(), False
        shown = snakemake.workflow.output_settings
        is_brief = not (snakemake.is_module or shown.verbose or shown.dryrun)
        self._console = Console(is_brief, self._announce if snakemake.leads else lambda: None)

    @classmethod
    def of(cls, workflow: Any, studies: Mapping[str, Study]) -> "Run":
        """One for each folder, though every ``use rule`` reads a module anew."""
        snakemake = Adapter(workflow)
        if (key := (id(workflow), snakemake.results)) not in _RUNS:
            _RUNS[key] = cls(snakemake, studies)
        if _RUNS[key].studies["main"].identity() != studies["main"].identity():
            raise ValueError(f"two modules with different settings write to {snakemake.results}")
        return _RUNS[key]

    @classmethod
    def read(cls, study: Path | None, config: Sequence[str] = ()) -> "Run":
        """Read a study, by default the paper's, for a command that needs only its plan."""
        name_study_file(study)
        read_workflow(pipeline_folder() / "Snakefile", config)
        return _RUNS.popitem()[1]

    def check_settings(self) -> None:
        """Once the rules are read: try out new settings, and make them known to every job."""
        if self.identity:
            return
        check_compiler()
        code = sorted(repr(rule.code) for rule in self.snakemake.rules())
        settings = hash_of([[study.identity() for study in self.studies.values()], code])
        known = os.environ.get(IDENTITIES, "")
        if self.snakemake.leads and SUBMITTED not in os.environ:
            state = self.folder.manifest.read_state()
            if not (state and state.identity.startswith(settings)):  # or they have passed before
                for study in self.studies.values():
                    try_out(study)
            self.identity = f"{settings}-{self.probes.take()}.{self._denied:o}."
            os.environ[IDENTITIES] = self.identity + known
        elif found := re.search(rf"{settings}-(\w*)\.\d+\.", os.environ.get(SUBMITTED, known)):
            self.identity = found[0]
            self.probes.read(found[1])
        else:
            raise ValueError(
                "This job sees other settings, code or libraries than its run started with. Were "
                "they changed meanwhile, or does the job's node have other files? Run again."
            )

    # While Snakemake plans the jobs, which it does in a dry run too

    @cached_property
    def _rules(self) -> list[Rule]:
        return self.snakemake.rules()

    @cached_property
    def plan(self) -> JobPlan:
        self.snakemake.lift_rate_limit()
        return JobPlan(self._rules, self.folder.manifest)

    @cached_property
    def _rerun_file(self) -> RerunFile:
        return RerunFile(self.rerun_path)

    def is_due(self, rerun: Callable[..., Any], wildcards: Mapping[str, str]) -> bool:
        """Whether a job of the rule with this input ``rerun`` has a file that is not current."""
        rules = (rule for rule in self._rules if rule.rerun is rerun)
        paths = {path for rule in rules for path in rule.outputs(wildcards)} - self.plan.current
        self._rerun_file.make_newer_than(paths)
        return bool(paths)

    def needs_preparing(self) -> bool:
        """Whether there is something to do in the folder, even if there is nothing to compute."""
        self._rerun_file.make_newer_than([])
        plan = self.plan
        if not (plan.written or migration.is_due(self.folder.manifest)):
            return False
        return not self.is_prepared or any(map(os.path.lexists, plan.written.keys() - plan.current))

    @property
    def is_prepared(self) -> bool:
        """Whether the folder's last run had these settings, and its store knows what they need."""
        state = self.folder.store.folders().get(self.folder.results.resolve())
        return bool(state and state.identity == self.identity)

    @cached_property
    def whole_study(self) -> list[Planned]:
        return self.plan.jobs_behind(self.snakemake.targets())

    @property
    def is_finished(self) -> bool:
        return all(self.plan.current.issuperset(each.job.outputs) for each in self.whole_study)

    @cached_property
    def at_hand(self) -> AtHand:
        return AtHand(self.plan, self.folder.store)

    def leaves_to_shares(self, output: Path) -> bool:
        """Whether it is for a cluster's other jobs to compute this file, and never for this one."""
        if not (self.snakemake.leads and (SUBMITTED in os.environ or self.has_bundles())):
            return False
        planned = self.plan.maker_of(output)
        return bool(planned and planned.is_shareable)

    @cached_property
    def _scheduled(self) -> dict[Planned, Scheduled]:
        """The jobs that Snakemake will run, each after those that it needs."""
        jobs = {self.plan.maker_of(job.outputs[0]): job for job in self.snakemake.scheduled()}
        in_order = self.plan.jobs_behind(sorted(job.outputs[0] for job in jobs.values()))
        return {planned: jobs[planned] for planned in in_order if planned in jobs}

    @cached_property
    def _forced(self) -> set[Planned]:
        return {planned for planned, job in self._scheduled.items() if job.is_forced}

    @cached_property
    def _to_compute(self) -> list[Planned]:
        """The other scheduled jobs only put a result from the store at its paths."""
        return [k for k in self._scheduled if k in self._forced or k not in self.at_hand]

    @cached_property
    def _cost(self) -> Cost:
        return cost_of([self._scheduled[planned].resources for planned in self._to_compute])

    def _announce(self) -> None:
        if self._scheduled and not self._to_compute:
            tell("Nothing to compute: these jobs only put stored results in place.")
        elif self.plan.written:
            for line in explain(self._to_compute, self._forced, self.plan, self.folder.store):
                tell(f"To compute: {line}")
        elif migration.is_due(self.folder.manifest):
            tell("To compute: everything, since this folder's results are from an earlier version")
        if self._cost.seconds > _LONG:
            tell(
                f"Estimate: {seconds_in_words(self._cost.seconds)} of CPU time and "
                f"{bytes_in_words(self._cost.disk)} of disk."
            )
        for name in self.studies["main"].covariates:
            for note in self.studies["main"].notes(name):
                tell(f"Covariates {name}: {note}")
        for line in self.advice() if self.has_bundles() else []:
            tell(line)

    # Before the first job

    def start(self) -> None:
        """Lock the folder, clear it of outdated files, and start the workers. Only once."""
        workflow = self.snakemake.workflow
        with self._starting:
            if self._has_started or not self.snakemake.leads or workflow.touch:
                return
            logging.raiseExceptions = False  # on a full disk, every line of Snakemake's log would
            self._check_executor()
            self._prepare_for_scheduled()
            if workflow.local_exec and workflow.use_threads:
                self.pool.start(min(workflow.cores, 1 + int(self._cost.seconds / _WORTH_A_WORKER)))
            if threading.current_thread() is threading.main_thread():
                signal.signal(signal.SIGINT, self._interrupt)
            self._has_started = True

    def prepare_as_a_job(self, log: Path) -> None:
        """A job runs in a process of its own, unless Snakemake uses threads."""
        if self.snakemake.leads:
            self.start()
        else:
            self._prepare_for_scheduled()
        log.write_text(LOG_MARK)

    def prepare_for_shares(self, disk: float | None = None) -> None:
        """Prepare the folder as a run of the whole study would, but do not keep it locked.

        The submitter gives the ``disk`` that all the shares need.
        """
        self.folder.manifest.folder.mkdir(parents=True, exist_ok=True)
        with locking.taking_turns(self.folder.manifest.folder / "preparing.lock"):
            if disk is None and self.is_prepared:  # by the submitter, or by another share
                return
            outputs = {path for each in self.whole_study for path in each.job.outputs}
            try:
                self._prepare(outputs - self.plan.current, [], disk or 0)
            finally:
                if self.folder.lock:
                    self.folder.lock.release()
                self.at_hand = AtHand(self.plan, self.folder.store)  # less any damaged results

    def _prepare_for_scheduled(self) -> None:
        to_write = {path for job in self.snakemake.scheduled() for path in job.outputs}
        self._prepare(to_write, self._forced, self._cost.disk)
        self._rerun_file.undo_future_times(self.plan.current)

    def _prepare(
        self, to_write: Collection[Path], forced: Collection[Planned], disk: float
    ) -> None:
        folder, store = self.folder, self.folder.store
        folder.open()
        # Opening it may have put an earlier version's files in the manifest.
        plan = self.plan if folder.manifest.read_state() else JobPlan(self._rules, folder.manifest)
        folder.check_way(to_write)
        check_room(folder, disk)
        preparing.record_plan(folder, plan, self.identity, self.snakemake.targets(), to_write)
        preparing.store_written_files(store, plan)
        preparing.make_private(folder, plan, self._denied)
        preparing.discard_damaged(store, plan)
        for planned in forced:
            store.discard(planned.key)
        if count := preparing.remove_outdated(folder, plan, to_write):
            tell(f"Removed {count:,} outdated files. The store keeps them, in case you go back.")
        if (size := store.size_of(store.unneeded())) > _LARGE:
            command = f"hybrid-design clean {shlex.quote(str(folder.results.parent.resolve()))}"
            tell(f"Outdated results take {bytes_in_words(size)}. To free it: {command}")

    def _check_executor(self) -> None:
        """A job's shell gets Python's path bare, and cluster-generic's folder in double quotes."""
        workflow = self.snakemake.workflow
        if getattr(workflow.executor_settings, "array_jobs", None):
            raise ValueError(
                "under --slurm-array-jobs, Snakemake's plugin gives every task the same job. For a "
                "job array, use: hybrid-design submit"
            )
        if not (workflow.local_exec and workflow.use_threads) and " " in sys.executable:
            raise ValueError(
                f"Snakemake cannot start jobs with a space in Python's path: {sys.executable}. "
                "Install elsewhere, or run locally with --force-use-threads."
            )
        folder = self.folder.results.absolute()
        found = re.search(r'[$`"\\]', f"{Path.cwd()} {folder}")
        if found and workflow.executor_plugin.name == "cluster-generic":
            raise ValueError(f"cluster-generic cannot use a path with {found[0]} in it: {folder}")

    def _interrupt(self, *_: Any) -> None:
        under_way = listing(self._console.running.values()) or "no job"
        warn(f"Interrupted while running {under_way}. The same command carries on from here.")
        self._console.is_interrupted = True
        self.pool.kill()
        raise KeyboardInterrupt
