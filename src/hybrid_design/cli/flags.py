"""The flags that several commands have."""

from argparse import Action, ArgumentParser, Namespace
from collections.abc import Callable
from typing import Any

NewParser = Callable[..., ArgumentParser]  # of a name, what it does, and an example
SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "COL"}
THREADS: dict[str, Any] = {"type": int, "metavar": "N", "help": "cores to use (default: all)"}


def add_reading(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("reading the file").add_argument
    add("--id", metavar="COL", help="the column that identifies the subjects")
    add("--sheet", help="the sheet to read, in a workbook that has several")
    add("--header-row", type=int, metavar="N", help="the header's row, if that is unclear")
    add("--decimal", choices=["point", "comma"], help="the decimal mark, if that is unclear")


def unlisted(action: Action) -> None:
    """Its other spellings still work, but the help shows only the first."""
    action.option_strings = action.option_strings[:1]


def keywords(given: Namespace, *apart: str) -> dict[str, Any]:
    """The flags as keyword arguments of the same names, but for those handled ``apart``."""
    return {k: v for k, v in vars(given).items() if k not in ("command", "main", *apart)}
