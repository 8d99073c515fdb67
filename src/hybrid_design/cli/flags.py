"""The flags that several commands have."""

import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybrid_design.pipeline_files import FRUGAL, check_platform

if TYPE_CHECKING:
    from hybrid_design.running.run import Run

# Makes a command's parser from its name, its description and an example.
NewParser = Callable[..., ArgumentParser]
SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "COL"}
THREADS: dict[str, Any] = {"type": int, "metavar": "N", "help": "cores to use (default: all)"}


def add_reading(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("reading the file").add_argument
    add("--id", metavar="COL", help="the column that identifies the subjects")
    add("--sheet", help="the sheet to read, in a workbook that has several")
    add("--header-row", type=int, metavar="N", help="the header's row, if that is unclear")
    add("--decimal", choices=["point", "comma"], help="the decimal mark, if that is unclear")


def add_study(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("study", nargs="?", type=Path, help="a study file (default: the paper's study)")
    about = "change these keys"
    add("--config", nargs="+", action="extend", default=[], metavar="KEY=VALUE", help=about)


def read_study(given: Namespace) -> "Run":
    check_platform()
    os.environ.update(FRUGAL)
    from hybrid_design.running.run import Run

    if given.study is None:
        point_to_own_study()
    return Run.read(given.study, given.config)


def point_to_own_study() -> None:
    """For a command that was given no study file, though there is one in the folder."""
    if Path("study.yaml").exists():
        print("This is the paper's study. For yours, name study.yaml.", file=sys.stderr)


def keywords(given: Namespace, *apart: str) -> dict[str, Any]:
    """Return the flags as keyword arguments of the same names, except those named in ``apart``."""
    return {k: v for k, v in vars(given).items() if k not in ("command", "main", *apart)}
