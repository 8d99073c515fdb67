# The config, the paths, and the helpers that rules share. CONTRIBUTING.md explains them.

import os
import re
from functools import cache, partial

from hybrid_design.analysis.estimators import ESTIMATORS
from hybrid_design.cluster.bundles import Bundles
from hybrid_design.cluster.shares import USUAL_SHARES
from hybrid_design.costs import Cost
from hybrid_design.paper.scope import with_new_sizes
from hybrid_design.pipeline_files import FRUGAL, STUDY_VARIABLE, named_study_files
from hybrid_design.report.catalogue import TABLES
from hybrid_design.running.caller import call_step
from hybrid_design.running.console import LOG_MARK, plain_errors
from hybrid_design.running.resources import as_resources
from hybrid_design.running.run import IDENTITIES, Run
from hybrid_design.provenance.sources import source_of
from hybrid_design.study.building import studies_from
from hybrid_design.study.spec.layers import as_typed

with plain_errors():
    if workflow.modifier.is_main_snakefile():
        # We read the files ourselves. Snakemake would merge two definitions key by key, and would
        # take `no` and `010` for something else.
        given = workflow.config_settings
        if any(each.startswith("--arch") for each in sys.argv):
            raise ValueError("--archive would pack none of the study. Use: hybrid-design archive")
        overrides = as_typed(given.config, given.config_args or [])
        files = [*named_study_files(), *map(Path, given.configfiles)]
        STUDIES = studies_from(files, overrides, PIPELINE)
        os.environ.update(FRUGAL)
    else:
        STUDIES = studies_from([], config, PIPELINE)  # a module has what its importer gives it
STUDIES = with_new_sizes(STUDIES)
MAIN = STUDIES["main"]
FOLDER_NAME = MAIN.settings.folder.name  # which keeps LaTeX labels apart from another study's
BY_PREFIX = {each.prefix: each for each in ESTIMATORS.values()} | MAIN.estimators
CELL = "study={study}/covariates={covariates}/n={n}"


pathvars:
    results=str(MAIN.settings.folder / "results"),
    figures=str(MAIN.settings.folder / "figures"),


wildcard_constraints:
    study="|".join(STUDIES),
    covariates="|".join(re.escape(name) for study in STUDIES.values() for name in study.covariates),
    design="|".join(re.escape(name) for study in STUDIES.values() for name in study.designs),
    n="|".join(str(n) for study in STUDIES.values() for n in study.settings.sample_sizes),
    # What the names of an estimator's files start with: nothing, or "adjusted_".
    estimator="|".join(BY_PREFIX),
    block=r"\d+-\d+",


with plain_errors():
    RUN = Run.of(workflow, STUDIES)
    BUNDLES = Bundles(RUN)
BUNDLED = BUNDLES.most > 0  # then a job on a block is a local one, which waits for its bundle
call = partial(call_step, RUN)


def if_outdated():
    """For the input `rerun`: what makes a job run when its files are outdated.

    That is a file which every run writes anew. While the job's files are current, it is ancient().
    """

    def rerun(wildcards):
        if not RUN.snakemake.leads:  # with other inputs than its run saw, it would repeat others
            return [rerun_file(is_due=False)]
        files = [rerun_file(RUN.is_due(rerun, wildcards))]
        if "block" in wildcards.keys() and BUNDLES.are_used:
            files += expand(rules.simulate_batch.output, batch=BUNDLES.number_for(wildcards))
        return files

    return rerun


def rerun_file(is_due):
    file = local(str(RUN.rerun_path))
    return file if is_due else ancient(file)


def if_left_over(wildcards):
    """A bundle's temporary files must not pass for this run's, if a killed run has left them."""
    return rerun_file(any(RUN.folder.manifest.folder.glob(f"batch-{wildcards.batch}.*")))


def folder_cleared(wildcards):
    """For a target's input: outdated files are removed, even if there is nothing to compute."""
    return rules.prepare_folder.output if RUN.needs_preparing() else []


def paper_first(wildcards):
    """Run the paper's own jobs before the companions'."""
    return int(wildcards.get("study", "main") in ("main", "intro"))


def study_of(wildcards):
    study = STUDIES[wildcards.get("study", "main")]
    study.check_part(*map(wildcards.get, ("covariates", "n", "block")))
    return study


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


def estimator_of(wildcards):
    return BY_PREFIX[wildcards.estimator]


def own_estimators_of(wildcards):
    return [name for name in study_of(wildcards).settings.estimators if name not in ESTIMATORS]


def design_of(wildcards):
    return study_of(wildcards).designs[wildcards.design]


def design_probe(wildcards):
    """For params: what the job's design depends on, if that is the user's own."""
    method = f"design {wildcards.design}"
    return RUN.probes.of(wildcards.study, method, wildcards.covariates, wildcards.n)


def estimator_probe(wildcards):
    """For params: what the job's estimator depends on, if that is the user's own."""
    method = f"estimator {estimator_of(wildcards).name}"
    return RUN.probes.of(wildcards.study, method, wildcards.covariates, wildcards.n)


def matching_of(wildcards):
    """The design, if it has pairs for an estimator to ask for."""
    return design_of(wildcards) if design_of(wildcards).design.paired else None


def roles_of(wildcards):
    return study_of(wildcards).roles[wildcards.covariates]


def needs_pairs(wildcards):
    return study_of(wildcards).shares_pairs(wildcards.design)


def requests(cost, probe=None):
    """For resources: what a step's cost function gives for the size of the job.

    With a probe, the time that the user's function was measured to take is added.
    """

    @cache
    def cost_for(study="main", **part):
        return cost(STUDIES[study].size(**part))

    def whole(wildcards):
        own = probe and probe(wildcards)
        seconds = own.seconds * len(study_of(wildcards).blocks[wildcards.block]) if own else 0
        return cost_for(**wildcards).plus(Cost(seconds))

    return as_resources(whole)


def asking_for(*names):
    """The studies with any of these among their analyses."""
    return [study.name for study in STUDIES.values() if study.asks_for(*names)]


def files_of(patterns, study, grid=None, estimator=""):
    """A study's files for every cell, design and block; none if the study is not run."""
    if study not in STUDIES:
        return []
    cells, _, designs = grid or STUDIES[study].grid
    rest = dict(study=study, design=designs, block=STUDIES[study].blocks, estimator=estimator)
    paths = (
        p for covariates, n in cells for p in expand(patterns, covariates=covariates, n=n, **rest)
    )
    return list(dict.fromkeys(paths))


def with_every_estimator(patterns, study):
    return files_of(patterns, study, estimator=list(STUDIES[study].estimators))


def with_every_test(patterns, study):
    """The study's files for each estimator that has a test, if the study asks for power."""
    return files_of(patterns, study, estimator=TABLES["power"].prefixes(STUDIES[study]))


def sweep_figures(study, measure, estimators):
    """One for each of the study's swept keys and sample sizes."""
    each = dict(key=STUDIES[study].swept, n=STUDIES[study].settings.sample_sizes)
    return expand(
        rules.plot_sweep.output, study=study, measure=measure, estimator=estimators, **each
    )


def table_files(study, names=TABLES):
    """The study's files of these tables, in each format."""
    stems = [prefix + name for name in names for prefix in TABLES[name].prefixes(STUDIES[study])]
    return [f"<results>/tables/{study}/{s}.{kind}" for s in stems for kind in ("csv", "md", "tex")]


def gathered(pattern):
    """For input: the files of the job's study, or of its cell and estimator if it has them."""

    def files(wildcards):
        grid = grid_of(wildcards)
        if "n" in wildcards.keys():
            grid = grid._replace(cells=[(wildcards.covariates, wildcards.n)])
        return files_of(pattern, wildcards.study, grid, wildcards.get("estimator", ""))

    return files


def of_pilots(pattern):
    """For input: as gathered, but only for the cells whose subjects come from a table."""

    def files(wildcards):
        study = study_of(wildcards)
        cells = [cell for cell in study.grid.cells if study.pilot(cell[0])]
        return files_of(pattern, study.name, study.grid._replace(cells=cells))

    return files


def in_exhibit(pattern, exhibits):
    """For input: the main study's files for the cell of the job's table or figure."""

    def files(wildcards):
        exhibit = exhibits[wildcards.exhibit]
        return files_of(
            pattern, "main", MAIN.grid._replace(cells=[(exhibit.covariates, exhibit.n)])
        )

    return files


def table(stem):
    marked = report(f"{stem}.csv", category="Tables", subcategory=Path(stem).parent.name)
    return [update(marked), update(f"{stem}.md"), update(f"{stem}.tex")]


def figure(stem, subcategory="{study}"):
    marked = report(f"{stem}.png", category="Figures", subcategory=subcategory)
    return [update(marked), update(f"{stem}.pdf")]


def only(suffix, paths):
    return [path for path in paths if isinstance(path, str) and path.endswith(suffix)]
