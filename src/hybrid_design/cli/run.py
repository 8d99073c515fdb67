"""``hybrid-design run``."""

import os
import runpy
import signal
import sys
import tempfile
from argparse import ArgumentParser
from pathlib import Path

from hybrid_design.cli.flags import NewParser, point_to_own_study
from hybrid_design.io.atomic import check_ours
from hybrid_design.pipeline_files import FRUGAL, check_platform, name_study_file, pipeline_folder

_PROFILES = ("slurm", "profiles/slurm", "generic", "profiles/generic")


def declare(new: NewParser) -> None:
    about = (
        "Run a simulation study in the current folder. Without a file, run the paper's. Name "
        "paper, checkpoints, tables or figures to make only those, and no report. The "
        "options are Snakemake's, such as --cores N, --dry-run, --config KEY=VALUE and --profile. "
        "With --share K/N, compute only the Kth of N parts of the simulation, for a job array."
    )
    parser = new("run", about, "study.yaml --config 'sample_sizes=[50,500]' --profile slurm")
    parser.usage = "%(prog)s [STUDY.yaml] [paper | checkpoints | tables | figures] [options]"


def become_snakemake(arguments: list[str]) -> None:
    """Run Snakemake in this very process, so that signals and the exit status are its own."""
    check_platform()
    _check_working_folder(arguments)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # until jobs start, Ctrl-C has nothing to undo
    from hybrid_design.io.study_file import read_study_file

    pipeline = pipeline_folder()
    os.environ.update(FRUGAL)
    study = None
    if (found := _study_place(arguments)) is not None:
        study = Path(arguments.pop(found))
        read_study_file(study)
    elif not any(each.startswith("--configfile") for each in arguments):
        point_to_own_study()
    name_study_file(study)
    config, arguments = _config_apart(arguments)
    arguments = _with_our_profiles(_made_safe(arguments), pipeline)
    # Named, or Snakemake would take any folder called "default" for it. A later option wins.
    ours = ["--workflow-profile", str(pipeline / "profiles" / "default")]
    sys.argv = ["snakemake", *config, *ours, "--snakefile", str(pipeline / "Snakefile"), *arguments]
    runpy.run_module("snakemake", run_name="__main__")


def _config_apart(arguments: list[str]) -> tuple[list[str], list[str]]:
    """Every --config as one, since Snakemake keeps only the last, and then the other arguments."""
    from hybrid_design.running.adapter import parsed_config

    parser = ArgumentParser(prog="hybrid-design run", add_help=False, allow_abbrev=False)
    parser.add_argument("--config", "-C", nargs="*", action="extend", default=[])
    given, others = parser.parse_known_args(arguments)
    parsed_config(given.config)
    return ["--config", *given.config] if given.config else [], others


def _made_safe(arguments: list[str]) -> list[str]:
    """Guard against Snakemake's options that would delete a user's file or pack outdated ones."""
    from snakemake.cli import get_argument_parser

    if not any(each.startswith(("--rep", "--del")) for each in arguments):
        return arguments
    given = get_argument_parser().parse_known_args(arguments)[0]
    if given.delete_all_output:
        raise ValueError(
            "--delete-all-output would delete any file of yours that is where we write one. This "
            "deletes only ours: hybrid-design clean --all"
        )
    if not (given.report or given.reporter):
        return arguments
    if not given.report or given.dryrun or given.touch or given.executor in ("dryrun", "touch"):
        raise ValueError(
            "a report is packed after a run, so that its numbers are those of these settings. Ask "
            "for it with --report FILE, and without --dry-run or --touch."
        )
    for path in (Path(given.report), Path(given.directory or "", given.report)):
        check_ours(path, "a Snakemake report", b'"draw_realizations": ')  # ours lists this rule
    return [*arguments, "--report-after-run"]


def _with_our_profiles(arguments: list[str], pipeline: Path) -> list[str]:
    """``--profile slurm`` is ours only where Snakemake finds no profile of that name."""
    from snakemake.cli import get_profile_dir

    arguments = list(arguments)
    for place, argument in enumerate(arguments):
        flag, _, name = argument.rpartition("=")
        is_profile = (flag or arguments[place - 1]) == "--profile"
        if is_profile and name in _PROFILES and not get_profile_dir(name):
            profile = pipeline / "profiles" / Path(name).name
            arguments[place] = f"{flag}={profile}" if flag else str(profile)
    return arguments


def _check_working_folder(arguments: list[str]) -> None:
    """Snakemake writes its log there, even in a dry run."""
    if any(each.startswith(("-d", "--dir")) and not each.startswith("--dry") for each in arguments):
        return
    place = Path(".snakemake") if Path(".snakemake").is_dir() else Path()
    try:
        with tempfile.TemporaryFile(dir=place) as file:
            file.write(b"a test of the room")
    except OSError as error:
        raise ValueError(
            f"nothing can be written in {place.resolve()} ({error.strerror}), where even a dry run "
            "keeps its log. Run from another folder, and name the study file by its path."
        ) from None


def _study_place(arguments: list[str]) -> int | None:
    """The YAML file that is not the value of one of Snakemake's options."""
    flag = ""
    for place, argument in enumerate(arguments):
        flag = argument if argument.startswith("-") else flag
        taken = flag.startswith("--configfile") or arguments[place - 1].endswith("-profile")
        if argument != flag and not taken and argument.lower().endswith((".yaml", ".yml")):
            return place
    return None
