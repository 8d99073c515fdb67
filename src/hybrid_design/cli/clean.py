"""``hybrid-design clean``."""

from argparse import Namespace
from pathlib import Path

from hybrid_design.cli.flags import NewParser
from hybrid_design.pipeline_files import check_platform


def declare(new: NewParser) -> None:
    parser = new("clean", "Delete the outdated results that runs have set aside.", "study.yaml")
    about = "a study file or its output folder (default: the paper's study)"
    parser.add_argument("study", nargs="?", type=Path, help=about)
    parser.add_argument("--all", action="store_true", help="delete the current results as well")
    parser.set_defaults(main=main)


def main(given: Namespace) -> None:
    check_platform()
    from hybrid_design.running.cleaning import clean
    from hybrid_design.study.spec.layers import output_folder

    folder = given.study if given.study and given.study.is_dir() else output_folder(given.study)
    message = clean(folder / "results", given.all)
    if not given.study and Path("study.yaml").exists():
        message += " For your own study: hybrid-design clean study.yaml"
    print(message)
