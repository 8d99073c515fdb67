"""A study with every name resolved and checked, and its blocks of realizations."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from numpy.random import Generator

from hybrid_design.designs import catalogue, randomness
from hybrid_design.messages import suggest
from hybrid_design.study import paper, seeds
from hybrid_design.study.covariates import Distribution, Population, Source
from hybrid_design.study.formula import Formula
from hybrid_design.study.own_design import OwnDesign
from hybrid_design.study.settings import CovariatesSpec, DesignSpec, Settings

T = TypeVar("T")


class Design(NamedTuple):
    """One of ours, by its name in the catalogue, or the user's own; with all its options."""

    base: str | OwnDesign
    options: dict[str, Any]

    @property
    def identity(self) -> list[Any]:
        return [self.base if isinstance(self.base, str) else self.base.identity, self.options]


@dataclass(frozen=True)
class Study:
    name: str
    settings: Settings
    covariates: dict[str, Source]
    models: dict[str, Formula]
    designs: dict[str, Design]

    @property
    def distance(self) -> str:
        """The distance of the matching that the designs share."""
        return str(catalogue.resolve_options("M", {"protocol": self.settings.protocol})["distance"])

    def shares_pairs(self, design: str) -> bool:
        base, options = self.designs[design]
        paired = isinstance(base, str) and catalogue.DESIGNS[base].paired
        return paired and options["distance"] == self.distance

    def cells(self) -> list[tuple[str, int]]:
        return [(name, n) for name in self.covariates for n in sorted(self.settings.sample_sizes)]

    def blocks(self, covariates: str, n: int) -> list["Block"]:
        every, size = range(self.settings.realizations), self.settings.block_size
        return [Block(self, covariates, n, every[start : start + size]) for start in every[::size]]


class Block(NamedTuple):
    """The realizations of one cell that a job handles."""

    study: Study
    covariates: str
    n: int
    realizations: range

    @property
    def source(self) -> Source:
        return self.study.covariates[self.covariates]

    def stream(self, realization: int, *purpose: str) -> Generator:
        seed = self.study.settings.seed
        return seeds.stream(seed, self.covariates, self.n, realization, *purpose)


@contextmanager
def about(key: str) -> Iterator[None]:
    """Say which key or name an error is about."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from error.__cause__


def resolve(name: str, settings: Settings, folders: Sequence[Path] = (Path(),)) -> Study:
    """Look up and try out everything that ``settings`` names. Files are sought in ``folders``."""
    define = settings.define
    formulas = {}
    for key, text in (paper.MODELS | define.models).items():
        with about(f"define.models.{key}"):
            formulas[key] = Formula(text)
    sources, designs = {}, {}
    for key, source in _select("covariates", settings, paper.COVARIATES | define.covariates):
        with about(f"define.covariates.{key}"):
            sources[key] = _source(source, folders)
    built_in = {key: DesignSpec(design=key) for key in catalogue.DESIGNS}
    for key, design in _select("designs", settings, built_in | define.designs):
        with about(f"define.designs.{key}"):
            designs[key] = _design(design, settings, folders)
    study = Study(name, settings, sources, dict(_select("models", settings, formulas)), designs)
    for key in sorted(study.models.keys() & study.designs.keys()):
        raise ValueError(f"models: {key} is also a design, which would confuse the OLS terms")
    for covariates, n in study.cells():
        _try_out(Block(study, covariates, n, range(1)))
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


def _source(spec: CovariatesSpec, folders: Sequence[Path]) -> Source:
    if spec.distribution is not None:
        return Distribution(spec)
    return Population(spec, None if spec.file is None else _find(spec.file, folders))


def _design(spec: DesignSpec, settings: Settings, folders: Sequence[Path]) -> Design:
    options = {"protocol": settings.protocol, "unique": settings.unique}
    options |= spec.model_dump(exclude={"design", "function", "options"}, exclude_none=True)
    if spec.design is not None:
        return Design(spec.design, catalogue.resolve_options(spec.design, options))
    file, _, function = str(spec.function).rpartition(":")
    if not file:
        raise ValueError("function must be a file and a name, like my_designs.py:alternate")
    own = OwnDesign(_find(file.removesuffix(".py") + ".py", folders), function, spec.options)
    return Design(own, {"unique": options["unique"]})


def _try_out(block: Block) -> None:
    """Check a cell's limits, and its models on the first realization."""
    study, settings, n, p = block.study, block.study.settings, block.n, block.source.dimensions
    with about(f"sample_sizes, draws and covariates ({block.covariates}, n = {n})"):
        catalogue.check_size(n, p, settings.draws)
        for base, options in study.designs.values():
            if isinstance(base, str):
                catalogue.check_size(n, p, settings.draws, options.get("keep", 1), base)
    if "adjusted" in settings.estimators and n < p + 2:
        raise ValueError(f"estimators: adjusted needs n of at least {p + 2} for {block.covariates}")
    if "randomness" in settings.analyses and (settings.draws < 2 or n > randomness.MAX_SUBJECTS):
        raise ValueError(
            f"analyses: randomness needs 2 or more draws, and n up to {randomness.MAX_SUBJECTS:,}"
        )
    with about(f"covariates {block.covariates}"):
        x = block.source.sample(n, block.stream(0, "x"))
    if isinstance(block.source, Population):
        x = block.source.x  # any row may be sampled
    for name, formula in study.models.items():
        for w in (0, 1):
            with about(f"model {name} on covariates {block.covariates}"):
                formula(x, block.source.names, w)
