"""``hybrid-design compare``."""

from argparse import Namespace
from pathlib import Path

from hybrid_design.cli.flags import NewParser


def declare(new: NewParser) -> None:
    about = (
        "Say how two studies differ in their settings and their tables. The exit status is 0 only "
        "if every row that both have is the same."
    )
    parser = new("compare", about, "study.zip again")
    for name in ("first", "second"):
        parser.add_argument(name, type=Path, help="an archive, or a study's output folder")
    parser.set_defaults(main=main)


def main(given: Namespace) -> int:
    from hybrid_design.sharing.compare import compare

    text, is_same = compare(given.first, given.second)
    print(text)
    return 0 if is_same else 1
