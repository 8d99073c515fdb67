"""``hybrid-design submit``."""

from argparse import Namespace

from hybrid_design.cli.flags import NewParser, add_study, read_study

_NOT_FOR_SBATCH = {
    ("-a", "--array", "--wrap"): "We make the array. To set its size, use --tasks.",
    ("-o", "--output"): "The logs go to results/logs/slurm, where status looks for them.",
    ("--test-only",): "To submit nothing, use --dry-run.",
    ("-M", "--clusters"): "Set SLURM_CLUSTERS, so that squeue and sacct ask that cluster too.",
}


def declare(new: NewParser) -> None:
    about = (
        "Queue a study on a Slurm cluster, and return at once. Options after -- go to sbatch. "
        "Submitting again adds only what is missing."
    )
    parser = new("submit", about, "study.yaml --tasks 40 -- --account=lab --partition=short")
    parser.usage = "%(prog)s [STUDY.yaml] [options] [-- sbatch's options]"
    add_study(parser)
    about = "into how many tasks to divide the simulation (default: up to 40)"
    parser.add_argument("--tasks", type=int, metavar="N", help=about)
    parser.add_argument("--dry-run", "-n", action="store_true", help="only print the scripts")
    parser.set_defaults(main=main, passed_on=[])


def main(given: Namespace) -> None:
    from hybrid_design.cluster.shares import MAX_SHARES
    from hybrid_design.cluster.submitting import submit

    if given.tasks is not None and not 1 <= given.tasks <= MAX_SHARES:
        raise ValueError(f"--tasks must be from 1 to {MAX_SHARES:,}, not {given.tasks:,}")
    for spellings, why in _NOT_FOR_SBATCH.items():
        if found := [each for each in given.passed_on if each.startswith(spellings)]:
            raise ValueError(f"{found[0]} cannot go to sbatch. {why}")
    arguments = [str(given.study)] if given.study else []
    arguments += ["--config", *given.config] if given.config else []
    print(submit(read_study(given), arguments, given.tasks, given.passed_on, given.dry_run))
