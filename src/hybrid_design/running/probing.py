"""Probe a run's own functions once, and hand what was found to every job."""

import json
from collections.abc import Mapping
from pathlib import Path

from hybrid_design.common.messages import about
from hybrid_design.io.atomic import write_text
from hybrid_design.provenance.sources import hash_of
from hybrid_design.running.adapter import warn
from hybrid_design.running.pool import Pool
from hybrid_design.study.own.probe import Dependencies, Probe, find_dependencies, own_methods
from hybrid_design.study.study import Study


class Probes:
    """A cluster's jobs read them from a file in ``folder``, and so use the submitter's keys."""

    def __init__(self, studies: Mapping[str, Study], folder: Path) -> None:
        self._studies, self._folder = studies, folder
        self._methods = {name: own_methods(study) for name, study in studies.items()}
        self._found: dict[str, Dependencies] = {}

    def take(self) -> str:
        """Call the functions, and return a name for ``read``.

        That is done in a worker, so that neither a crash nor a library's threads reach the run.
        """
        wanted = [(study, name) for study, methods in self._methods.items() for name in methods]
        if not wanted:
            return ""
        pool = Pool(warn)
        pool.start(1)
        for study, name in wanted:
            with about(name):
                found = pool.call(find_dependencies, self._studies[study], name)
            self._found[f"{study} {name}"] = found
        pool.stop()
        name = hash_of([found._replace(seconds={}) for found in self._found.values()])
        write_text(self._folder / f"probes-{name}.json", json.dumps(self._found))
        return name

    def read(self, name: str) -> None:
        if name:
            saved = json.loads((self._folder / f"probes-{name}.json").read_bytes())
            self._found = {key: Dependencies(*found) for key, found in saved.items()}

    def of(self, study: str, method: str, covariates: str, n: int | str) -> Probe | None:
        """What a ``method`` such as "design mine" depends on, or None if it is one of ours."""
        own = self._methods[study].get(method)
        if not (own and own.function):
            return None
        return Probe(own.function, self._found[f"{study} {method}"], f"{covariates} {n}")

    def files(self) -> list[Path]:
        """All that the functions have read."""
        return [Path(path) for found in self._found.values() for path in found.files]

    def libraries(self, suffix: str) -> dict[str, str]:
        """The versions of the packages that the functions in ".py" or ".r" files have used."""
        versions: dict[str, str] = {}
        for study, methods in self._methods.items():
            for name, method in methods.items():
                if method.function and method.function.file.suffix.lower() == suffix:
                    versions |= self._found[f"{study} {name}"].libraries
        return versions

    def seconds_on(self, study: str, covariates: str, n: str, block: str) -> float:
        """The seconds that the study's own functions take on one block."""
        own = self._studies[study]
        probes = {name: self.of(study, name, covariates, n) for name in self._methods[study]}
        # An estimator is called for every design, and up to twice more for a design's power.
        uses = len(own.designs) * (3 if own.asks_for("power") else 1)
        return len(own.blocks[block]) * sum(
            probe.seconds * (1 if name.startswith("design") else uses)
            for name, probe in probes.items()
            if probe
        )

    def of_designs(self, study: str) -> list[Probe | None]:
        """The probe of every design in every cell of the study."""
        cells, _, designs = self._studies[study].grid
        return [self.of(study, f"design {name}", *cell) for name in designs for cell in cells]
