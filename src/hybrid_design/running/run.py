"""What happens around the jobs of a run."""

import logging
import os
import re
import shlex
import signal
import sys
import threading
import time
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from hybrid_design.costs import Cost
from hybrid_design.messages import bytes_in_words, listing, seconds_in_words
from hybrid_design.running.adapter import IN_BUNDLE, Adapter, Rule, tell, warn
from hybrid_design.running.console import LOG_MARK, Console
from hybrid_design.running.folder import Folder
from hybrid_design.running.pool import Pool
from hybrid_design.running.receipts import hash_of
from hybrid_design.running.resources import check_room, cost_of
from hybrid_design.running.survey import Survey
from hybrid_design.study.checks import try_out
from hybrid_design.study.study import Study

IDENTITIES = "HYBRID_DESIGN_RUN"  # tells each cluster job what its run started with
_LONG = 120  # seconds of estimated work that deserve a forecast
_WORTH_A_WORKER = 5  # likewise, that deserve a process
_LARGE = 500e6  # bytes set aside that deserve a word
_RUNS: dict[tuple[int, Path], "Run"] = {}


class Run:
    """Tells Snakemake which files are outdated, and holds the output folder while jobs run."""

    def __init__(self, snakemake: Adapter, studies: Mapping[str, Study]) -> None:
        self.snakemake, self.studies, self.advice = snakemake, studies, list[Callable[[], None]]()
        self.folder, self.pool = Folder(snakemake.results, warn), Pool(warn)
        self._starting, self._has_started = threading.Lock(), False
        self.signal_file = Path(
            ".snakemake", "hybrid-design", f"outdated-{hash_of(str(snakemake.results))[:8]}"
        )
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

    @cached_property
    def identity(self) -> str:
        settings = [study.identity() for study in self.studies.values()]
        return hash_of([settings, sorted(rule.code for rule in self.snakemake.rules())])

    def check_settings(self) -> None:
        """Once the rules are read: try out new settings, and make them known to every job."""
        known = os.environ.get(IDENTITIES, "")
        if self.snakemake.leads:
            os.environ[IDENTITIES] = known + self.identity
            if self.folder.identity != self.identity:  # or they have passed before
                for study in self.studies.values():
                    try_out(study)
        elif self.identity not in known:
            raise ValueError(
                "This job sees other settings or code than its run started with. Were they edited "
                "meanwhile, or does the job's node have other files? Run again."
            )

    # While Snakemake plans the jobs, which it does in a dry run too

    @cached_property
    def _rules(self) -> list[Rule]:
        return self.snakemake.rules()

    @cached_property
    def survey(self) -> Survey:
        self.snakemake.lift_rate_limit()
        self.signal_file.parent.mkdir(parents=True, exist_ok=True)
        self.signal_file.write_text(f"{time.time()}\n")  # so that its checksum is new as well
        return Survey(self.folder.receipts, self._rules)

    def is_due(self, signal: Callable[..., Any], wildcards: Mapping[str, str]) -> bool:
        """Whether a job of the rule with this ``rerun`` input has an outdated or lost file.

        If so, the signal file is newer than that file, even one from a clock that is ahead.
        """
        rules, survey = (rule for rule in self._rules if rule.signal is signal), self.survey
        paths = {path for rule in rules for path in rule.outputs(wildcards)} - survey.current
        times = [path.stat().st_mtime for path in paths if path.exists()]
        newest, file = max(times, default=0), self.signal_file
        if newest > file.stat().st_mtime:  # perhaps from a run under way, which must not be upset
            file.touch()
        if newest > file.stat().st_mtime:
            os.utime(file, (newest + 2,) * 2)
        return bool(times) or any(path in survey.written for path in paths)

    @cached_property
    def _cost(self) -> Cost:
        jobs, current = self.snakemake.scheduled(), self.survey.current
        return cost_of([j.resources for j in jobs if j.is_forced or not current >= {*j.outputs}])

    def _announce(self) -> None:
        if self._cost.seconds > _LONG:
            tell(
                f"Estimate: {seconds_in_words(self._cost.seconds)} of CPU time and "
                f"{bytes_in_words(self._cost.disk)} of disk, or less where results are reused."
            )
        for name in self.studies["main"].covariates:
            for note in self.studies["main"].notes(name):
                tell(f"Covariates {name}: {note}")
        for advise in self.advice:
            advise()

    # Before the first job

    def start(self) -> None:
        """Lock the folder, clear it of outdated files, and start the workers. Only once."""
        workflow = self.snakemake.workflow
        with self._starting:
            if IN_BUNDLE in os.environ and threading.current_thread() is threading.main_thread():
                signal.signal(signal.SIGTERM, signal.SIG_DFL)  # a cancelled bundle ends at once
            if self._has_started or not self.snakemake.leads or workflow.touch:
                return
            logging.raiseExceptions = False  # on a full disk, every line of Snakemake's log would
            self._check_paths()
            self._clear_way()
            if workflow.local_exec and workflow.use_threads:
                self.pool.start(min(workflow.cores, 1 + int(self._cost.seconds / _WORTH_A_WORKER)))
            if threading.current_thread() is threading.main_thread():
                signal.signal(signal.SIGINT, self._interrupt)
            self._has_started = True

    def set_aside_outdated(self, log: Path) -> None:
        """As a job, which runs in a process of its own unless Snakemake uses threads."""
        if self.snakemake.leads:
            self.start()
        else:
            self._clear_way()
        log.write_text(LOG_MARK)

    def _clear_way(self) -> None:
        """Set the outdated files aside, unless a file of the user's is where a job must write."""
        folder, jobs, survey = self.folder, self.snakemake.scheduled(), self.survey
        folder.open()
        if folder.identity is None:  # then opening it may have given older files their receipts
            survey = Survey(folder.receipts, self._rules)
        to_write = {path for job in jobs for path in job.outputs}
        folder.check_way(to_write)
        check_room(folder, self._cost.disk)
        # The user forces a job after a change that no stamp shows, so none of its results holds.
        void = {path for job in jobs if job.is_forced for path in job.outputs}
        for rule in self._rules:
            if rule.name in self.snakemake.workflow.dag_settings.forcerun:
                void.update(filter(rule.could_write, survey.written))
        for path in void:
            folder.receipts.forget_stamps(path)
        folder.identity = self.identity
        for path in [self.signal_file, *filter(Path.is_file, survey.written)]:
            if path.stat().st_mtime > time.time() + 1:
                path.touch()  # Snakemake refuses an output that is older than an input
        # Snakemake would make a backup of a checkpoint before its job, and that takes long.
        for path in survey.outdated | {path for path in to_write if path.suffix == ".parquet"}:
            if path.suffix in (".csv", ".parquet") or folder.is_ours(path):
                folder.vacate(path)
                folder.remove_empty_parents(path)
        if left := sorted(filter(Path.exists, survey.outdated)):
            warn(f"{listing(left, 5)}: touched up, so left in place, but from earlier settings.")
        if count := len(survey.outdated) - len(left):
            tell(f"Set {count:,} outdated files aside. Each comes back when a run needs it.")
        if (size := folder.space_set_aside()) > _LARGE:
            command = f"hybrid-design clean {shlex.quote(str(folder.results.parent.resolve()))}"
            tell(f"The files set aside take {bytes_in_words(size)}. To free it: {command}")

    def _check_paths(self) -> None:
        """A job's shell gets Python's path bare, and cluster-generic's in double quotes."""
        workflow = self.snakemake.workflow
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
