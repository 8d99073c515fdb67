"""Which part of a study was run under the paper's settings."""

from typing import NamedTuple

from hybrid_design.analysis import grid
from hybrid_design.designs.catalogue import CHOICES, DESIGNS, resolve_options
from hybrid_design.study import paper
from hybrid_design.study.covariates import Distribution
from hybrid_design.study.formula import Formula
from hybrid_design.study.study import Study

_GRIDS = {
    "main": ({*grid.MODELS}, {*grid.DESIGNS}),
    "intro": ({*grid.INTRO_MODELS}, {*grid.INTRO_DESIGNS}),
}


class Scope(NamedTuple):
    cells: list[tuple[str, int]]
    models: list[str]
    designs: list[str]
    whole: bool = False  # the paper's models and designs, and no others


def as_in_paper(study: Study) -> Scope:
    """The names that still mean what they do in the paper, under either protocol.

    The seed and the number of realizations are free.
    """
    settings = study.settings
    found = (settings.draws, settings.noise_sd, settings.treatment_effect)
    cells = [
        (name, n)
        for name, n in study.cells()
        if name in paper.COVARIATES
        and study.covariates[name].identity == Distribution(paper.COVARIATES[name]).identity
    ]
    models = [
        name
        for name, formula in study.models.items()
        if name in paper.MODELS and formula.identity == Formula(paper.MODELS[name]).identity
    ]
    designs = [
        name
        for name, (base, options) in study.designs.items()
        if name == base
        and name in DESIGNS
        and any(
            options == resolve_options(name, {"protocol": protocol, "unique": options["unique"]})
            for protocol in CHOICES["protocol"]
        )
    ]
    if found == paper.SETTINGS.get(study.name) and cells and models and designs:
        whole = ({*models}, {*designs}) == ({*study.models}, {*study.designs}) == _GRIDS[study.name]
        return Scope(cells, models, designs, whole)
    return Scope([], [], [])
