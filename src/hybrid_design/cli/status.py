"""``hybrid-design status``."""

from argparse import Namespace

from hybrid_design.cli.flags import NewParser, add_study, read_study


def declare(new: NewParser) -> None:
    about = (
        "Say how far a study is, and why any of its jobs failed. The exit status is 0 only if it "
        "is finished."
    )
    parser = new("status", about, "study.yaml")
    add_study(parser)
    parser.set_defaults(main=main)


def main(given: Namespace) -> int:
    from hybrid_design.cluster.status import status

    run = read_study(given)
    print(status(run))
    return 0 if run.is_finished else 1
