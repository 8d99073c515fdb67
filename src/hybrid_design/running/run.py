"""What happens around the jobs of a run."""

import math
import os
import signal
import threading
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from hybrid_design.messages import bytes_in_words, listing, seconds_in_words
from hybrid_design.pipeline_files import FRUGAL, STUDY_VARIABLE
from hybrid_design.running import making_way
from hybrid_design.running.adapter import Adapter, tell, warn
from hybrid_design.running.console import FewLines, plain_errors
from hybrid_design.running.folder import Folder
from hybrid_design.running.pool import Pool
from hybrid_design.running.stamps import hash_of
from hybrid_design.study.building import load_studies
from hybrid_design.study.checks import try_out
from hybrid_design.study.spec.layers import as_typed, read_layers
from hybrid_design.study.study import Study

_LONG = 120  # seconds of estimated work that deserve a forecast
_WORTH_A_WORKER = 5  # likewise, that deserve a process


def studies_from(snakemake: Adapter, config: Mapping[str, Any], pipeline: Path) -> dict[str, Study]:
    """config.yaml, then the file given to `hybrid-design run`, then --configfile and --config.

    We read those files ourselves: Snakemake merges definitions key by key, and takes `no` and `010`
    for something else. A module has only the ``config`` that its importer gives it.
    """
    files = []
    if not snakemake.is_module:
        for name, value in FRUGAL.items():
            os.environ[name] = value
            snakemake.pass_on_to_jobs(name)
        if STUDY_VARIABLE in os.environ:
            snakemake.pass_on_to_jobs(STUDY_VARIABLE)
            files.append(Path(unquote(os.environ[STUDY_VARIABLE], errors="surrogateescape")))
        files += snakemake.config_files()
        config = snakemake.config_overrides()
    overrides = as_typed(config, snakemake.config_arguments())
    overrides.pop("pathvars", None)  # Snakemake's own key
    given = read_layers([pipeline / "config.yaml", *files], overrides)
    return load_studies(given, [*(file.parent for file in reversed(files)), Path()], pipeline)


class Run:
    """Holds the output folder, and decides what in it is still current."""

    def __init__(self, snakemake: Adapter, results: Path, studies: Mapping[str, Study]) -> None:
        self.snakemake, self.studies, snakemake.owner = snakemake, studies, self
        self.folder, self.pool, self._console = Folder(results, warn), Pool(), FewLines()
        self.before_jobs: Callable[[], None] = lambda: None
        self._first: tuple[set[Path], str] = set(), ""
        self._warned: set[str] = set()
        snakemake.hook(self._open, self._prepare, self._end)
        snakemake.before_reporting(self._check_results)

    @classmethod
    def of(cls, snakemake: Adapter, studies: Mapping[str, Study]) -> "Run":
        """One for each folder, though every ``use rule`` reads a module anew."""
        results = snakemake.results_folder()
        runs: dict[Path, Run] = snakemake.kept_across_readings()
        if results not in runs:
            runs[results] = cls(snakemake, results, studies)
        if runs[results].studies["main"].identity() != studies["main"].identity():
            raise ValueError(f"two modules with different settings write to {results}")
        return runs[results]

    @cached_property
    def identity(self) -> str:
        settings = [study.identity() for study in self.studies.values()]
        return hash_of([settings, sorted(self.snakemake.codes())])

    def put_first(self, files: Iterable[str], news: str) -> None:
        """Make these before anything else, and tell the news once they are ready."""
        self._first = set(map(Path, files)), news

    def warn_once(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            warn(text)

    def _open(self) -> None:
        snakemake = self.snakemake
        snakemake.before_removing(self.folder.rescue)
        if not snakemake.is_main_process:
            return
        with plain_errors():
            if self.folder.identity != self.identity:  # or they have passed before
                for study in self.studies.values():
                    try_out(study)
            if not snakemake.is_dry_run:
                snakemake.check_paths(self.folder.results)
                self.folder.open()

    def _check_results(self) -> None:
        with plain_errors():
            outdated = making_way.outdated_outputs(self.folder, self.snakemake.jobs())
            if outdated:
                raise ValueError(
                    f"{listing(outdated, 3)}: missing, or not from these settings. Run the study "
                    "without --report first."
                )

    def _prepare(self) -> None:
        snakemake = self.snakemake
        if not snakemake.is_main_process:
            return
        with plain_errors():
            # Snakemake's records are of this working folder alone, and hold params without names.
            outdated = making_way.outdated_outputs(self.folder, snakemake.taken_as_done())
            schedule = snakemake.schedule(outdated)
            if snakemake.is_touch and schedule.to_write:
                raise ValueError(
                    "--touch cannot mark results as current, since stamps decide that."
                )
            if not snakemake.is_dry_run:
                for text in making_way.check_room(
                    self.folder, snakemake.cost_to_come(with_stored=True).disk
                ):
                    warn(text)
                for text in making_way.make_way(self.folder, schedule, self.identity):
                    warn(text)
                snakemake.forget_listed_files()
        if snakemake.has_work:
            self._start()

    def _start(self) -> None:
        snakemake = self.snakemake
        cost = snakemake.cost_to_come(with_stored=snakemake.is_dry_run)
        if cost.seconds > _LONG:
            tell(
                f"Estimate: {seconds_in_words(cost.seconds)} of CPU time and "
                f"{bytes_in_words(cost.disk)} of disk, or less where results are reused."
            )
        for name in self.studies["main"].covariates:
            for note in self.studies["main"].notes(name):
                tell(f"Covariates {name}: {note}")
        self.before_jobs()
        if snakemake.is_dry_run:
            return
        snakemake.put_first(self._first[0], lambda: tell(self._first[1]))
        if cores := snakemake.local_threads:
            self.pool.start(min(cores, 1 + math.floor(cost.seconds / _WORTH_A_WORKER)))
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, self._interrupt)
        if not (snakemake.is_module or snakemake.is_verbose):
            snakemake.show_few_lines(self._console)

    def _end(self) -> None:
        self.pool.close()
        for text in making_way.about_space(self.folder) if self.snakemake.is_main_process else []:
            tell(text)

    def _interrupt(self, *_: Any) -> None:
        tell("Interrupted. The same command carries on from here.")
        self._console.silent = True
        self.pool.kill()
        raise KeyboardInterrupt
