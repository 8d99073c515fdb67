"""The ``hybrid-design`` command."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from hybrid_design import __version__


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    try:
        if arguments[:1] == ["run"] and arguments[1:] not in (["-h"], ["--help"]):
            _run(arguments[1:])
        given = _parser().parse_args(arguments)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # a label in another script
            print(_command(given))
    except (ValueError, OSError) as error:
        print(f"hybrid-design: error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _command(given: argparse.Namespace) -> str:
    if given.command == "assign":
        from hybrid_design.experiment.assign_command import assign

        return assign(given)
    if given.command == "analyze":
        from hybrid_design.experiment.analyze_command import analyze

        return analyze(given)
    return _init(given.file)


def _run(arguments: list[str]) -> None:
    """Become Snakemake, so that signals and the exit status are its own."""
    from hybrid_design.io.study_file import read_study_file
    from hybrid_design.pipeline_files import STUDY_VARIABLE, pipeline_folder

    pipeline = pipeline_folder()
    os.environ.pop(STUDY_VARIABLE, None)
    first = Path(arguments[0] if arguments else "")
    is_target = {"results", "figures"} & set(first.parts)
    if first.suffix.lower() in (".yaml", ".yml") or (first.is_file() and not is_target):
        read_study_file(first)
        os.environ[STUDY_VARIABLE], arguments = str(first.resolve()), arguments[1:]
    elif not arguments and Path("study.yaml").exists():
        print("Running the paper's study. For yours: hybrid-design run study.yaml", flush=True)
    for place, argument in enumerate(arguments):
        flag, _, name = argument.rpartition("=")
        if (flag or arguments[place - 1]) == "--profile" and name in ("slurm", "profiles/slurm"):
            profile = name if Path(name).is_dir() else pipeline / "profiles" / "slurm"
            arguments[place] = f"{flag}={profile}" if flag else str(profile)
    snakemake = [sys.executable, "-m", "snakemake", "--snakefile", str(pipeline / "Snakefile")]
    os.execv(sys.executable, [*snakemake, *arguments])


def _init(file: Path) -> str:
    from hybrid_design.pipeline_files import pipeline_folder

    output = re.sub(r"[^\w-]+", "-", file.stem).strip("-") + "-output"
    template = (pipeline_folder() / "workflow" / "study-template.yaml").read_text(encoding="utf-8")
    if file.exists():
        raise ValueError(f"{file} already exists. Name another: hybrid-design init other.yaml")
    with file.open("x", encoding="utf-8") as target:
        target.write(template.replace("study-output", output).replace("study.yaml", file.name))
    return f"Wrote {file}. Edit it, then: hybrid-design run {file}"


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _weights(text: str) -> list[tuple[str, float]]:
    try:
        return [
            (name, float(value)) for name, _, value in (i.rpartition("=") for i in _names(text))
        ]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} should look like age=3,weight=2") from None


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least 0")
    return int(text)


class _Gather(argparse.Action):
    """Take `a,b`, `a b` and a repeated flag alike."""

    def __call__(self, parser: object, given: object, values: object, flag: object = None) -> None:
        assert isinstance(values, list)
        items = [item for value in values for item in value]
        setattr(given, self.dest, [*getattr(given, self.dest), *items])


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="hybrid-design", description="Simulate experimental designs, or use one in a trial."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser(
        "run",
        help="run a simulation study",
        usage="hybrid-design run [STUDY.yaml] [snakemake options]",
        description="Run a study in the current folder; without a file, the paper's. Useful "
        "options: --cores N, --dry-run, --config KEY=VALUE, --profile slurm.",
    )
    init = commands.add_parser("init", help="write a study file to start from")
    init.add_argument("file", nargs="?", type=Path, default=Path("study.yaml"))

    assign = commands.add_parser("assign", help="assign a trial's subjects to two arms")
    add = assign.add_argument
    add("subjects", type=Path, help="a CSV, TSV, Excel or parquet file with a row a subject")
    add("--out", type=Path, required=True, metavar="DIR", help="the folder to write")
    add("--design", help="BCRD, R, G, M, MR, MG, ... (default: MG, or M for a small trial)")
    add("--seed", type=_seed, help="default: a new one, which is recorded")
    for flag, kind, metavar, text in [
        ("--covariates", _names, "COL", "the columns to balance (default: all that can be)"),
        ("--categorical", _names, "COL", "columns whose numbers are codes of categories"),
        ("--strata", _names, "COL", "keep pairs within the groups that these columns form"),
        ("--weights", _weights, "COL=N", "make covariates count more than the usual 1"),
    ]:
        add(flag, type=kind, nargs="+", action=_Gather, default=[], metavar=metavar, help=text)
    add("--impute", action="store_true", help="fill missing values, and add an indicator")
    add("--draws", type=int, default=2000, help="allocations in the set (default: 2000)")
    add("--keep", type=float, help="the best share of candidates to keep, such as 0.01")
    add("--alpha", type=float, default=0.05, help="the p-value to keep in reach (default: 0.05)")
    add("--threads", type=int, help="default: all cores; the result is the same")

    analyze = commands.add_parser("analyze", help="test a trial's treatment effect")
    add = analyze.add_argument
    add("folder", type=Path, help="the folder that assign wrote")
    add("outcomes", type=Path, help="a file with a row a subject, in any order")
    add("--outcome", required=True, metavar="COL", help="the column to analyse")
    add("--alternative", choices=["two-sided", "greater", "less"], default="two-sided")
    add("--confidence", type=float, default=0.95, help="the interval's level (default: 0.95)")
    add("--adjusted", action="store_true", help="adjust for the covariates by OLS")
    add("--allow-missing", action="store_true", help="leave out subjects without an outcome")
    add("--plot", type=Path, metavar="FILE", help="where to plot the null distribution")
    add("--json", action="store_true", help="print the result as JSON")

    for command in (assign, analyze):
        command.add_argument("--id", metavar="COL", help="the column of ids (default: worked out)")
        command.add_argument("--sheet", help="the sheet of a workbook that has several")
        command.add_argument("--decimal", choices=["point", "comma"], help="if it is ambiguous")
    return parser
