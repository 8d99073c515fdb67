"""Which part of a study was run under the paper's settings."""

from collections.abc import Mapping
from dataclasses import replace

from hybrid_design.common.messages import counted, joined
from hybrid_design.designs.options import Options
from hybrid_design.paper import grid
from hybrid_design.study.building import resolve_source
from hybrid_design.study.data.formula import Formula
from hybrid_design.study.data.models import Model
from hybrid_design.study.data.roles import roles
from hybrid_design.study.results import NO_GRID, Grid
from hybrid_design.study.spec import built_in
from hybrid_design.study.spec.define import CovariatesSpec
from hybrid_design.study.study import Study
from hybrid_design.study.study_design import StudyDesign


def as_in_paper(study: Study | None) -> Grid:
    """The names that still mean what they do in the paper, under either protocol.

    The seed and the numbers of realizations and draws are free, since no MSE depends on them.
    """
    found = _unchanged(study) if study else NO_GRID
    return found if all(found) else NO_GRID


def _unchanged(study: Study) -> Grid:
    noise_sd, effect = grid.SETTINGS[study.name]
    cells = [(name, n) for name, n in study.grid.cells if _has_built_in_covariates(study, name)]
    models = [
        name
        for name, model in study.models.items()
        if name in built_in.MODELS
        and repr(model) == repr(Model(Formula(built_in.MODELS[name]), Formula(noise_sd), effect))
    ]
    designs = [name for name, design in study.designs.items() if _is_unchanged(name, design)]
    return Grid(cells, models, designs)


def _has_built_in_covariates(study: Study, name: str) -> bool:
    if name not in built_in.COVARIATES:
        return False
    spec = CovariatesSpec(**built_in.COVARIATES[name])
    source = resolve_source(spec)
    return repr([study.covariates[name], study.roles[name]]) == repr([source, roles(source, spec)])


def _is_whole(study: Study) -> bool:
    """Whether it has the paper's models and designs, and no others."""
    _, models, designs = as_in_paper(study)
    papers = ({*grid.MODELS}, {*grid.DESIGNS})
    return ({*models}, {*designs}) == ({*study.models}, {*study.designs}) == papers


def has_the_papers_tests(study: Study) -> bool:
    """The paper's standard errors pool all models and designs, and count every draw."""
    return _is_whole(study) and study.settings.draws == grid.DRAWS


def is_reproduction(study: Study) -> bool:
    """Whether the study is a part of the paper's, or all of it at any n, and nothing more."""
    cells, models, designs = study.grid
    if as_in_paper(study) != study.grid or not {name for name, _ in cells} <= {*grid.COVARIATES}:
        return False
    if new_sizes(study):
        return not study.asks_for("power", "tradeoff") and {*study.estimators} <= {"", "adjusted_"}
    has_its_sizes = all(n in grid.OLS_TABLES for _, n in cells)
    return has_its_sizes and {*models} <= {*grid.MODELS} and {*designs} <= {*grid.DESIGNS}


def not_compared(study: Study) -> list[str]:
    """Why some of the published values do not stand beside a study that has the paper's names."""
    cells, models, designs = _unchanged(study)
    named = [
        [name for name in study.covariates if name == "uniform"],
        [name for name in study.models if name in grid.MODELS],
        [name for name in study.designs if name in grid.DESIGNS],
    ]
    if not all(named):
        return []
    reasons, kept = [], {*dict(cells), *models, *designs}
    if altered := [name for names in named for name in names if name not in kept]:
        reasons.append(
            f"The settings of {joined(altered)} are not the paper's, so their results are not "
            "compared with it."
        )
    if grid.OLS_TABLES.keys().isdisjoint(study.settings.sample_sizes):
        sizes = joined(list(map(str, grid.OLS_TABLES)))
        reasons.append(f"The paper's main simulation has values only at n = {sizes}.")
    elif study.settings.draws != grid.DRAWS and all([cells, models, designs]):
        reasons.append(
            f"With {counted(study.settings.draws, 'draw')} in place of the paper's {grid.DRAWS}, "
            "its stars and standard errors are left out, since they depend on that number. Its "
            "MSEs and claims do not."
        )
    return reasons


def new_sizes(study: Study) -> list[int]:
    """The sizes at which the paper's whole study is run, but which the paper lacks."""
    cells = as_in_paper(study).cells if _is_whole(study) else []
    return [n for name, n in cells if name == "uniform" and n not in grid.OLS_TABLES]


def with_new_sizes(studies: dict[str, Study]) -> dict[str, Study]:
    """The companion behind Table 1 runs at the main study's new sizes too."""
    if not (intro := studies.get("intro")):
        return studies
    sizes = sorted({*intro.settings.sample_sizes, *new_sizes(studies["main"])})
    settings = intro.settings.model_copy(update={"sample_sizes": sizes})
    return studies | {"intro": replace(intro, settings=settings)}


def has_printed_cells(studies: Mapping[str, Study]) -> bool:
    """Whether the run has any MSE that the paper prints too."""
    cells, models, designs = as_in_paper(studies["main"])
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


def has_equation_3(study: Study) -> bool:
    """Whether the study is the main one, and has the two designs that the equation compares."""
    bases = {name: configured.design.name for name, configured in study.designs.items()}
    if study.name != "main" or bases.get("BCRD") != "BCRD" or bases.get("R") != "R":
        return False
    plain, best = study.designs["BCRD"].options, study.designs["R"].options
    return bool(best["objective"] == "mahalanobis" and best["ratio"] == plain["ratio"])


def balanced_dimensions(study: Study) -> dict[str, int]:
    """How many means R balances: each set's columns, in every virtual arm but one."""
    design, options = study.designs["R"].design, Options(**study.designs["R"].options)
    gaps = options.ratio.total - 1 if design.needs_virtual_arms(options) else 1
    return {name: gaps * rank for name, rank in study.ranks.items()}
