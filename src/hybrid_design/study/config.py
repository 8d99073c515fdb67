"""From a study file to the studies that it asks for."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from hybrid_design.io.study_file import read_study_file
from hybrid_design.messages import about, suggest
from hybrid_design.pipeline_files import pipeline_folder
from hybrid_design.study.resolving import resolve
from hybrid_design.study.settings import parse_settings
from hybrid_design.study.study import Study


def merge(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Later values replace earlier ones, except that ``define`` is merged name by name."""
    merged = {**base, **over}
    if isinstance(base.get("define"), Mapping) and isinstance(over.get("define"), Mapping):
        merged["define"] = {**base["define"], **over["define"]}
        for kind, entries in base["define"].items():
            if isinstance(entries, Mapping) and isinstance(merged["define"][kind], Mapping):
                merged["define"][kind] = {**entries, **merged["define"][kind]}
    return merged


def read_layers(files: Sequence[Path], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Each of the files over the one before, then the overrides."""
    given: dict[str, Any] = {}
    for file in files:
        given = merge(given, read_study_file(file))
    return merge(given, overrides)


def output_folder(file: Path | None) -> Path:
    """Where the study in this file, or else the paper's, is written."""
    files = [pipeline_folder() / "config.yaml"]
    if file:
        files.append(file)
    return parse_settings(read_layers(files, {})).folder


def as_typed(config: Mapping[str, Any], arguments: Sequence[str]) -> dict[str, Any]:
    """Undo the guesses of Snakemake's ``--config``, to which ``output=2025_01_10`` is 20250110."""
    config = dict(config)
    for argument in arguments:
        key, _, text = argument.partition("=")
        with suppress(ValueError):
            if config.get(key) == float(text):
                config[key] = text
    return config


def load_studies(
    given: Mapping[str, Any], folders: Sequence[Path] = (Path(),), pipeline: Path | None = None
) -> dict[str, Study]:
    """The main study and then its companions, which take only its seed and output."""
    settings = parse_settings(given)
    studies = {"main": resolve("main", settings, folders)}
    folder = (pipeline or pipeline_folder()) / "workflow" / "studies"
    known = {path.stem: path for path in sorted(folder.glob("*.yaml"))}
    for name in settings.companions:
        if name not in known:
            raise ValueError(f"companions: {name!r} is unknown. {suggest(name, known)}")
        shared = {"seed": settings.seed, "output": settings.output, "companions": []}
        with about(str(known[name])):
            own = parse_settings(read_study_file(known[name]) | shared)
            studies[name] = resolve(name, own, [folder])
    return studies
