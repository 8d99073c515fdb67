# The config, the paths, and the helpers that rules share. docs/development.md explains a rule.

import re
from functools import cache, partial

from hybrid_design.report.steps import latex_fragment
from hybrid_design.running.caller import call_step
from hybrid_design.running.config import studies_from
from hybrid_design.running.console import plain_errors
from hybrid_design.running.resources import as_resources
from hybrid_design.running.run import Run
from hybrid_design.sources import source_of

with plain_errors():
    STUDIES = studies_from(workflow, config, PIPELINE)
MAIN = STUDIES["main"]
CELL = "study={study}/covariates={covariates}/n={n}"


pathvars:
    results=str(MAIN.settings.folder / "results"),
    figures=str(MAIN.settings.folder / "figures"),


wildcard_constraints:
    study="|".join(STUDIES),
    covariates="|".join(re.escape(name) for study in STUDIES.values() for name in study.covariates),
    design="|".join(re.escape(name) for study in STUDIES.values() for name in study.designs),
    n="|".join(str(n) for study in STUDIES.values() for n in study.settings.sample_sizes),
    block=r"\d+-\d+",


with plain_errors():
    RUN = Run.of(workflow, STUDIES)
call = partial(call_step, RUN)


def study_of(wildcards):
    return STUDIES[wildcards.get("study", "main")]


def setting(key):
    """For params: a key of the job's study."""
    return lambda wildcards: getattr(study_of(wildcards).settings, key)


def of_study(name):
    """For params: something that the job's Study has worked out from its keys."""
    return lambda wildcards: getattr(study_of(wildcards), name)


def grid_of(wildcards):
    return study_of(wildcards).grid


def covariates_of(wildcards):
    return study_of(wildcards).covariates[wildcards.covariates]


def roles_of(wildcards):
    return study_of(wildcards).roles[wildcards.covariates]


def needs_pairs(wildcards):
    return study_of(wildcards).shares_pairs(wildcards.design)


def requests(cost):
    """For resources: what a step's cost function gives for the size of the job."""

    @cache
    def cost_for(study="main", **part):
        return cost(STUDIES[study].size(**part))

    return as_resources(lambda wildcards: cost_for(**wildcards))


def asking_for(*names):
    """The studies with all of these among their analyses and estimators."""
    return [study.name for study in STUDIES.values() if all(map(study.asks_for, names))]


def needing(name):
    """The studies that need that analysis's checkpoints, for itself or for another."""
    return [study.name for study in STUDIES.values() if study.needs(name)]


def files_of(patterns, study, grid=None):
    """A study's files for every cell, design and block; none if the study is not run."""
    if study not in STUDIES:
        return []
    cells, _, designs = grid or STUDIES[study].grid
    each = partial(expand, patterns, study=study, design=designs, block=STUDIES[study].blocks)
    paths = (path for covariates, n in cells for path in each(covariates=covariates, n=n))
    return list(dict.fromkeys(paths))


def by_covariates(patterns, studies):
    """The files for every set of covariates in each of the studies."""
    return [expand(patterns, study=name, covariates=STUDIES[name].covariates) for name in studies]


def fragments_of(pattern, tables):
    """The LaTeX fragments of the tables whose files are given."""
    found = []
    for path in map(Path, only(".csv", tables)):
        study, name = path.parent.name, path.stem
        endings = latex_fragment.endings(name, STUDIES[study].settings.sample_sizes)
        found += expand(pattern, study=study, table=name, ending=endings)
    return found


def gathered(pattern):
    """For input: the files of the job's study, or of its cell if it has one."""

    def files(wildcards):
        grid = grid_of(wildcards)
        if "n" in wildcards.keys():
            grid = grid._replace(cells=[(wildcards.covariates, wildcards.n)])
        return files_of(pattern, wildcards.study, grid)

    return files


def table(stem):
    marked = report(f"{stem}.csv", category="Tables", subcategory=Path(stem).parent.name)
    return [marked, f"{stem}.md", f"{stem}.tex"]


def figure(stem):
    return [report(f"{stem}.png", category="Figures", subcategory="{study}"), f"{stem}.pdf"]


def only(suffix, paths):
    return [path for path in paths if path.endswith(suffix)]
