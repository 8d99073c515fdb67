"""Look up all that a study names: its covariates, models and designs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hybrid_design.analysis.estimators import ESTIMATORS, Estimator
from hybrid_design.common.messages import about, suggest
from hybrid_design.designs.catalogue import check_serves, find_design
from hybrid_design.io.study_file import read_study_file
from hybrid_design.pipeline_files import pipeline_folder
from hybrid_design.provenance.sources import source_of_draws
from hybrid_design.study.checks import check_size, check_study, try_out
from hybrid_design.study.data.covariates import Source, distribution, mix
from hybrid_design.study.data.models import model
from hybrid_design.study.data.populations import read_population
from hybrid_design.study.data.roles import roles
from hybrid_design.study.data.seeds import stream
from hybrid_design.study.own.design import own_design
from hybrid_design.study.own.estimator import own_estimator
from hybrid_design.study.results import Labels
from hybrid_design.study.spec import lookup
from hybrid_design.study.spec.define import CovariatesSpec, DesignSpec
from hybrid_design.study.spec.layers import read_layers
from hybrid_design.study.spec.settings import Settings, parse_settings
from hybrid_design.study.spec.sweeps import Variant, swept_keys
from hybrid_design.study.study import Study
from hybrid_design.study.study_design import StudyDesign


def studies_from(
    files: Sequence[Path], overrides: Mapping[str, Any], pipeline: Path
) -> dict[str, Study]:
    """Build the studies from config.yaml, the files and the overrides. A later one wins."""
    overrides = {key: value for key, value in overrides.items() if key != "pathvars"}  # Snakemake's
    given = read_layers([pipeline / "config.yaml", *files], overrides)
    return load_studies(given, [*(file.parent for file in reversed(files)), Path()], pipeline)


def load_studies(
    given: Mapping[str, Any], folders: Sequence[Path] = (Path(),), pipeline: Path | None = None
) -> dict[str, Study]:
    """The main study and then its companions, which take only its seed and output.

    They are not yet tried out.
    """
    settings = parse_settings(given)
    studies = {"main": resolve("main", settings, folders)}
    folder = (pipeline or pipeline_folder()) / "workflow" / "studies"
    known = {path.stem: path for path in sorted(folder.glob("*.yaml"))}
    waiting = list(settings.companions)
    for name in waiting:  # which grows by those that a companion brings along
        if name not in known:
            raise ValueError(f"companions: {name!r} is unknown. {suggest(name, known)}")
        shared = {"seed": settings.seed, "output": settings.output}
        with about(str(known[name])):
            own = parse_settings({"companions": []} | read_study_file(known[name]) | shared)
            studies[name] = resolve(name, own, [folder])
        waiting += [other for other in own.companions if other not in waiting]
    return studies


def resolve(name: str, settings: Settings, folders: Sequence[Path] = (Path(),)) -> Study:
    """Files are sought in ``folders``."""
    sets, responses = lookup.covariates(settings), lookup.models(settings)
    chosen = lookup.designs(settings)
    check_size(settings, len(sets), len(responses), len(chosen))
    sources, their_roles, models, designs = {}, {}, {}, {}
    for key, (variant, response) in responses.items():
        with about(f"define.models.{variant.base}"):
            models[key] = model(response)
    for key, (variant, source) in sets.items():
        with about(f"define.covariates.{variant.base}"):
            sources[key] = resolve_source(source, folders)
            their_roles[key] = roles(sources[key], source)
    for key, (variant, design) in chosen.items():
        with about(f"define.designs.{variant.base}"):
            designs[key] = _design(design, settings, folders)
    axes = {
        "covariates": _labelled(sets),
        "model": _labelled(responses),
        "design": _labelled(chosen),
    }
    swept = swept_keys(axes)
    labels = Labels(
        designs={key: variant.describe() for key, variant in axes["design"].items()},
        models={
            k: v.describe() if responses[k].spec.label else k for k, v in axes["model"].items()
        },
        covariates={
            k: v.describe() if sets[k].spec.label else k for k, v in axes["covariates"].items()
        },
    )
    study = Study(name, settings, sources, their_roles, models, designs, labels, swept)
    check_study(study)
    return replace(study, estimators={each.prefix: each for each in _estimators(study, folders)})


def _labelled(selected: Mapping[str, lookup.Selected[Any]]) -> dict[str, Variant]:
    """Each name's variant, with its definition's label in place of its definition's name."""
    return {
        key: variant._replace(base=" ".join((spec.label or variant.base).split()))
        for key, (variant, spec) in selected.items()
    }


def find_file(file: str, folders: Sequence[Path]) -> Path:
    for folder in folders:
        if (path := folder / Path(file).expanduser()).is_file():
            return path.resolve()
    raise ValueError(f"there is no file {file!r} beside the study file or in the current folder")


def resolve_source(spec: CovariatesSpec, folders: Sequence[Path] = ()) -> Source:
    if spec.distribution is not None:
        return distribution(spec.distribution, spec.parameters, spec.dimensions, spec.correlation)
    if spec.variables is not None:
        return mix(spec.variables)
    return read_population(spec, None if spec.file is None else find_file(spec.file, folders))


def _design(spec: DesignSpec, settings: Settings, folders: Sequence[Path]) -> StudyDesign:
    unique = settings.unique if spec.unique is None else spec.unique
    if spec.design is not None:
        design = find_design(spec.design)
        shared: dict[str, Any] = {"protocol": spec.protocol or settings.protocol, "unique": unique}
        shared |= {"alpha": settings.alpha} if "alpha" in design.options else {}
        options = design.resolve(shared | spec.built_in_options)
        check_serves(design, options["ratio"], is_later_batch="batch" in options)
        return StudyDesign(design, options, source_of_draws(design.draw))
    path, function = find_function(str(spec.function), folders)
    return own_design(
        path, function, spec.options | spec.sweep, unique=unique, equal_arms=spec.equal_arms
    )


def find_function(text: str, folders: Sequence[Path]) -> tuple[Path, str]:
    file, _, name = text.rpartition(":")
    if not file:
        raise ValueError("function must be a file and a name, like my_designs.py:alternate")
    return find_file(file if file.endswith((".py", ".R", ".r")) else f"{file}.py", folders), name


def _estimators(study: Study, folders: Sequence[Path]) -> Iterator[Estimator]:
    """A user's own is tried on subjects from the first cell."""
    for name, spec in lookup.estimators(study.settings).items():
        if spec is None:
            yield ESTIMATORS[name]
            continue
        try_out(study)
        (covariates, n), rng = study.grid.cells[0], stream(study.settings.seed, "", 0, 0, "try")
        x, roles = study.covariates[covariates].sample(n, rng), study.roles[covariates]
        outcomes = next(iter(study.models.values())).outcomes(x, roles, rng.standard_normal(n))
        with about(f"define.estimators.{name}"):
            file, function = find_function(spec.function, folders)
            own = own_estimator(name, file, function, spec, roles.as_seen(0, x), outcomes)
        yield own
