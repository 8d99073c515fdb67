"""``hybrid-design run --share K/N``."""

import re
from argparse import ArgumentParser

from hybrid_design.cli.flags import add_study, read_study
from hybrid_design.common.messages import counted


def main(arguments: list[str]) -> int:
    from hybrid_design.cluster.shares import MAX_SHARES, Shares, compute_share
    from hybrid_design.running.console import StepError

    parser = ArgumentParser(prog="hybrid-design run", description="Compute one share of a study.")
    add_study(parser)
    parser.add_argument("--share", required=True, metavar="K/N", help="the Kth of N, from 1")
    parser.add_argument("--cores", "-c", type=int, default=1, metavar="N", help="default: 1")
    given = parser.parse_args(arguments)
    found = re.fullmatch(r"(\d+)/(\d+)", given.share)
    number, count = map(int, found.groups()) if found else (0, 0)
    if not 1 <= number <= count <= MAX_SHARES:
        raise ValueError(
            f"--share must be like 3/40, counted from 1, with up to {MAX_SHARES:,} shares; "
            f"not {given.share!r}"
        )
    run = read_study(given)
    run.prepare_for_shares()
    jobs = Shares(run, count).missing(only=number).get(number, [])
    log = run.folder.results / "logs" / "shares" / f"{number}-of-{count}.log"
    try:
        computed = compute_share(run, jobs, max(1, given.cores), log)
    except StepError:  # whose cause has been printed
        return 1
    print(f"Share {number} of {count} is finished, after {counted(computed, 'new step')}.")
    return 0
