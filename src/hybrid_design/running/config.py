"""The studies that Snakemake was asked for."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from hybrid_design.pipeline_files import STUDY_VARIABLE
from hybrid_design.study.config import as_typed, load_studies, read_layers
from hybrid_design.study.study import Study


def studies_from(workflow: Any, config: Mapping[str, Any], pipeline: Path) -> dict[str, Study]:
    """config.yaml, then the file given to `hybrid-design run`, then --configfile and --config.

    We read those files ourselves: Snakemake merges definitions key by key, and takes `no` and `010`
    for something else. A module has only the ``config`` that its importer gives it.
    """
    files = []
    if workflow.modifier.is_main_snakefile():
        if STUDY_VARIABLE in os.environ:
            workflow.register_envvars(STUDY_VARIABLE)
            files.append(Path(unquote(os.environ[STUDY_VARIABLE], errors="surrogateescape")))
        files += map(Path, workflow.config_settings.configfiles)
        config = workflow.config_settings.config
    overrides = as_typed(config, workflow.config_settings.config_args or [])
    overrides.pop("pathvars", None)  # Snakemake's own key
    given = read_layers([pipeline / "config.yaml", *files], overrides)
    return load_studies(given, [*(file.parent for file in reversed(files)), Path()], pipeline)
