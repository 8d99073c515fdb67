"""Which part of a study was run under the paper's settings."""

from collections.abc import Mapping
from typing import NamedTuple

from hybrid_design.paper import grid
from hybrid_design.study import built_in
from hybrid_design.study.configured import ConfiguredDesign
from hybrid_design.study.formula import Formula
from hybrid_design.study.results import NO_GRID, Grid
from hybrid_design.study.study import Study, resolve_source

_WHOLE = {
    "main": ({*grid.MODELS}, {*grid.DESIGNS}),
    "intro": ({*grid.INTRO_MODELS}, {*grid.INTRO_DESIGNS}),
}


class Scope(NamedTuple):
    grid: Grid
    whole: bool = False  # the paper's models and designs, and no others


def as_in_paper(study: Study | None) -> Scope:
    """The names that still mean what they do in the paper, under either protocol.

    The seed and the number of realizations are free.
    """
    if study is None:
        return Scope(NO_GRID)
    settings = study.settings
    found = (settings.draws, settings.noise_sd, settings.treatment_effect)
    cells = [
        (name, n)
        for name, n in study.grid.cells
        if name in built_in.COVARIATES
        and repr(study.covariates[name]) == repr(resolve_source(built_in.COVARIATES[name]))
    ]
    models = [
        name
        for name, formula in study.models.items()
        if name in built_in.MODELS and repr(formula) == repr(Formula(built_in.MODELS[name]))
    ]
    designs = [name for name, design in study.designs.items() if _is_unchanged(name, design)]
    if found != grid.SETTINGS.get(study.name) or not (cells and models and designs):
        return Scope(NO_GRID)
    whole = ({*models}, {*designs}) == ({*study.models}, {*study.designs}) == _WHOLE[study.name]
    return Scope(Grid(cells, models, designs), whole)


def _is_unchanged(name: str, configured: ConfiguredDesign) -> bool:
    design, options, _ = configured
    defaults = [
        design.resolve({"protocol": protocol, "unique": options["unique"]})
        for protocol in ("paper", "script")
    ]
    return design.name == name and options in defaults


def numbered_tables(studies: Mapping[str, Study]) -> dict[str, str]:
    """The paper's tables whose cells were all run, by number, each with its study."""
    scope = as_in_paper(studies["main"])
    tables = {
        number: "main"
        for number, n, _ in grid.NUMBERED
        if scope.whole and ("uniform", n) in scope.grid.cells
    }
    if "intro" in studies:
        tables["1"] = "intro"
    return tables


def has_equation_3(study: Study) -> bool:
    """Whether the study is the main one, and has the two designs that the equation compares."""
    bases = {name: configured.design.name for name, configured in study.designs.items()}
    if study.name != "main" or bases.get("BCRD") != "BCRD" or bases.get("R") != "R":
        return False
    return bool(study.designs["R"].options["objective"] == "mahalanobis")
