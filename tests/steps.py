"""Call the steps in this process, each with a ``Job`` as its rule would make it."""

from pathlib import Path
from types import SimpleNamespace

from hybrid_design.analysis.estimators import ESTIMATORS
from hybrid_design.paper import comparison
from hybrid_design.paper.scope import as_in_paper, balanced_dimensions, has_equation_3
from hybrid_design.report import fragment
from hybrid_design.report.tables import (
    across_n,
    efficiency,
    equation_3,
    power,
    precision,
    rates,
    results,
)
from hybrid_design.report.tables import gain as gain_table
from hybrid_design.report.tables import randomness as randomness_table
from hybrid_design.study.building import load_studies
from hybrid_design.study.checks import try_out
from hybrid_design.study.job import Job
from hybrid_design.study.results import NO_GRID
from hybrid_design.study.steps import (
    allocations,
    gain,
    pairs,
    randomness,
    realizations,
    squared_errors,
    trials,
)

SMALL = {
    "sample_sizes": [12],
    "covariates": ["uniform"],
    "models": ["Z", "LNL"],
    "designs": ["BCRD", "R", "MG"],
    "realizations": 4,
    "draws": 20,
    "block_size": 2,
    "analyses": [],
    "companions": [],
}


def job(wildcards, inputs, outputs, params):
    return Job(*(SimpleNamespace(**each) for each in (wildcards, inputs, outputs, params)), 1)


def studies_for(folder, **settings):
    studies = load_studies(SMALL | settings, [folder])
    try_out(studies["main"])
    return studies


class Stepped:
    """A small study's checkpoints, where a run would put them. Its methods add tables."""

    def __init__(self, folder, **settings):
        self.results, self.study = Path(folder, "results"), studies_for(folder, **settings)["main"]
        for covariates, n in self.study.grid.cells:
            for block in self.study.blocks:
                self._simulate(covariates, n, block)

    def _simulate(self, covariates, n, block):
        study, names = self.study, {"covariates": covariates, "n": str(n), "block": block}
        params = study.settings.model_dump(include={"seed", "draws", "alpha"})
        params |= {"covariates": study.covariates[covariates], "roles": study.roles[covariates]}
        params |= {
            "models": study.models,
            "distance": study.distance,
            "pilot": study.pilot(covariates),
        }
        files = {}

        def call(step, *outputs, prefix="", **more):
            keys = [f"{key}={names[key]}" for key in ("covariates", "n", "design") if key in names]
            for name in outputs:
                folder = self.results.joinpath("checkpoints", prefix + name, "study=main", *keys)
                files[name] = folder / f"{block}.parquet"
            step(job(names, files, files, params | more))

        call(realizations.draw, "realizations")
        if any(map(study.shares_pairs, study.designs)):
            call(pairs.match, "pairs")
        shared = files.get("pairs")
        for names["design"], design in study.designs.items():
            files["pairs"] = shared if study.shares_pairs(names["design"]) else []
            call(allocations.draw, "allocations", design=design)
            call(gain.measure, "exact_errors")
            params["matching"] = design if design.design.paired else None
            params["to_redraw"] = design if design.has_more_arms else None
            for prefix, estimator in study.estimators.items():
                outputs = ("squared_errors", "summaries")
                call(squared_errors.compute, *outputs, prefix=prefix, estimator=estimator)
                if study.asks_for("power") and estimator.tests:
                    call(trials.simulate, "trials", prefix=prefix, estimator=estimator)
            if study.asks_for("randomness"):
                call(randomness.measure, "randomness")

    def files(self, step):
        return list(self.results.glob(f"checkpoints/{step}/**/*.parquet"))

    def _tabulate(self, step, outputs, prefix="", **params):
        study, folder = self.study, self.results / "tables/main"
        inputs = {name: self.files(prefix + name) for name in ("summaries", "trials")}
        inputs |= {"metrics": self.files("randomness"), "exact_errors": self.files("exact_errors")}
        inputs |= {name: folder / f"{name}.csv" for name in ("efficiency", "mse", "ratios", "gain")}
        inputs["of_pilots"] = inputs["exact_errors"]
        if step is not results.tabulate and not inputs["mse"].exists():
            self.results_tables()
        if "own_estimators" in params:
            inputs["summaries"] = self.files("*_summaries")
        paths = {
            key: [folder / f"{prefix}{name}.{kind}" for kind in ("csv", "md", "tex")]
            for key, name in outputs.items()
        }
        params = {"grid": study.grid, "swept": study.swept, "goals": study.goals} | params
        params["draws"] = study.settings.draws
        step(job({}, inputs, paths, params | {"estimator": study.estimators[prefix]}))
        return self

    def results_tables(self, prefix=""):
        outputs = {each.name: each.name for each in results.TABLES}
        return self._tabulate(results.tabulate, outputs, prefix)

    def efficiency(self, prefix=""):
        is_bcrd = self.study.reference == "BCRD"
        return self._tabulate(
            efficiency.tabulate, {"table": "efficiency"}, prefix, reference_is_bcrd=is_bcrd
        )

    def equation_3(self):
        if not has_equation_3(self.study):
            return self
        params = {"ranks": balanced_dimensions(self.study)}
        params["keep"] = self.study.designs["R"].options["keep"]
        return self._tabulate(equation_3.tabulate, {"table": "equation_3"}, **params)

    def power(self, prefix=""):
        outputs = {"power": "power", "sample_size": "sample_size"}
        steps = {name: each.options["ratio"].total for name, each in self.study.designs.items()}
        margins = self.study.margins(self.study.estimators[prefix])
        return self._tabulate(power.tabulate, outputs, prefix, steps=steps, margins=margins)

    def precision(self):
        more = {"realizations": self.study.settings.realizations}
        more["goals"] = self.study.goals_with_cost
        return self._tabulate(precision.tabulate, {"table": "precision"}, **more)

    def gain(self):
        own = [name for name in self.study.settings.estimators if name not in ESTIMATORS]
        return self._tabulate(gain_table.tabulate, {"table": "gain"}, own_estimators=own)

    def randomness(self):
        return self._tabulate(randomness_table.tabulate, {"table": "randomness"})

    def rates(self):
        outputs, bases = {"slopes": "slopes", "switches": "switches"}, self.study.labels.designs
        return self._tabulate(
            rates.tabulate, outputs, ranks=self.study.ranks, uniform=[], bases=bases
        )

    def across_n(self):
        study = self.gain().study
        bases = {name: each.plain_name for name, each in study.designs.items()}
        more = {"covariates": study.covariates, "roles": study.roles, "models": study.models}
        self._tabulate(across_n.tabulate_convergence, {"table": "convergence"}, bases=bases, **more)
        return self._tabulate(across_n.tabulate_crossover, {"table": "crossover"})

    def fragments(self):
        folder, study = self.results / "tables/main", self.study
        tables = list(folder.glob("*.csv"))
        wanted = [k for k in fragment.fragments_of(study) if folder / f"{k.table}.csv" in tables]
        output = {"fragments": [folder / f"latex/{each.stem}.tex" for each in wanted]}
        params = {"goals": study.goals, "estimators": study.estimators, "folder_name": ""}
        fragment.write(job({}, {"tables": tables}, output, params | {"fragments": wanted}))
        return self

    def comparison(self):
        inputs = {"main": self.files("summaries"), "intro": []}
        grids = {"main": as_in_paper(self.study), "intro": NO_GRID}
        comparison.compare(job({}, inputs, {"comparison": self.results / "comparison.csv"}, grids))
        return self
