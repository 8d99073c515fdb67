"""``hybrid-design verify``."""

from argparse import Namespace
from pathlib import Path

import hybrid_design as hd
from hybrid_design.cli.flags import THREADS, NewParser


def declare(new: NewParser) -> None:
    about = "Draw a trial's assignment again, and compare it with the record."
    parser = new("verify", about, "trial subjects.csv")
    parser.add_argument("folder", type=Path, help="the folder that assign wrote")
    about = "the file that was assigned, or those of the last several batches in order"
    parser.add_argument("subjects", type=Path, nargs="+", help=about)
    parser.add_argument("--threads", **THREADS)
    parser.set_defaults(main=main)


def main(given: Namespace) -> int:
    found = hd.load_trial(given.folder).verify(
        *given.subjects, threads=given.threads, progress=True
    )
    print(found)
    return found.verdict
