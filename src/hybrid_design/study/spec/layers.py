"""A study's keys, from its files and the command line, each laid over the one before."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from hybrid_design.io.study_file import parse, read_study_file
from hybrid_design.pipeline_files import pipeline_folder
from hybrid_design.study.spec.settings import parse_settings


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
        if key == "define":  # whose quotes it has dropped
            config[key] = parse(text, (key,))
        with suppress(ValueError):
            if config.get(key) == float(text):
                config[key] = text
    return config
