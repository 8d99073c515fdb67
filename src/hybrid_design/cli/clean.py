"""``hybrid-design clean``."""

from argparse import Namespace
from pathlib import Path

from hybrid_design.cli.flags import NewParser
from hybrid_design.pipeline_files import check_platform


def declare(new: NewParser) -> None:
    parser = new("clean", "Delete the stored results that no study needs now.", "study.yaml")
    about = "a study file or its output folder (default: the paper's study)"
    parser.add_argument("study", nargs="?", type=Path, help=about)
    parser.add_argument("--all", action="store_true", help="delete the current results as well")
    parser.set_defaults(main=main)


def main(given: Namespace) -> None:
    check_platform()
    from hybrid_design.running.cleaning import clean
    from hybrid_design.running.run import Run
    from hybrid_design.study.spec.layers import output_folder

    is_folder, keep = given.study and given.study.is_dir(), []
    results = (given.study if is_folder else output_folder(given.study)) / "results"
    if (results / ".state").exists() and not (is_folder or given.all):
        try:
            run = Run.read(given.study)  # since the file may have been edited after its last run
        except SystemExit as stop:
            remedy = f"To keep only the last run's results, name the folder: {results.parent}"
            raise SystemExit(f"{stop}\n{remedy}") from None
        keep = [planned.key for planned in run.whole_study]
    message = clean(results, given.all, keep)
    if not given.study and Path("study.yaml").exists():
        message += " For your own study: hybrid-design clean study.yaml"
    print(message)
