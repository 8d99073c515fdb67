"""``hybrid-design archive``."""

from argparse import Namespace
from pathlib import Path

from hybrid_design.cli.flags import NewParser, add_study, read_study


def declare(new: NewParser) -> None:
    about = (
        "Pack a finished study into one zip file. It has the settings, the code, the versions, the "
        "tables, figures and manuscript, and the commands that rebuild them."
    )
    parser = new("archive", about, "study.yaml --out study.zip")
    add_study(parser)
    about = "the file to write (default: the study file's name, with .zip)"
    parser.add_argument("--out", type=Path, metavar="FILE", help=about)
    about = "add the data files, of which it otherwise has only the checksums"
    parser.add_argument("--with-data", action="store_true", help=about)
    parser.set_defaults(main=main)


def main(given: Namespace) -> None:
    run = read_study(given)
    from hybrid_design.sharing.archive import archive

    out = given.out or Path(f"{given.study.stem if given.study else 'study'}.zip")
    print(archive(run, given.study, out, given.with_data))
