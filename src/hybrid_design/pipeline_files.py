"""Find the workflow, without loading any library."""

from pathlib import Path

# How `hybrid-design run` names its study file to the Snakefile, and to every cluster job. The path
# is percent-encoded, since Snakemake does not quote a variable well enough for a job's shell.
STUDY_VARIABLE = "HYBRID_DESIGN_STUDY"


def pipeline_folder() -> Path:
    """Where the Snakefile is: inside an installed package, or at the top of a checkout."""
    package = Path(__file__).parent
    return package / "pipeline" if (package / "pipeline").is_dir() else package.parents[1]
