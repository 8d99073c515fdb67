"""``hybrid-design verify``."""

from argparse import Namespace
from pathlib import Path

import hybrid_design as hd
from hybrid_design.cli.flags import NewParser, add_threads


def declare(new: NewParser) -> None:
    parser = new("verify", help="draw a trial's assignment again, and compare")
    parser.add_argument("folder", type=Path, help="the folder that assign wrote")
    parser.add_argument(
        "subjects", type=Path, nargs="+", help="its file, after any of the earlier batches'"
    )
    add_threads(parser)
    parser.set_defaults(main=main)


def main(given: Namespace) -> int:
    found = hd.load_trial(given.folder).verify(
        *given.subjects, threads=given.threads, progress=True
    )
    print(found)
    return found.verdict
