"""Find the workflow, without loading any library."""

import os
import sys
from pathlib import Path
from urllib.parse import quote, unquote

# How `hybrid-design run` names its study file to the Snakefile, and to every cluster job. The path
# is percent-encoded, since Snakemake does not quote a variable well enough for a job's shell.
STUDY_VARIABLE = "HYBRID_DESIGN_STUDY"
# For every process of a run, before its libraries load. They would otherwise start a thread for
# each core of the node and reserve gigabytes, which a scheduler such as SGE counts as memory used.
FRUGAL = {
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "MALLOC_ARENA_MAX": "2",
    "ARROW_DEFAULT_MEMORY_POOL": "system",
}


def pipeline_folder() -> Path:
    """Where the Snakefile is: inside an installed package, or at the top of a checkout."""
    package = Path(__file__).parent
    return package / "pipeline" if (package / "pipeline").is_dir() else package.parents[1]


def name_study_file(study: Path | None) -> None:
    """Tell the Snakefile which study to read, in this process and in those that it starts."""
    os.environ.pop(STUDY_VARIABLE, None)
    if study:
        os.environ[STUDY_VARIABLE] = quote(os.fsencode(study.resolve()))


def named_study_files() -> list[Path]:
    """The file that was given to ``hybrid-design run``, if any."""
    name = os.environ.get(STUDY_VARIABLE)
    return [Path(unquote(name, errors="surrogateescape"))] if name else []


def check_platform() -> None:
    if sys.platform == "win32":
        raise ValueError(
            "studies need Linux or macOS. On Windows, run them under WSL, which `wsl --install` "
            "sets up. assign, analyze and verify do not need it."
        )
