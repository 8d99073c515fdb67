"""The flags that several commands have."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import Any

NewParser = Callable[..., ArgumentParser]
SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "COL"}


def add_threads(parser: ArgumentParser) -> None:
    parser.add_argument("--threads", type=int, help="default: all cores; the result is the same")


def add_reading(parser: ArgumentParser) -> None:
    parser.add_argument("--id", metavar="COL", help="the column of ids (default: worked out)")
    parser.add_argument("--sheet", help="the sheet of a workbook that has several")
    parser.add_argument("--header-row", type=int, metavar="N", help="default: worked out")
    parser.add_argument("--decimal", choices=["point", "comma"], help="if it is ambiguous")


def keywords(given: Namespace, *apart: str) -> dict[str, Any]:
    """The flags as keyword arguments of the same names, but for those handled ``apart``."""
    return {k: v for k, v in vars(given).items() if k not in ("command", "main", *apart)}
