"""Every job's key under today's settings and code, and so which files are still current.

Snakemake's own records cannot say. They are of one working folder, so they know nothing of a copied
output folder, and they miss two params that swap their values.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from hybrid_design.io.manifest import Entry, Manifest, digest
from hybrid_design.provenance.sources import hash_of
from hybrid_design.running.adapter import Rule
from hybrid_design.running.keys import key_of
from hybrid_design.running.store import Store, edited
from hybrid_design.study.job import Job


@dataclass(eq=False)
class Planned:
    """A job of one of the rules that go through ``call``."""

    rule: Rule
    job: Job
    key: str
    needs: list["Planned"]  # the jobs that make its inputs
    # Whether it is a block of the simulation that needs nothing but such blocks. A job that follows
    # a plain rule has to wait for Snakemake to run that.
    is_shareable: bool


class JobPlan:
    """It only looks at the output folder, so a dry run can use it too."""

    def __init__(self, rules: Sequence[Rule], manifest: Manifest) -> None:
        self._rules, self._manifest = rules, manifest
        self._makers: dict[Path, Planned | None] = {}
        self._right_digest = cache(self._find_right_digest)

    def maker_of(self, path: Path) -> Planned | None:
        """The job that writes the file. None for a plain rule's file, or one the study lacks."""
        if path not in self._makers:
            planned = self._plan(path)
            self._makers |= dict.fromkeys(planned.job.outputs if planned else [path], planned)
        return self._makers.get(path)

    def _plan(self, path: Path) -> Planned | None:
        for rule in self._rules:
            if job := rule.job_for(path):
                makers = dict.fromkeys(map(self.maker_of, job.inputs))
                is_block = {"study", "covariates", "n", "block"} <= vars(job.wildcards).keys()
                is_shareable = is_block and all(each and each.is_shareable for each in makers)
                key, needs = key_of(job, self._manifest, self._key), list(filter(None, makers))
                return Planned(rule, job, key, needs, is_shareable)
        return None

    def _key(self, path: Path) -> str | None:
        maker = self.maker_of(path)
        return maker.key if maker else self._right_digest(path)

    def jobs_behind(self, paths: Iterable[Path]) -> list[Planned]:
        """The jobs that make these files and all before them, each after those that it needs."""
        found: dict[Planned, None] = {}

        def add(planned: Planned) -> None:
            if planned not in found:
                for earlier in planned.needs:
                    add(earlier)
                found[planned] = None

        for planned in filter(None, map(self.maker_of, paths)):
            add(planned)
        return list(found)

    # The files that are in the output folder

    @cached_property
    def written(self) -> dict[Path, Entry]:
        return self._manifest.entries()

    @cached_property
    def current(self) -> set[Path]:
        """The files that are as we wrote them, and are what a fresh run would write."""
        entries = self.written.items()
        return {path for path, entry in entries if self.holds(path) and entry.describes(path)}

    def holds(self, path: Path) -> bool:
        """Whether what we last wrote there would be current, had nobody edited or deleted it."""
        return bool(self.maker_of(path) and self._right_digest(path))

    def _find_right_digest(self, path: Path) -> str | None:
        """The digest of the file that today's settings give, or None if it was never written."""
        maker, entry = self.maker_of(path), self.written.get(path)
        if not maker:
            return digest(path) if path.is_file() else None
        if not entry or entry.key != maker.key or edited(entry.reads):
            return None
        inputs = hash_of(list(map(self._right_digest, maker.job.inputs)))
        return entry.digest if entry.inputs == inputs else None

    def made_from(self, paths: Iterable[Path]) -> set[Path]:
        """The written files that rest on these, however indirectly."""
        changed, found = set(map(self.maker_of, paths)), set()
        for planned in self._written_jobs:
            if not changed.isdisjoint(planned.needs):
                changed.add(planned)
                found.update(planned.job.outputs)
        return found & self.written.keys()

    @cached_property
    def _written_jobs(self) -> list[Planned]:
        return self.jobs_behind(self.written)


class AtHand:
    """The jobs that need no computing, since the output folder or the store has their results.

    A result counts only if it was made from the very inputs that are at hand now.
    """

    def __init__(self, plan: JobPlan, store: Store) -> None:
        self._plan, self._store = plan, store
        self._digests: dict[Planned, dict[Path, str] | None] = {}

    def __contains__(self, planned: Planned) -> bool:
        if planned not in self._digests:
            self._digests[planned] = self._digests_of_outputs(planned)
        return self._digests[planned] is not None

    def _digests_of_outputs(self, planned: Planned) -> dict[Path, str] | None:
        job, known = planned.job, dict[Path, str]()
        for need in planned.needs:
            if need not in self:
                return None
            known |= self._digests[need] or {}
        if not all(path in known or path.exists() for path in job.inputs):
            return None
        inputs = hash_of([known.get(path) or digest(path) for path in job.inputs])
        is_current = self._plan.current.issuperset(job.outputs)
        entry = self._plan.written[job.outputs[0]] if is_current else None
        found = entry if entry and entry.inputs == inputs else self._store.find(planned.key, inputs)
        return dict(zip(job.outputs, found.digests, strict=True)) if found else None
