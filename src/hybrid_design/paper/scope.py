"""Which part of a study was run under the paper's settings."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from hybrid_design.designs.options import Options
from hybrid_design.messages import joined
from hybrid_design.paper import grid
from hybrid_design.study.building import resolve_source
from hybrid_design.study.data.formula import Formula
from hybrid_design.study.data.models import Model
from hybrid_design.study.data.roles import roles
from hybrid_design.study.results import NO_GRID, Cell, Grid
from hybrid_design.study.spec import built_in
from hybrid_design.study.spec.define import CovariatesSpec
from hybrid_design.study.study import Study
from hybrid_design.study.study_design import StudyDesign

_WHOLE = {
    "main": ({*grid.MODELS}, {*grid.DESIGNS}),
    "intro": ({*grid.INTRO_MODELS}, {*grid.INTRO_DESIGNS}),
}


class Scope(NamedTuple):
    grid: Grid
    whole: bool = False  # the paper's models and designs, and no others


def as_in_paper(study: Study | None, any_draws: bool = False) -> Scope:
    """The names that still mean what they do in the paper, under either protocol.

    The seed and the number of realizations are free.
    """
    if study is None:
        return Scope(NO_GRID)
    draws, noise_sd, effect = grid.SETTINGS[study.name]
    cells = [(name, n) for name, n in study.grid.cells if _has_built_in_covariates(study, name)]
    models = [
        name
        for name, model in study.models.items()
        if name in built_in.MODELS
        and repr(model) == repr(Model(Formula(built_in.MODELS[name]), Formula(noise_sd), effect))
    ]
    designs = [name for name, design in study.designs.items() if _is_unchanged(name, design)]
    if (study.settings.draws != draws and not any_draws) or not (cells and models and designs):
        return Scope(NO_GRID)
    whole = ({*models}, {*designs}) == ({*study.models}, {*study.designs}) == _WHOLE[study.name]
    return Scope(Grid(cells, models, designs), whole)


def _has_built_in_covariates(study: Study, name: str) -> bool:
    if name not in built_in.COVARIATES:
        return False
    spec = CovariatesSpec(**built_in.COVARIATES[name])
    source = resolve_source(spec)
    return repr([study.covariates[name], study.roles[name]]) == repr([source, roles(source, spec)])


def is_reproduction(study: Study) -> bool:
    """Whether the study is a part of the paper's, or all of it at any n, and nothing more."""
    (cells, models, designs), scope = study.grid, as_in_paper(study, any_draws=True)
    if scope.grid != study.grid or not {name for name, _ in cells} <= {*grid.COVARIATES}:
        return False
    if new_sizes(study):
        return not study.asks_for("power", "tradeoff") and {*study.estimators} <= {"", "adjusted_"}
    is_comparable = as_in_paper(study).grid == study.grid and all(
        n in grid.OLS_TABLES for _, n in cells
    )
    return is_comparable and {*models} <= {*grid.MODELS} and {*designs} <= {*grid.DESIGNS}


def whole_cells(study: Study | None) -> list[Cell]:
    """The cells with the paper's models and designs, and so with its tables' layout."""
    scope = as_in_paper(study, any_draws=True)
    return scope.grid.cells if scope.whole else []


def what_it_lacks(study: Study) -> str:
    """For the layout of the paper's tables; empty if nothing."""
    if any(name == "uniform" for name, _ in whole_cells(study)):
        return ""
    return (
        f"the covariates uniform, the designs {joined(grid.DESIGNS)}, and the models "
        f"{joined(grid.MODELS)}, with the paper's settings and no other designs or models"
    )


def new_sizes(study: Study) -> list[int]:
    return [n for name, n in whole_cells(study) if name == "uniform" and n not in grid.OLS_TABLES]


def with_new_sizes(studies: dict[str, Study]) -> dict[str, Study]:
    """The companion behind Table 1 runs at the main study's new sizes too."""
    if not (intro := studies.get("intro")):
        return studies
    sizes = sorted({*intro.settings.sample_sizes, *new_sizes(studies["main"])})
    settings = intro.settings.model_copy(update={"sample_sizes": sizes})
    return studies | {"intro": replace(intro, settings=settings)}


def has_printed_cells(studies: Mapping[str, Study]) -> bool:
    """Whether the run has any MSE that the paper prints too."""
    cells, models, designs = as_in_paper(studies["main"]).grid
    return "intro" in studies or (
        any(("uniform", n) in cells for n in grid.OLS_TABLES)
        and bool({*models} & {*grid.MODELS} and {*designs} & {*grid.DESIGNS})
    )


def _is_unchanged(name: str, configured: StudyDesign) -> bool:
    design, options = configured.design, configured.options
    defaults = [
        design.resolve({"protocol": protocol, "unique": options["unique"]})
        for protocol in ("paper", "script")
    ]
    return design.name == name and options in defaults


def has_table(number: str, study: Study) -> bool:
    """Whether the study runs all the cells of the paper's table with that number."""
    if number == "1" or study.name != "main":
        return (number, study.name) == ("1", "intro")
    scope, sizes = as_in_paper(study), {each: n for each, n, _ in grid.NUMBERED}
    return scope.whole and ("uniform", sizes[number]) in scope.grid.cells


def has_equation_3(study: Study) -> bool:
    """Whether the study is the main one, and has the two designs that the equation compares."""
    bases = {name: configured.design.name for name, configured in study.designs.items()}
    if study.name != "main" or bases.get("BCRD") != "BCRD" or bases.get("R") != "R":
        return False
    plain, best = study.designs["BCRD"].options, study.designs["R"].options
    return bool(best["objective"] == "mahalanobis" and best["ratio"] == plain["ratio"])


def balanced_dimensions(study: Study) -> dict[str, int]:
    """For each set of covariates: R balances all its columns in each virtual arm but one."""
    design, options = study.designs["R"].design, Options(**study.designs["R"].options)
    gaps = options.ratio.total - 1 if design.needs_virtual_arms(options) else 1
    return {name: gaps * rank for name, rank in study.ranks.items()}
