"""A study with every name resolved and checked."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from hybrid_design.costs import Cost, Size
from hybrid_design.designs import randomness
from hybrid_design.designs.catalogue import DESIGNS, find_design
from hybrid_design.messages import about, suggest
from hybrid_design.sources import source_of
from hybrid_design.study import built_in
from hybrid_design.study.configured import ConfiguredDesign
from hybrid_design.study.covariates import Population, Source, distribution
from hybrid_design.study.formula import Formula
from hybrid_design.study.job import block_name
from hybrid_design.study.own_design import own_design
from hybrid_design.study.populations import read_population
from hybrid_design.study.results import Grid
from hybrid_design.study.seeds import stream
from hybrid_design.study.settings import CovariatesSpec, DesignSpec, Settings
from hybrid_design.study.steps import allocations, pairs, squared_errors

MAX_JOBS = 100_000
MAX_CELLS = 200
T = TypeVar("T")


@dataclass(frozen=True)
class Study:
    name: str
    settings: Settings
    covariates: dict[str, Source]
    models: dict[str, Formula]
    designs: dict[str, ConfiguredDesign]

    @cached_property
    def grid(self) -> Grid:
        sizes = sorted(self.settings.sample_sizes)
        cells = [(name, n) for name in self.covariates for n in sizes]
        return Grid(cells, list(self.models), list(self.designs))

    @cached_property
    def blocks(self) -> dict[str, range]:
        """The realizations that one job handles, by the name of their checkpoints."""
        every, size = range(self.settings.realizations), self.settings.block_size
        blocks = [every[start : start + size] for start in every[::size]]
        return {block_name(block): block for block in blocks}

    @cached_property
    def distance(self) -> str:
        """The distance of the matching that the designs share."""
        return str(DESIGNS["M"].resolve({"protocol": self.settings.protocol})["distance"])

    @property
    def ranks(self) -> dict[str, int]:
        """The number of independent columns in each set of covariates."""
        return {name: source.rank for name, source in self.covariates.items()}

    def block_seconds(self, covariates: str, n: int, block: str) -> float:
        """Roughly, for the steps that every block has."""
        sizes = [self.size(covariates, n, design, block) for design in self.designs]
        costs = [step.cost(size) for size in sizes for step in (allocations, squared_errors)]
        if any(map(self.shares_pairs, self.designs)):
            costs.append(pairs.cost(sizes[0]))
        return sum(cost.seconds for cost in costs)

    def shares_pairs(self, name: str) -> bool:
        design, options, _ = self.designs[name]
        return design.paired and options["distance"] == self.distance

    def asks_for(self, name: str) -> bool:
        """Whether it is among the study's analyses or estimators."""
        return name in self.settings.analyses or name in self.settings.estimators

    def size(
        self, covariates: str = "", n: int | str = 0, design: str = "", block: str = ""
    ) -> Size:
        """Of a job on the whole study, or on the part of it that the arguments name."""
        n, draws = int(n), self.settings.draws
        if (n and (covariates, n) not in self.grid.cells) or (block and block not in self.blocks):
            raise ValueError("this config has no such cell or block")
        columns = self.covariates[covariates].dimensions if covariates else 0
        return Size(
            realizations=len(self.blocks[block]) if block else self.settings.realizations,
            n=n,
            columns=columns,
            draws=draws,
            models=len(self.models),
            designs=len(self.designs),
            cells=len(self.grid.cells),
            drawing=self.designs[design].cost(n, columns, draws) if design else Cost(0),
        )

    def identity(self) -> str:
        """All that its results depend on, but for our code."""
        settings = self.settings.model_dump(exclude={"output"})
        return repr([self.name, settings, self.covariates, self.models, self.designs])

    def description(self) -> dict[str, Any]:
        """What the report says of the study."""
        settings = self.settings.model_dump(exclude={"define"})
        settings["define"] = self.settings.define.model_dump(exclude_unset=True)
        return {
            "settings": settings,
            "cells": self.grid.cells,
            "models": {name: formula.text for name, formula in self.models.items()},
            "covariates": {
                name: {"names": source.names, "notes": source.notes}
                for name, source in self.covariates.items()
            },
        }


def resolve(name: str, settings: Settings, folders: Sequence[Path] = (Path(),)) -> Study:
    """Look up and try out everything that ``settings`` names. Files are sought in ``folders``."""
    _check_jobs(settings)
    define = settings.define
    formulas = {}
    for key, text in (built_in.MODELS | define.models).items():
        with about(f"define.models.{key}"):
            formulas[key] = Formula(text)
    sources, designs = {}, {}
    for key, source in _select("covariates", settings, built_in.COVARIATES | define.covariates):
        with about(f"define.covariates.{key}"):
            sources[key] = resolve_source(source, folders)
    ours = {key: DesignSpec(design=key) for key in DESIGNS}
    for key, design in _select("designs", settings, ours | define.designs):
        with about(f"define.designs.{key}"):
            designs[key] = _design(design, settings, folders)
    study = Study(name, settings, sources, dict(_select("models", settings, formulas)), designs)
    if shared := study.models.keys() & study.designs.keys():
        raise ValueError(
            f"models: {min(shared)} is also a design, which would confuse the OLS terms"
        )
    for covariates, n in study.grid.cells:
        _try_out(study, covariates, n)
    return study


def _select(key: str, settings: Settings, known: Mapping[str, T]) -> list[tuple[str, T]]:
    for name in getattr(settings, key):
        if name not in known:
            hint = f"{suggest(name, known)} A new one goes under define.{key}."
            raise ValueError(f"{key}: {name!r} is unknown. {hint}")
    return [(name, known[name]) for name in getattr(settings, key)]


def _find(file: str, folders: Sequence[Path]) -> Path:
    for folder in folders:
        if (path := folder / Path(file).expanduser()).is_file():
            return path.resolve()
    raise ValueError(f"there is no file {file!r} beside the study file or in the current folder")


def resolve_source(spec: CovariatesSpec, folders: Sequence[Path] = ()) -> Source:
    if spec.distribution is not None:
        return distribution(spec.distribution, spec.parameters, spec.dimensions, spec.correlation)
    return read_population(spec, None if spec.file is None else _find(spec.file, folders))


def _design(spec: DesignSpec, settings: Settings, folders: Sequence[Path]) -> ConfiguredDesign:
    unique = settings.unique if spec.unique is None else spec.unique
    if spec.design is not None:
        design = find_design(spec.design)
        shared = {"protocol": spec.protocol or settings.protocol, "unique": unique}
        options = design.resolve(shared | spec.built_in_options)
        return ConfiguredDesign(design, options, source_of(design.draw))
    file, _, function = str(spec.function).rpartition(":")
    if not file:
        raise ValueError("function must be a file and a name, like my_designs.py:alternate")
    path = _find(file.removesuffix(".py") + ".py", folders)
    return own_design(path, function, spec.options, unique)


def _check_jobs(settings: Settings) -> None:
    cells = len(settings.covariates) * len(settings.sample_sizes)
    if cells > MAX_CELLS:
        raise ValueError(f"covariates × sample_sizes is {cells}, over the limit of {MAX_CELLS}")
    steps_a_design = 2  # allocations and squared errors
    if "adjusted" in settings.estimators:
        steps_a_design += 1
    if "randomness" in settings.analyses:
        steps_a_design += 1
    blocks = math.ceil(settings.realizations / settings.block_size)
    jobs = cells * blocks * (2 + steps_a_design * len(settings.designs))
    if jobs > MAX_JOBS:
        raise ValueError(
            f"block_size: the study would need {jobs:,} jobs, over the limit of {MAX_JOBS:,}. "
            "Raise block_size, or ask for fewer realizations."
        )


def _try_out(study: Study, covariates: str, n: int) -> None:
    """Check a cell's limits, and its models on the first realization."""
    settings, source = study.settings, study.covariates[covariates]
    p = source.dimensions
    with about(f"sample_sizes, draws and covariates ({covariates}, n = {n})"):
        for design, options, _ in study.designs.values():
            design.check_size(n, p, settings.draws, options)
    if "adjusted" in settings.estimators and n < p + 2:
        raise ValueError(f"estimators: adjusted needs n of at least {p + 2} for {covariates}")
    if "randomness" in settings.analyses and (settings.draws < 2 or n > randomness.MAX_SUBJECTS):
        raise ValueError(
            f"analyses: randomness needs 2 or more draws, and n up to {randomness.MAX_SUBJECTS:,}"
        )
    with about(f"covariates {covariates}"):
        x = source.sample(n, stream(settings.seed, covariates, n, 0, "x"))
    if isinstance(source, Population):
        x = source.x  # any row may be sampled
    for name, formula in study.models.items():
        for w in (0, 1):
            with about(f"model {name} on covariates {covariates}"):
                formula(x, source.names, w)
