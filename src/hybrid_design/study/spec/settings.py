"""The top-level keys of a study file."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, Discriminator, Field, Tag

from hybrid_design.designs.limits import MAX_SUBJECTS
from hybrid_design.study.spec.values import (
    Items,
    Name,
    Named,
    Number,
    Protocol,
    Spec,
    T,
    Whole,
    no_repeats,
    parse,
)

FORMAT_VERSION = 1


def _folder(path: str) -> str:
    if not path.strip() or re.search(r"[{}\x00-\x1f]|<[a-z]\w*>", path):
        raise ValueError(
            f"{path!r} must name a folder, without braces, <names> or control characters"
        )
    return path


def _known_version(version: int) -> int:
    if version > FORMAT_VERSION:
        raise ValueError(f"{version} is newer than this hybrid-design reads. Upgrade it.")
    return version


NameList = Annotated[Items[Name], Field(min_length=1)]
OneOrSwept = Annotated[
    Annotated[T, Tag("[one]")]
    | Annotated[list[T], Field(min_length=1), AfterValidator(no_repeats), Tag("[swept]")],
    Discriminator(lambda value: "[swept]" if isinstance(value, list | tuple) else "[one]"),
]


class Definitions(Spec):
    """Entries as they were written. ``sweeps`` expands them, and ``define`` has their keys."""

    models: Named[Any] = {}
    covariates: Named[Any] = {}
    designs: Named[Any] = {}
    estimators: Named[Any] = {}


class Settings(Spec):
    """The defaults are the paper's study; config.yaml spells them out."""

    synonyms: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(["n", "ns", "sizes", "subjects"], "sample_sizes"),
        **dict.fromkeys(["reps", "nsim", "replications", "simulations"], "realizations"),
    }

    #: The version of this file's format.
    format_version: Annotated[Whole, Field(ge=1), AfterValidator(_known_version)] = FORMAT_VERSION
    seed: Annotated[Whole, Field(ge=0)] = 2020  #: Any whole number from 0.
    #: Numbers of subjects in all arms together, from 4.
    sample_sizes: Annotated[
        Items[Annotated[Whole, Field(ge=4, le=MAX_SUBJECTS)]],
        Field(min_length=1, max_length=100),
        AfterValidator(sorted),
    ] = [32, 100, 132, 200]
    #: `uniform` and `normal` are two independent ones of variance 1. Table 1 uses `uniform_0_3`.
    covariates: NameList = ["uniform", "normal"]
    #: Response models. Table 1 uses `linear` and `nonlinear`, and a pilot uses `observed`.
    models: NameList = ["Z", "L", "LsNL", "LNL", "NL"]
    designs: NameList = [
        "BCRD",
        "R",
        "G",
        "M",
        "MR",
        "MG",
    ]  #: Any of those in [Designs](designs.md).
    realizations: Annotated[Whole, Field(ge=1, le=1_000_000)] = 50  #: Sets of subjects for each n.
    draws: Annotated[Whole, Field(ge=1, le=1_000_000)] = 500  #: Allocations for each realization.
    noise_sd: OneOrSwept[Annotated[Number, Field(ge=0)]] = 0.5  #: The noise's standard deviation.
    treatment_effect: OneOrSwept[Number] = 1.0  #: Added to every treated response.
    #: Or [`script`](paper.md#two-protocols), to follow the authors' code.
    protocol: Protocol = "paper"
    unique: bool = False  #: Whether all draws for one realization must differ.
    #: Add `adjusted` for regression on the covariates, or [your own](own-methods.md).
    estimators: Annotated[Items[Name], Field(max_length=20)] = ["difference"]
    #: [Further outputs](outputs.md), such as `power`, `rates`, `randomness` and `tradeoff`.
    analyses: Items[Literal["densities", "rates", "randomness", "power", "tradeoff", "gain"]] = [
        "densities"
    ]
    #: The design to compare with. By default BCRD if it is listed, and otherwise the first.
    reference: Name | None = None
    alpha: Annotated[Number, Field(ge=1e-6, le=0.5)] = 0.05  #: The level of tests and intervals.
    #: The power for which the table `sample_size` gives n.
    target_power: Annotated[Number, Field(gt=0, le=0.999)] = 0.8
    #: The relative Monte Carlo error for which `precision` gives the realizations.
    target_mcse: Annotated[Number, Field(ge=1e-4, le=0.5)] = 0.01
    block_size: Annotated[Whole, Field(ge=1)] = 50  #: Realizations per job. It changes no result.
    #: [Side studies](outputs.md#companions). Also available: `dimensions`, `real`, `arms`,
    #: `arrivals`.
    companions: Items[Name] = [
        "intro",
        "rates",
        "randomness",
        "outliers",
        "variants",
        "power",
        "rivals",
        "tuned",
    ]
    #: The folder that gets `results/` and `figures/`.
    output: Annotated[str, AfterValidator(_folder)] = "."
    #: Where results are [kept for reuse](running.md#the-store). By default in `results/.store`.
    store: Annotated[str, AfterValidator(_folder)] | None = None
    define: Definitions = Definitions()  #: New names, with the keys below.

    @property
    def folder(self) -> Path:
        return Path(os.path.normpath(Path(self.output).expanduser()))


def parse_settings(given: Mapping[str, Any]) -> Settings:
    return parse(Settings, given)
