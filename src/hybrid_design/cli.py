"""The ``hybrid-design`` command."""

import argparse
import io
import os
import re
import runpy
import signal
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from hybrid_design import __version__
from hybrid_design.pipeline_files import STUDY_VARIABLE, pipeline_folder

_PROFILES = ("slurm", "profiles/slurm", "generic", "profiles/generic")


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a narrow locale must not cost the result
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if arguments[:1] == ["run"] and arguments[1:] not in (["-h"], ["--help"]):
            _run(arguments[1:])
        given = _parse(arguments)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # a label in another script
            text, status = _command(given)
        print(text)
    except (ValueError, OSError) as error:
        print(f"hybrid-design: error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return status


def _parse(arguments: list[str]) -> argparse.Namespace:
    """``--outcome a b`` names two columns, but ``--outcome a DIR FILE`` only one."""
    given, unread = _parser(several_outcomes=False).parse_known_args(arguments)
    return _parser(several_outcomes=True).parse_args(arguments) if unread else given


def _command(given: argparse.Namespace) -> tuple[str, int]:
    """What to print, and the exit status."""
    if given.command == "assign":
        from hybrid_design.experiment.assign_command import assign

        return assign(given), 0
    if given.command == "analyze":
        from hybrid_design.experiment.analyze_command import analyze

        return analyze(given), 0
    if given.command == "verify":
        from hybrid_design.experiment.verify_command import verify

        return verify(given)
    if given.command == "clean":
        return _clean(given.study, given.all), 0
    return _init(given.file), 0


def _run(arguments: list[str]) -> None:
    """Become Snakemake, so that signals and the exit status are its own."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # until jobs start, Ctrl-C has nothing to undo
    from hybrid_design.io.study_file import read_study_file

    pipeline = pipeline_folder()
    os.environ.pop(STUDY_VARIABLE, None)
    if (found := _study_place(arguments)) is not None:
        study = Path(arguments.pop(found))
        read_study_file(study)
        os.environ[STUDY_VARIABLE] = quote(os.fsencode(study.resolve()))
    elif Path("study.yaml").exists() and not any(a.startswith("--configfile") for a in arguments):
        print("Running the paper's study. For yours: hybrid-design run study.yaml", flush=True)
    for place, argument in enumerate(arguments):
        flag, _, name = argument.rpartition("=")
        if (flag or arguments[place - 1]) == "--profile" and name in _PROFILES:
            profile = pipeline / "profiles" / Path(name).name
            if not any(Path(name).glob("*.yaml")):  # the user's own of that name comes first
                arguments[place] = f"{flag}={profile}" if flag else str(profile)
    # Named, or Snakemake would take any folder called "default" for it. A later option wins.
    ours = ["--workflow-profile", str(pipeline / "profiles" / "default")]
    sys.argv = ["snakemake", *ours, "--snakefile", str(pipeline / "Snakefile"), *arguments]
    runpy.run_module("snakemake", run_name="__main__")


def _clean(study: Path | None, everything: bool) -> str:
    from hybrid_design.running.cleaning import clean
    from hybrid_design.study.config import output_folder

    if study and study.is_dir():
        return clean(study / "results", everything)
    message = clean(output_folder(study) / "results", everything)
    if not study and Path("study.yaml").exists():
        message += " For your own study: hybrid-design clean study.yaml"
    return message


def _study_place(arguments: list[str]) -> int | None:
    """The YAML file that is not the value of one of Snakemake's options."""
    flag = ""
    for place, argument in enumerate(arguments):
        flag = argument if argument.startswith("-") else flag
        taken = flag.startswith("--configfile") or arguments[place - 1].endswith("-profile")
        if argument != flag and not taken and argument.lower().endswith((".yaml", ".yml")):
            return place
    return None


def _init(file: Path) -> str:
    output = re.sub(r"[^\w-]+", "-", file.stem).strip("-") + "-output"
    template = (pipeline_folder() / "workflow" / "study-template.yaml").read_text(encoding="utf-8")
    if file.exists():
        raise ValueError(f"{file} already exists. Name another: hybrid-design init other.yaml")
    with file.open("x", encoding="utf-8") as target:
        target.write(template.replace("study-output", output).replace("study.yaml", file.name))
    return f"Wrote {file}. Edit it, then: hybrid-design run {file}"


def _weights(text: str) -> list[tuple[str, float]]:
    item = r"\s*([^=]+?)\s*=\s*([-+\d.eE]+)\s*(?:,|$)"
    if not re.fullmatch(f"(?>{item})+", text):
        raise argparse.ArgumentTypeError(f"{text!r} should look like age=3,weight=2")
    return [(name, float(value)) for name, value in re.findall(item, text)]


def _picture(text: str) -> Path:
    if Path(text).suffix not in (".png", ".pdf", ".svg"):
        raise argparse.ArgumentTypeError(f"{text!r} must end in .png, .pdf or .svg")
    return Path(text)


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least 0")
    return int(text)


def _parser(several_outcomes: bool) -> argparse.ArgumentParser:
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
    clean = commands.add_parser("clean", help="free the files that runs have set aside")
    clean.add_argument(
        "study",
        nargs="?",
        type=Path,
        help="a study file or its output folder (default: the paper's study)",
    )
    clean.add_argument("--all", action="store_true", help="delete the current results as well")

    assign = commands.add_parser("assign", help="assign a trial's subjects to two arms")
    add = assign.add_argument
    add("subjects", type=Path, help="a CSV, Excel, Stata, SPSS or parquet file of subjects")
    add("--out", type=Path, required=True, metavar="DIR", help="the folder to write")
    add(
        "--design",
        help="BCRD, R, G, M, MR, K, MK, ... (default: MG, or MR or M where it fails)",
    )
    add("--seed", type=_seed, help="default: a new one, which is recorded")
    add("--after", type=Path, metavar="DIR", help="the last batch's folder, for new subjects")
    add("--ratio", metavar="A:B", help="treatment to control, such as 2:1 (default: 1:1)")
    add("--cluster", metavar="COL", help="assign the groups in this column whole")
    add("--labels", metavar="A,B", help="names for the treatment and the control arm")
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "default": [], "metavar": "COL"}
    add("--covariates", **several, help="the columns to balance (default: all that can be)")
    add("--categorical", **several, help="columns whose numbers are codes of categories")
    add("--strata", **several, help="keep pairs within the groups that these columns form")
    add("--keep-case", **several, help="columns in which AA, Aa and aa are different levels")
    several["metavar"] = "COL=N"
    add("--weights", **several, type=_weights, help="make covariates count more than the usual 1")
    add("--impute", action="store_true", help="fill missing values, and add an indicator")
    add("--draws", type=int, help="allocations in the set (default: 2000)")
    add("--keep", type=float, help="the best share of candidates to keep, such as 0.01")
    add("--alpha", type=float, help="the p-value to keep in reach (default: 0.05)")

    analyze = commands.add_parser("analyze", help="test a trial's treatment effect")
    add = analyze.add_argument
    add("folder", type=Path, help="the folder that assign wrote")
    add("outcomes", type=Path, help="a file with a row a subject, in any order")
    several["metavar"] = "COL"
    outcomes = several if several_outcomes else {"action": "append", "metavar": "COL"}
    add("--outcome", **outcomes, required=True, help="the column to analyse, or several")
    add("--alternative", choices=["two-sided", "greater", "less"], default="two-sided")
    add("--confidence", type=float, default=0.95, help="the interval's level (default: 0.95)")
    add("--adjusted", action="store_true", help="adjust for the covariates by OLS")
    add("--adjust", "--adj", dest="adjusted", action="store_true", help=argparse.SUPPRESS)
    add("--adjust-for", **several, help="adjust for only these of them")
    add("--allow-missing", action="store_true", help="leave out subjects without an outcome")
    add("--plot", type=_picture, metavar="FILE", help="where to plot the null distribution")
    add("--json", action="store_true", help="print the result as JSON")

    verify = commands.add_parser("verify", help="draw a trial's assignment again, and compare")
    verify.add_argument("folder", type=Path, help="the folder that assign wrote")
    verify.add_argument("subjects", type=Path, help="the file that it was given")

    for command in (assign, verify):
        command.add_argument(
            "--threads", type=int, help="default: all cores; the result is the same"
        )
    for command in (assign, analyze):
        command.add_argument("--id", metavar="COL", help="the column of ids (default: worked out)")
        command.add_argument("--sheet", help="the sheet of a workbook that has several")
        command.add_argument("--header-row", type=int, metavar="N", help="default: worked out")
        command.add_argument("--decimal", choices=["point", "comma"], help="if it is ambiguous")
    return parser
