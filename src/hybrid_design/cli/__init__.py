"""The ``hybrid-design`` command. Each module reads its arguments, calls the package and prints."""

import argparse
import gc
import io
import sys
import textwrap
import warnings
from collections.abc import Sequence

from hybrid_design import __version__
from hybrid_design.cli import (
    analyze,
    archive,
    assign,
    clean,
    compare,
    init,
    run,
    share,
    status,
    submit,
    verify,
)
from hybrid_design.common.messages import IN_A_COMMAND, Remark, missing_package


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Print the result even if the locale cannot encode a character in it.
        sys.stdout.reconfigure(errors="backslashreplace")
    # At the default threshold, garbage collection takes a sixth of the time to load the libraries.
    gc.set_threshold(50_000)
    before = IN_A_COMMAND.set(True)
    try:
        if arguments[:1] == ["run"] and arguments[1:] not in (["-h"], ["--help"]):
            if any(each.partition("=")[0] == "--share" for each in arguments):
                return share.main(arguments[1:])
            run.become_snakemake(arguments[1:])
        given = _parse(arguments)
        with warnings.catch_warnings(action="ignore", category=Remark):
            # Matplotlib warns of every character in a label that its font lacks.
            warnings.filterwarnings("ignore", "Glyph .* missing")
            return int(given.main(given) or 0)
    except (ValueError, OSError) as error:
        print(f"hybrid-design: error: {error}", file=sys.stderr)
        return 1
    except ModuleNotFoundError as error:
        print(f"hybrid-design: error: {missing_package(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    finally:
        IN_A_COMMAND.reset(before)


def _parse(arguments: list[str]) -> argparse.Namespace:
    if arguments[:1] == ["submit"] and "--" in arguments:
        at = arguments.index("--")
        given = new_parser().parse_args(arguments[:at])
        given.passed_on = arguments[at + 1 :]
        return given
    # argparse would take a code such as -99,999 for a flag, unless it is attached with "=".
    while "--missing" in arguments[:-1]:
        at = arguments.index("--missing")
        arguments = [*arguments[:at], "=".join(arguments[at : at + 2]), *arguments[at + 2 :]]
    return new_parser().parse_args(arguments)


def new_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="hybrid-design",
        description="Simulate experimental designs, or use one in a trial.",
        epilog="For a command's options and an example: hybrid-design assign --help",
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)

    def new(name: str, about: str, example: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name,
            help=about.partition(". ")[0].rstrip("."),
            description=textwrap.fill(about, 79),
            epilog=f"Example:\n\n  hybrid-design {name} {example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )

    for command in (run, submit, status, init, clean, archive, compare, assign, analyze, verify):
        command.declare(new)
    return parser
