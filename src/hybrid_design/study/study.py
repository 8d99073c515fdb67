"""A study with every name resolved and checked."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from hybrid_design.analysis.estimators import Estimator
from hybrid_design.analysis.pilots import Margin, margin_of
from hybrid_design.common.messages import listing
from hybrid_design.costs import Cost, Size, in_turn
from hybrid_design.designs.catalogue import DESIGNS
from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.io.study_file import ARGUMENTS
from hybrid_design.io.text import typed
from hybrid_design.study.data.covariates import Population, Source
from hybrid_design.study.data.models import Model
from hybrid_design.study.data.roles import Roles
from hybrid_design.study.job import block_name
from hybrid_design.study.results import Goals, Grid, Labels
from hybrid_design.study.spec.built_in import OBSERVED
from hybrid_design.study.spec.settings import Settings
from hybrid_design.study.spec.sweeps import Swept
from hybrid_design.study.steps import allocations, gain, pairs, randomness, squared_errors, trials
from hybrid_design.study.study_design import StudyDesign


@dataclass(frozen=True)
class Study:
    name: str
    settings: Settings
    covariates: dict[str, Source]
    roles: dict[str, Roles]  # by set of covariates
    models: dict[str, Model]
    designs: dict[str, StudyDesign]
    labels: Labels
    swept: dict[str, Swept]  # by the name of the column in tables
    estimators: dict[str, Estimator] = field(default_factory=dict)  # by their files' prefix

    @property
    def reference(self) -> str:
        """The design that the others are measured against."""
        usual = "BCRD" if "BCRD" in self.designs else next(iter(self.designs))
        return self.settings.reference or usual

    @property
    def goals(self) -> Goals:
        given, ratios = self.settings, {k: d.ratio_in_words for k, d in self.designs.items()}
        own, labels = ratios[self.reference], self.labels.designs
        unlike = [f"{labels[k]} has {ratio}" for k, ratio in ratios.items() if ratio != own]
        usual = f", where {labels[self.reference]} has {own}"
        aims = (given.alpha, given.target_power, self.labels, given.target_mcse)
        unlike_arms = listing(unlike, 4) + usual if unlike else ""
        has_pilot = any(map(self.pilot, self.covariates))
        return Goals(self.reference, *aims, unlike_arms, given.realizations, has_pilot)

    @cached_property
    def goals_with_cost(self) -> Goals:
        """The goals, with a realization's cost. Few rules take it, since it often changes."""
        block, realizations = next(iter(self.blocks.items()))
        whole = in_turn([cost_of_block(self, *cell, block) for cell in self.grid.cells])
        return self.goals._replace(cost_of_one=whole.times(1 / len(realizations)))

    def notes(self, covariates: str) -> list[str]:
        """What became of a set's columns."""
        notes = list(self.covariates[covariates].notes)
        ignoring = [name for name, each in self.designs.items() if not each.design.uses_strata]
        if self.roles[covariates].strata and ignoring:
            notes.append(f"To {listing(ignoring)}, the strata are only ordinary covariates.")
        return notes + self._on_additive_effects(covariates)

    def _on_additive_effects(self, covariates: str) -> list[str]:
        """Warn of each model that adds the effect to a table's yes/no column."""
        source, notes = self.covariates[covariates], []
        if not isinstance(source, Population):
            return []
        for name, model in self.models.items():
            means, sds = model.moments(source.x, self.roles[covariates], np.zeros(len(source.x)))
            if means.common and sds and not sds[0].any() and len(np.unique(means.control)) == 2:
                notes.append(
                    f"Model {name} has only two values, and adds {means.common:g} to both, which "
                    "no treatment can do to a yes/no outcome. Name the column as the covariates' "
                    "outcome, and use the model observed, whose effect changes the risk."
                )
        return notes

    def pilot(self, covariates: str) -> Population | None:
        """The table that these covariates are sampled from, if they have one."""
        source = self.covariates[covariates]
        return source if isinstance(source, Population) else None

    @property
    def data_files(self) -> list[Path]:
        pilots = filter(None, map(self.pilot, self.covariates))
        return [each.file for each in pilots if each.file]

    def margins(self, estimator: Estimator) -> dict[tuple[str, str], Margin]:
        """The margin of each sample size from a pilot's outcome, by covariates and model."""
        margins = {}
        for name, roles in self.roles.items():
            for key, model in self.models.items():
                if (pilot := self.pilot(name)) and OBSERVED in map(fold, model.formula.variables):
                    y, seen = roles.evaluate(model.formula, pilot.x), roles.as_seen(0, pilot.x)
                    margins[name, key] = margin_of(y, seen.basis, estimator.name == "adjusted")
        return margins

    @cached_property
    def grid(self) -> Grid:
        cells = [(name, n) for name in self.covariates for n in self.settings.sample_sizes]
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
        return {name: self.roles[name].rank(source) for name, source in self.covariates.items()}

    def shares_pairs(self, name: str) -> bool:
        options = self.designs[name].options
        is_in_pairs = self.designs[name].design.paired and options["ratio"].total == 2
        return is_in_pairs and "batch" not in options and options.get("distance") == self.distance

    def asks_for(self, *names: str) -> bool:
        """Whether it has any of these analyses. The main study always has ``gain``."""
        always = ["gain"] if self.name == "main" else []
        return not {*self.settings.analyses, *always}.isdisjoint(names)

    @property
    def spans_sizes(self) -> bool:
        """Whether it has the sample sizes, and the errors, to show what changes with n."""
        return len(self.settings.sample_sizes) >= 3 and self.asks_for("gain")

    @property
    def usual_cell(self) -> tuple[str, int]:
        """The one that a report shows first: the paper's, as far as the study has it."""
        sizes = self.settings.sample_sizes
        covariates = "uniform" if "uniform" in self.covariates else next(iter(self.covariates))
        return covariates, 100 if 100 in sizes else max(sizes)

    def check_part(self, covariates: str | None, n: str | None, block: str | None) -> None:
        """Refuse the wildcards of a job that is not this study's."""
        is_unknown = (covariates and covariates not in self.covariates) or (
            n and int(n) not in self.settings.sample_sizes
        )
        if is_unknown or (block and block not in self.blocks):
            raise ValueError("this config has no such cell or block")

    def size(
        self,
        covariates: str = "",
        n: int | str = 0,
        design: str = "",
        block: str = "",
        estimator: str = "",
        **_: str,
    ) -> Size:
        """The size of a job on the whole study, or on the part of it that the arguments name."""
        n, draws = int(n), self.settings.draws
        columns = self.covariates[covariates].dimensions if covariates else 0
        return Size(
            realizations=len(self.blocks[block]) if block else self.settings.realizations,
            n=n,
            columns=columns,
            draws=draws,
            models=len(self.models),
            designs=len(self.designs),
            cells=len(self.grid.cells),
            drawing=self.designs[design].cost(n, columns, draws) if design else self._drawing_all,
            estimating=self.estimators[estimator].seconds if estimator in self.estimators else 0,
            has_more_arms=bool(design) and self.designs[design].has_more_arms,
        )

    @cached_property
    def _drawing_all(self) -> Cost:
        costs = [
            design.cost(n, self.covariates[covariates].dimensions, self.settings.draws)
            for covariates, n in self.grid.cells
            for design in self.designs.values()
        ]
        return in_turn(costs)

    def identity(self) -> str:
        """All that its results depend on, but for our code."""
        settings = self.settings.model_dump(exclude={"output", "store"})
        return repr(
            [self.name, settings, self.covariates, self.models, self.designs, self.estimators]
        )

    def description(self) -> dict[str, Any]:
        """What the report says of the study."""
        settings = self.settings.model_dump(exclude={"define", "store"})
        settings["define"] = typed(self.settings.define.model_dump(exclude_unset=True), ARGUMENTS)
        return {
            "settings": settings,
            "cells": self.grid.cells,
            "usual_cell": self.usual_cell,
            "models": {self.labels.models[name]: model for name, model in self.models.items()},
            "labels": self.labels.designs,
            "hybrids": [
                self.labels.designs[name]
                for name, each in self.designs.items()
                if each.design.name in ("MR", "MG")
            ],
            "designs": {
                name: each.design.description_at(each.options["ratio"])
                for name, each in self.designs.items()
            },
            "options": {name: each.settings_in_words() for name, each in self.designs.items()},
            "arms": {name: len(each.options["ratio"]) for name, each in self.designs.items()},
            "goals": self.goals_with_cost,
            "estimators": self.estimators,
            "swept": list(self.swept),
            "covariates": {
                name: {
                    "label": self.labels.covariates[name],
                    "law": self.covariates[name].describe(),
                    "names": roles.names,
                    "numbered": roles.numbered_names,
                    "origins": roles.origins,
                    "seen": roles.seen_names,
                    "used": list(dict.fromkeys(roles.sources)),
                    "strata": roles.strata_names,
                    "notes": self.notes(name),
                }
                for name, roles in self.roles.items()
            },
        }


def cost_of_block(study: Study, covariates: str, n: int, block: str) -> Cost:
    """The cost of all the steps on one block, by which a cluster's jobs are packed."""
    costs = [pairs.cost(study.size(covariates, n, block=block))]
    for design in study.designs:
        size = study.size(covariates, n, design, block)
        costs.append(allocations.cost(size))
        if study.asks_for("gain"):
            costs.append(gain.cost(size))
        if study.asks_for("randomness", "tradeoff"):
            costs.append(randomness.cost(size))
        for estimator in study.estimators:
            size = study.size(covariates, n, design, block, estimator)
            costs.append(squared_errors.cost(size))
            if study.asks_for("power", "tradeoff"):
                costs.append(trials.cost(size))
    return in_turn(costs)
