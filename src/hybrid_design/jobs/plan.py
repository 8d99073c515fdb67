"""Every job that a config asks for: what it reads, writes and depends on."""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hybrid_design.analysis import grid
from hybrid_design.io.checkpoints import FOLDER, Checkpoint
from hybrid_design.jobs import costs, layout, sources
from hybrid_design.jobs.costs import Cost
from hybrid_design.study.scope import as_in_paper
from hybrid_design.study.study import Block, Study
from hybrid_design.versions import versions

MAX_JOBS = 100_000
MAX_CELLS = 200


@dataclass(eq=False)
class Job:
    rule: str
    wildcards: dict[str, Any]
    needs: list["Job"]
    outputs: list[Path]
    fingerprint: str  # of its settings, our code for it and the fingerprints of its needs
    modules: str
    cost: Cost
    study: Study
    block: Block | None  # for a job that writes checkpoints
    root: Path

    @property
    def checkpoints(self) -> list[Checkpoint]:
        depth = len((self.root / FOLDER).parts)
        paths = self.outputs if self.block else []
        return [Checkpoint(path.parts[depth], path, self.fingerprint) for path in paths]


class Plan:
    """``jobs`` is keyed by first output, and lists each job after those that it needs."""

    def __init__(self, studies: Sequence[Study]) -> None:
        self.studies, self.root = studies, Path(studies[0].settings.output).expanduser()
        self.jobs: dict[Path, Job] = {}
        _check_size(studies)
        for study in studies:
            self._add_study(study)
        self._add_verdicts()

    def select(self, wanted: Callable[[Job], object]) -> list[Job]:
        return [job for job in self.jobs.values() if wanted(job)]

    def with_dependents(self, jobs: set[Job]) -> set[Job]:
        found = set(jobs)
        for job in self.jobs.values():
            if not found.isdisjoint(job.needs):
                found.add(job)
        return found

    def _add(
        self,
        rule: str,
        where: Study | Block,
        needs: Iterable[Job],
        settings: Any,
        cost: Cost = Cost(3),  # noqa: B008
        *,
        outputs: Sequence[str] = (),
        modules: str = "",
        **wildcards: Any,
    ) -> Job:
        block, study = (where, where.study) if isinstance(where, Block) else (None, where)
        wildcards["study"] = study.name
        if block:
            name = layout.block_name(block.realizations)
            wildcards |= {"covariates": block.covariates, "n": block.n, "block": name}
        paths = [pattern.format(**wildcards) for pattern in outputs or layout.OUTPUTS[rule]]
        needs, modules = list(needs), f"{sources.MODULES[rule]} {modules}"
        content = [paths, settings, sources.digest(modules), [job.fingerprint for job in needs]]
        fingerprint = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
        files = [self.root / path for path in paths]
        job = Job(
            rule, wildcards, needs, files, fingerprint, modules, cost, study, block, self.root
        )
        self.jobs[files[0]] = job
        return job

    def _add_block(self, block: Block) -> list[Job]:
        study, settings = block.study, block.study.settings
        identity = [settings.seed, block.source.identity]
        subjects = self._add("draw_realizations", block, [], identity, costs.realizations(block))
        pairs, ends = [], []
        if any(map(study.shares_pairs, study.designs)):
            pairs = [
                self._add("match_pairs", block, [subjects], study.distance, costs.pairs(block))
            ]
        responses = [
            [[name, formula.identity] for name, formula in study.models.items()],
            [block.source.names, settings.noise_sd, settings.treatment_effect],
        ]
        rules = ["compute_squared_errors"]
        rules += ["compute_adjusted_errors"] * ("adjusted" in settings.estimators)
        for name, design in study.designs.items():
            drawn = self._add(
                "draw_allocations",
                block,
                [subjects, *pairs * study.shares_pairs(name)],
                [design.identity, settings.draws],
                costs.allocations(block, design),
                modules=sources.design_modules(design.base),
                design=name,
            )
            for rule in rules:
                cost = costs.squared_errors(block)
                ends.append(self._add(rule, block, [subjects, drawn], responses, cost, design=name))
            if "randomness" in settings.analyses:
                cost = costs.randomness(block)
                ends.append(self._add("measure_randomness", block, [drawn], [], cost, design=name))
        return ends

    def _add_study(self, study: Study) -> None:
        by_rule: dict[str, list[Job]] = {}
        for covariates, n in study.cells():
            ends = [job for block in study.blocks(covariates, n) for job in self._add_block(block)]
            for job in ends:
                by_rule.setdefault(job.rule, []).append(job)
            if "densities" in study.settings.analyses:
                errors = [job for job in ends if job.rule == "compute_squared_errors"]
                cost = costs.gathering(study, squared_errors=True)
                self._add("plot_densities", study, errors, [], cost, covariates=covariates, n=n)
        errors, cost = by_rule["compute_squared_errors"], costs.gathering(study)
        results = self._add("tabulate_results", study, errors, [], cost)
        if adjusted := by_rule.get("compute_adjusted_errors"):
            self._add("tabulate_adjusted", study, adjusted, [], cost)
        if "rates" in study.settings.analyses:
            self._add("tabulate_rates", study, errors, [], cost)
            self._add("plot_rates", study, [results], [])
        if metrics := by_rule.get("measure_randomness"):
            table = self._add("tabulate_randomness", study, metrics + errors, [], cost)
            self._add("plot_randomness", study, [table], [])
        if study.name == "main":
            for covariates in study.covariates:
                self._add("plot_mse", study, [results], [], covariates=covariates)
            if _has_equation_3(study):
                self._add("tabulate_equation_3", study, errors, [], cost)

    def _add_verdicts(self) -> None:
        main, cost = self.studies[0], costs.gathering(self.studies[0])
        scopes = {study.name: as_in_paper(study) for study in self.studies}

        def of(rule: str, *studies: str) -> list[Job]:
            return self.select(lambda job: job.rule == rule and job.study.name in studies)

        sizes = {n for covariates, n in scopes["main"].cells if covariates == "uniform"}
        numbered = [name for name, n, _ in grid.NUMBERED if n in sizes and scopes["main"].whole]
        outputs = _paper_tables("main", numbered)
        outputs += _paper_tables("intro", ["1"] * ("intro" in scopes))
        if outputs:
            self._add(
                "tabulate_paper", main, of("tabulate_results", "main", "intro"), [], outputs=outputs
            )
        self._add(
            "compare_with_paper", main, of("compute_squared_errors", "main", "intro"), scopes, cost
        )
        evidence = of("compute_squared_errors", "main", "variants") + of("tabulate_rates", "rates")
        evidence += of("measure_randomness", "randomness") + of("tabulate_equation_3", "main")
        self._add("judge_claims", main, evidence, scopes, cost)
        shown = [
            main.settings.model_dump(),
            versions(),
            [s.notes for s in main.covariates.values()],
        ]
        self._add("write_report", main, self.select(lambda job: not job.block), shown)


def _paper_tables(study: str, names: Iterable[str]) -> list[str]:
    return [path.format(study=study) for path in layout.tables(*(f"table_{n}" for n in names))]


def _has_equation_3(study: Study) -> bool:
    bases: Mapping[str, object] = {name: design.base for name, design in study.designs.items()}
    ours = bases.get("BCRD") == "BCRD" and bases.get("R") == "R"
    return ours and study.designs["R"].options["objective"] == "mahalanobis"


def _check_size(studies: Sequence[Study]) -> None:
    for study in studies:
        settings, cells = study.settings, len(study.cells())
        if cells > MAX_CELLS:
            raise ValueError(f"covariates × sample_sizes is {cells}, over the limit of {MAX_CELLS}")
        steps = 2 + ("adjusted" in settings.estimators) + ("randomness" in settings.analyses)
        blocks = -(-settings.realizations // settings.block_size)
        if (jobs := cells * blocks * (2 + steps * len(study.designs))) > MAX_JOBS:
            raise ValueError(
                f"block_size: the study would need {jobs:,} jobs, over the limit of {MAX_JOBS:,}. "
                "Raise block_size, or ask for fewer realizations."
            )
